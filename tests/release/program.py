"""A program written against release 20e1e64. It uses every name and flag that the release's manual shows.

It runs on that commit, and must run unchanged on every later one: python program.py, in an empty folder.
"""

import contextlib
import io
import json
import math
import pickle
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import openpyxl
import pandas as pd
import yaml

import wolbframe
import wolbframe.report.comparison
import wolbframe.report.evaluation
import wolbframe.report.fit
from wolbframe import (
    Comparison,
    Declined,
    Equilibria,
    InputError,
    KnownProblem,
    NoAnswer,
    Release,
    ReleaseProblem,
    Result,
    Scores,
    Search,
    Site,
    Strategy,
    UncertainProblem,
    Uncertainty,
)
from wolbframe.__main__ import run as wolbframe_script
from wolbframe.errors import check_choice, check_number
from wolbframe.field.reading import FileFormat, read_releases, read_traps
from wolbframe.models import MODELS, Model, TwoSex, WMel, WMelPop, WMelPopPrinted, positive, probability, rate
from wolbframe.strategies.baselines import Constant, Single
from wolbframe.strategies.direct import Direct
from wolbframe.strategies.evolution import Evolution, Nsga2, SmsEmoa
from wolbframe.strategies.ga import GeneticAlgorithm
from wolbframe.strategies.impulse import Impulse
from wolbframe.strategies.pontryagin import Pontryagin
from wolbframe.strategies.random import Random
from wolbframe.testing import CHECKS, Outcome, StrategyChecks, check

SHORT = KnownProblem(release=Release(period=7, max_days=21))
RELEASES = "date,released\n2027-03-01,9000\n2027-03-08,9000\n2027-03-15,9000\n"
TRAPS = (
    "date,status,tested,positive\n2027-03-05,OK,200,29\n2027-03-12,OK,200,46\n2027-03-12,lost,9,9\n"
    "2027-03-19,OK,200,63\n2027-03-26,OK,200,61\n2027-04-02,OK,200,65\n"
)


@dataclass(frozen=True)
class Logistic(Model):
    births: float = positive(0.3)
    deaths: float = positive(0.04)
    room: float = positive(8000.0)
    fitness: float = probability(0.8)
    loss: float = rate(0.0)

    states, wild, infected, density = ("x", "y"), ("x",), ("y",), "room"
    targets, uncertain, capacity, max_days, initial_wild = ("secure", "basin"), ("births",), 900, 30, None

    def derivatives(self, t, state):
        x, y = state
        births = self.births * (1 - (x + y) / self.room)
        return births * x * x / (x + y) - self.deaths * x, births * self.fitness * y - (self.deaths + self.loss) * y

    def release(self):
        return [0.0, 1.0]

    def infected_share(self, state):
        return state[1] / (state[0] + state[1])

    def equilibria(self):
        total = self.room * (1 - self.deaths / self.births / self.fitness)
        mixed = total * np.array([self.fitness, 1 - self.fitness])
        return Equilibria(np.array([self.room * (1 - self.deaths / self.births), 0]), mixed, np.array([0, total]))


@dataclass(frozen=True)
class Lottery(Strategy):
    """Uses all that a strategy is offered."""

    tries: int = 200
    mood: Literal["calm", "decline", "give up"] = "calm"
    default_budget = 1000

    def __post_init__(self):
        check_number("strategy.tries", self.tries, 1, 1000, above=True, whole=True)
        check_choice("strategy.mood", self.mood, ("calm", "decline", "give up"))

    def prepare(self, problem):
        if self.mood == "decline":
            raise Declined("Not for me.")

    def run(self, search: Search) -> None:
        if self.mood == "give up":
            raise NoAnswer("I give up.")
        problem, rules = search.problem, search.problem.rules
        scores = search.evaluate(problem.sample(search.rng, self.tries))
        assert isinstance(scores, Scores)
        assert ((scores.shortfall > 0) == (scores.days == problem.max_days + 1)).all()
        assert (scores.released <= rules.limit * len(rules.firsts)).all()
        search.evaluate(problem.decode(search.rng.random((3, problem.dimension))))
        ladder = rules.ladder()
        assert (rules.schedules(*rules.blocks(ladder)) == ladder).all()
        assert rules.lengths.sum() == rules.max_days
        assert rules.period == problem.release.period
        margins, slopes = search.gradient(0.5 * ladder[:1], np.array([rules.max_days]))
        assert (margins.shape, slopes.shape) == ((1,), (1, rules.max_days))
        search.spend(2)
        full = problem.score(ladder[:1]).days[0], problem.testbed.verify(ladder[:1])[0]
        assert search.remaining == search.budget - search.evaluations
        scenarios = problem.testbed.scenarios
        assert scenarios.ensemble.start.shape == scenarios.wild.shape == scenarios.saddle.shape
        assert scenarios.infected.shape[1] == len(problem.model.states)
        search.details.update(full=full, target=problem.target_name, hectares=problem.site.hectares)
        search.tables["mine"] = pd.DataFrame({"days": scores.days})


@dataclass(frozen=True)
class Spea2(Evolution):
    def algorithm(self, **parts):
        from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival

        return SPEA2(survival=SPEA2Survival(normalize=True), **parts)


def raises(kind, work):
    try:
        work()
    except kind:
        return True
    return False


def command(line, code=0):
    sys.argv, printed = ["wolbframe", *line.split()], io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            ended = wolbframe_script()
        except SystemExit as stop:
            ended = stop.code
    assert ended == code, f"wolbframe {line} exited with {ended}"
    return printed.getvalue()


def saved(folder):
    return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


def models():
    assert wolbframe.Model is Model
    assert MODELS.load("wmelpop") is MODELS.load_all()["wmelpop"] is WMelPop
    assert MODELS.name(WMelPopPrinted()) == "wmelpop_printed"
    model = WMel(
        rho_n=4.55, delta_n=1 / 28, sigma=1 / 1400, rho_w=4.095, delta_w=1 / 25.2, nu=0.95, eta=0.98, omega=1e-3
    )
    found = model.equilibria()
    assert np.round([found.wild, found.saddle, found.infected]).tolist() == [[6786, 0], [4592, 1793], [598, 5787]]
    assert model.require_bistable().reason == ""
    assert model.count(model.wild, found.wild) == found.wild[0]
    assert model.substitute({"nu": 0.9}).parameters()["nu"] == 0.9
    assert model.bounds("nu") == (0, 1)
    assert math.isclose(model.offspring_numbers()[0], 4.55 * 28)
    rates = {"phi_u": 13, "phi_w": 11, "mu_fu": 1 / 17.5, "mu_fw": 1 / 15.8, "mu_m": 1 / 10.5, "mu_a": 0.02}
    two_sex = TwoSex(**rates, psi=1 / 8.75, sigma=1, v=0.95, K=2e5, female_share=0.5, mated=True)
    assert round(two_sex.r0, 3) == 0.722
    assert KnownProblem(two_sex).target_name == "basin"
    assert wolbframe.solve(KnownProblem(Logistic()), "direct").config["target"] == "secure"
    assert raises(InputError, lambda: WMel(nu=2))
    assert raises(InputError, lambda: KnownProblem(WMel(nu=0.5)))


def planning():
    site = Site(hectares=2, wild=13_000, infected=10, start_date="2027-03-01", past_releases=[50, 0, 70])
    problem = KnownProblem(WMelPop(nu=0.995), site, Release(7, 2000, "end", 70), target="basin")
    assert isinstance(problem, ReleaseProblem)
    assert (problem.target, problem.capacity, str(site.date(2))) == ("basin", 2000, "2027-03-02")
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert list(wolbframe.solve(problem, Constant(), progress=False).front) == ["days", "released", "releases", "date"]

    result = wolbframe.solve(SHORT, Direct(iterations=50, tolerance=1e-5), seed=0, budget=None)
    assert (result.status, result.finished, result.strategy, result.seed) == ("found", True, "direct", 0)
    assert result.plan(deadline=14).sum() == 4159
    assert SHORT.score(np.pad(result.plan(14), (0, 7))).days[0] == 14
    assert list(result.schedules) == ["days", "day", "count"]
    assert list(result.history) == ["evaluations", "days", "released"]
    loaded = Result.load(result.save("saved"))
    assert loaded.front.equals(result.front)
    assert (loaded.config, loaded.message, loaded.details) == (result.config, result.message, result.details)
    assert loaded.versions["wolbframe"] == wolbframe.__version__
    assert loaded.evaluations > 0 < loaded.seconds

    doubt = Uncertainty(spread=0.05, reliability=0.9, ranges={"nu": (0.94, 1)}, scenarios=8, seed=1)
    risky = UncertainProblem(release=SHORT.release, uncertainty=doubt)
    assert list(wolbframe.solve(risky, "nsga2", seed=1, budget=300).front)[3] == "reliability"
    assert wolbframe.solve(KnownProblem(release=Release(max_days=5)), budget=50).status == "infeasible"


def strategies():
    stops = {"satisfactory": 10, "stagnation": 5, "convergence": 1e-9, "window": 3, "seconds": 60.0}
    for strategy in (
        Nsga2(population=20, offspring=30),
        SmsEmoa(population=20, offspring=30),
        Spea2(population=20),
        GeneticAlgorithm(deadlines=[14, 21], population=20, generations=5, mutation=0.1, **stops),
        Random(),
        Single(),
    ):
        assert wolbframe.solve(SHORT, strategy, budget=300).status == "found"
    control = wolbframe.solve(strategy=Pontryagin(weight=1e6, sweeps=400))
    assert round(control.details["final_time"], 2) == 13.73
    assert control.details.keys() >= {"released", "cost", "total", "releases", "residuals"}
    assert list(control.tables["control"]) == ["time", "control", "x", "y", "lambda_x", "lambda_y"]
    assert wolbframe.solve(SHORT, Impulse(daily="paper", rule="sum")).details["total"] == 6132

    result = wolbframe.solve(SHORT, Lottery())
    assert (result.evaluations, len(result.tables["mine"])) == (206, 200)
    assert result.details == {"full": [12, 12], "target": "secure", "hectares": 1}
    assert raises(Declined, lambda: wolbframe.solve(SHORT, Lottery(mood="decline")))
    assert wolbframe.solve(SHORT, Lottery(mood="give up")).message == "I give up."


def checks():
    class TestRandom(StrategyChecks):
        strategy, patience = "random", 60

    TestRandom().test_tiny_budget()
    first = next(check(Random(), patience=60))
    assert isinstance(first, Outcome)
    assert (first.name, first.status, first.message, first.error) == (CHECKS[0], "passed", "", None)
    assert "conforms" in command("check nsga2 strategy.population=20 --patience 60")


def comparing():
    results = [wolbframe.solve(SHORT, name, seed=seed, budget=300) for name in ("nsga2", "ga") for seed in range(2)]
    comparison = wolbframe.compare(*results, wolbframe.solve(SHORT, "direct").save("best"))
    assert isinstance(comparison, Comparison)
    assert comparison.verdicts["wmel"].startswith("direct")
    assert comparison.cautions["wmel"]
    assert comparison.verdict
    assert (comparison.left_out, len(comparison.results)) == ({}, 5)
    indicators = "hypervolume igd_plus median_excess worst_excess missed_deadlines worst_met_excess"
    for name, columns in {
        "runs": f"problem strategy seed status evaluations seconds {indicators} plans budget message folder",
        "summary": "problem strategy rank hypervolume",
        "best_known": "days released found_by",
        "scales": "days_origin days_span released_origin released_span",
        "excess": "deadline met best q25 median q75 worst",
        "attainment": "deadline best_known best q25 median q75 worst",
        "progress": "evaluations q25 median q75",
        "tests": "test effect p p_holm outcome",
    }.items():
        assert set(getattr(comparison, name)) >= set(columns.split())
    assert wolbframe.report.comparison.write_comparison(comparison, "compared").name == "report.html"
    assert Path("compared/figures/excess.pdf").exists()
    assert Path("compared/tables/summary.csv").exists()


def records():
    Path("releases.csv").write_text(RELEASES)
    Path("traps.csv").write_text(TRAPS)
    problem = KnownProblem(site=Site(hectares=8))
    options = FileFormat(sheet=None, encoding="utf-8", date_order="ymd", decimal=".")
    releases = read_releases("releases.csv", date="date", count="released", plan=None, options=options)
    columns = {"trap_date": "date", "tested": "tested", "positive": "positive"}
    traps = read_traps(pd.read_csv("traps.csv"), **columns, where=["status=OK"])
    assert (releases.table["count"].sum(), traps.table["positive"].sum()) == (27_000, 264)
    assert "1,000" in "\n".join(traps.describe())

    evaluation = wolbframe.evaluate(releases, problem)
    names = "days date total establishes reliability reliability_day reliability_on_arrival established_share deadline"
    assert evaluation.details.keys() >= {*names.split(), "released", "best_released", "best_days", "notes"}
    assert "reaches the secure region" in evaluation.verdict[0]
    assert set(evaluation.trajectory) >= {"day", "date", "x", "y", "infected_share"}
    assert set(evaluation.best_plan) == {"day", "count", "date"}
    wolbframe.report.evaluation.write_report(evaluation, evaluation.save("evaluated") / "report.html")
    assert wolbframe.report.evaluation.draw(evaluation).axes

    fitted = wolbframe.fit("releases.csv", traps, problem, vary=[])
    names = "wild_per_hectare wild_per_hectare_interval parameters monthly_rmse last_record warnings"
    assert fitted.details.keys() >= {*names.split(), "dispersion_between_traps", "dispersion_between_dates"}
    assert fitted.verdict
    assert isinstance(fitted.warnings, list)
    assert set(fitted.table) >= {"date", "tested", "positive", "predicted"}
    assert fitted.parameters.loc["sigma", "low"] < fitted.model.sigma < fitted.parameters.loc["sigma", "high"]
    assert wolbframe.solve(replace(fitted.remaining, release=SHORT.release), "constant").status == "found"
    wolbframe.report.fit.write_report(fitted, fitted.save("fitted") / "report.html")
    assert wolbframe.report.fit.draw(fitted).axes


def planning_commands():
    assert "--multirun" in command("--help") == command("-h")
    assert wolbframe.__version__ in command("--version")
    assert all(name in command("list") for name in ("two_sex", "smsemoa", "ga_vs_front_quick"))
    keys = (
        "model=wmel model.nu=0.97 site.hectares=2 site.wild=13000 site.infected=5 site.start_date=2027-03-01 "
        "site.past_releases=[5,0,7] release.period=7 release.capacity=1500 release.timing=spread release.max_days=21 "
        "target=basin uncertainty=field uncertainty.spread=0.05 uncertainty.ranges.nu=[0.95,1] uncertainty.seed=1 "
        "uncertainty.reliability=0.9 uncertainty.scenarios=8 strategy=nsga2 strategy.population=50 budget=300 seed=2"
    )
    command(f"{keys} out=one")
    config = saved("one")["config"]
    assert config == yaml.safe_load(command(f"{keys} --cfg"))
    assert (config["model"]["name"], config["target"], config["release"]["capacity"]) == ("wmel", "basin", 1500)
    names = "format status finished message strategy seed evaluations seconds config versions details rows tables"
    assert saved("one").keys() >= set(names.split())
    assert yaml.safe_load(command("--config one/result.json seed=3 --cfg job")) == config | {"seed": 3}
    command("release.max_days=5 budget=50", code=3)
    command("model.nu=2", code=2)


def sweep_commands():
    keys = "release.period=7 release.max_days=21 budget=100"
    command(f"-m model=glob(wmel) strategy=ga,random strategy.deadlines=14 seed=range(2) {keys} out=sweep")
    command(f"--multirun strategy=random seed=2,3 {keys} hydra/launcher=joblib hydra.launcher.n_jobs=1 out=sweep")
    Path("mine.yaml").write_text("description: Mine\nsweeps:\n  - strategy=random seed=4\n")
    command(f"experiment=mine.yaml {keys} out=sweep")
    command("compare sweep out=again")
    assert len(pd.read_csv("again/comparison.csv")) == 7
    for name in ("paper", "ga_vs_front", "ga_vs_front_quick"):
        assert "strategy" in command(f"experiment={name} --cfg")


def records_commands():
    workbook = openpyxl.Workbook()
    sheet = workbook.create_sheet("2027")
    for line in RELEASES.splitlines():
        sheet.append(line.split(","))
    workbook.save("releases.xlsx")
    Path("traps.csv").write_text(TRAPS)
    layout = "--sheet 2027 --encoding utf-8 --date-order ymd --decimal ."
    command(f"evaluate releases.xlsx --date date --count released {layout} site.hectares=8 out=own")
    assert saved("own")["details"]["total"] == 27_000
    command("strategy=direct release.period=7 release.max_days=21 out=weekly")
    command("evaluate weekly/schedules.csv --plan 14 --config weekly/result.json out=plan")
    assert (saved("plan")["details"]["days"], saved("plan")["details"]["released"]) == (14, 4159)
    traps = "--trap-date date --tested tested --positive positive --where status=OK --vary sigma"
    command(f"fit --releases releases.xlsx --traps traps.csv {traps} {layout.replace('--', '--trap-')} out=fit")
    assert Path("fit/fit.csv").exists()
    assert Path("fit/trajectory.csv").exists()
    command("--config fit/plan.yaml release.max_days=21 uncertainty.scenarios=8 out=rest")


PARTS = (
    models,
    planning,
    strategies,
    checks,
    comparing,
    records,
    planning_commands,
    sweep_commands,
    records_commands,
)

if __name__ == "__main__":
    for part in PARTS:
        part()
    print("Done.")
