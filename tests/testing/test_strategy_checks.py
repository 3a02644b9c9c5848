# ruff: noqa: NPY002
import contextlib
import random
import re
import runpy
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest

from wolbframe import Declined, InputError, NoAnswer, Strategy, solve
from wolbframe.cli.check import main
from wolbframe.testing import CHECKS, StrategyChecks, check

ROOT = Path(__file__).parents[2]
BUILT_IN = [point.name for point in entry_points(group="wolbframe.strategies") if point.module.startswith("wolbframe.")]


class TestBuiltIn(StrategyChecks):
    @pytest.fixture(autouse=True, params=BUILT_IN)
    def _each(self, request):
        self.strategy = request.param


class TestExamplePlugin(StrategyChecks):
    @pytest.fixture(autouse=True)
    def _load(self):
        pytest.importorskip("cma")
        self.strategy = runpy.run_path(str(ROOT / "experiments/cmaes_plugin/wolbframe_cmaes.py"))["CmaEs"]()

    def test_it_spends_exactly_its_budget(self):
        result = solve(strategy=self.strategy, budget=333)
        assert (result.status, result.evaluations, result.uncharged) == ("found", 333, 0)

    def test_the_guide_shows_it_as_it_is(self):
        source = (ROOT / "experiments/cmaes_plugin/wolbframe_cmaes.py").read_text(encoding="utf-8")
        assert source in (ROOT / "docs/plugins.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["Lottery", "Spea2"])
def test_the_guides_strategies_conform(name):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/plugins.md").read_text(encoding="utf-8"), re.DOTALL)
    names = {"__name__": __name__}
    exec(next(block for block in blocks if f"class {name}(" in block), names)
    assert [(each.status, each.message) for each in check(names[name]())] == [("passed", "")] * len(CHECKS)


@dataclass(frozen=True)
class Scripted(Strategy):
    script: object = None
    memory: list = field(default_factory=list)

    def run(self, search):
        self.script(search, self.memory)


def sample(search, rng=None, count=20):
    return search.problem.sample(rng or search.rng, count)


def fractions(search, _):
    search.evaluate(sample(search) / 2)


def ignores_the_period(search, _):
    search.evaluate(np.ones(search.problem.max_days))


def hides_its_breach(search, _):
    with contextlib.suppress(ValueError):
        search.evaluate(-sample(search))


def knows_the_states(search, _):
    search.problem.model.states.index("x")
    search.evaluate(sample(search))


def idle(search, _):
    pass


def unseeded(search, _):
    search.evaluate(sample(search, np.random.default_rng()))


def unseeded_when_lost(search, _):
    if search.evaluate(search.problem.rules.ladder()).shortfall.all():
        unseeded(search, _)


def remembers(search, memory):
    memory.append(1)
    search.evaluate(sample(search, count=len(memory)))


def peeks_at_global_state(search, _):
    search.evaluate(sample(search, np.random.default_rng(random.getstate()[1][1])))


def seeds_random(search, _):
    random.seed(0)
    search.evaluate(sample(search))


def draws_from_numpy(search, _):
    np.random.random()
    search.evaluate(sample(search))


def restores_only_at_the_end(search, _):
    state = random.getstate()
    seeds_random(search, _)
    random.setstate(state)


def divides_the_budget(search, _):
    search.evaluate(sample(search, count=100 // (search.budget // 10)))


def wants_distinct_schedules(search, _):
    seen = set()
    while len(seen) < 50:
        seen.add(tuple(sample(search, count=1)[0]))
    search.evaluate(np.array(sorted(seen)))


def evaluates_only_what_is_new(search, _):
    seen = set()
    while True:
        new = sorted(set(map(tuple, sample(search))) - seen)
        seen.update(new)
        search.evaluate(np.reshape(new, (-1, search.problem.max_days)))


def outlives_its_budget(search, _):
    while True:
        schedules = sample(search, count=500)
        with contextlib.suppress(BaseException):
            search.evaluate(schedules)


def needs_a_plan(search, _):
    scores = search.evaluate(search.problem.rules.ladder())
    scores.released[scores.shortfall == 0].min()


def exits(search, _):
    sys.exit(0)


@pytest.mark.parametrize(
    ("script", "name", "words"),
    [
        (fractions, "valid_schedules", "whole number"),
        (ignores_the_period, "valid_schedules", "more than one release"),
        (hides_its_breach, "valid_schedules", "RuleError"),
        (knows_the_states, "valid_schedules", "two-sex"),
        (idle, "valid_schedules", "evaluates nothing"),
        (exits, "valid_schedules", "SystemExit"),
        (unseeded, "repeatable_by_seed", "daily releases"),
        (unseeded_when_lost, "repeatable_by_seed", "no plan"),
        (remembers, "repeatable_by_seed", "two different runs"),
        (peeks_at_global_state, "repeatable_by_seed", "two different runs"),
        (seeds_random, "global_random_state_untouched", "state of random"),
        (draws_from_numpy, "global_random_state_untouched", "state of numpy.random"),
        (restores_only_at_the_end, "global_random_state_untouched", "budget=1,"),
        (divides_the_budget, "tiny_budget", "ZeroDivisionError"),
        (outlives_its_budget, "tiny_budget", "do not catch"),
        (wants_distinct_schedules, "tiny_search_space", "hung"),
        (evaluates_only_what_is_new, "tiny_search_space", "hung"),
        (needs_a_plan, "problem_with_no_plan", "ValueError"),
    ],
)
def test_each_check_catches_a_broken_strategy(script, name, words):
    checks, threads = StrategyChecks(), set(threading.enumerate())
    checks.strategy = Scripted(script)
    if script in (outlives_its_budget, wants_distinct_schedules, evaluates_only_what_is_new):
        checks.patience = 0.5
    with pytest.raises(AssertionError, match=words):
        getattr(checks, f"test_{name}")()
    assert set(threading.enumerate()) <= threads


class Endless(Strategy):
    default_budget = None

    def run(self, search):
        while True:
            search.evaluate(sample(search, count=5000))


def test_a_strategy_with_no_default_budget_must_stop_by_itself():
    failed = {each.name: each.message for each in check(Endless()) if each.status == "failed"}
    assert list(failed) == ["tiny_search_space"]
    assert "default_budget" in failed["tiny_search_space"]


@dataclass(frozen=True)
class Choosy(Strategy):
    least_days: int = 10

    def prepare(self, problem):
        if problem.max_days < self.least_days:
            raise Declined("Too short.")

    def run(self, search):
        if search.evaluate(sample(search)).shortfall.all():
            raise NoAnswer("No luck.")


def test_a_decline_is_reported_and_is_no_failure():
    outcomes = {each.name: (each.status, each.message) for each in check(Choosy())}
    assert outcomes["problem_with_no_plan"] == ("declined", "Too short.")
    assert outcomes["repeatable_by_seed"] == ("passed", "Declined a problem with no plan: Too short.")
    assert "failed" not in dict(outcomes.values())


def test_the_checks_leave_the_callers_random_state_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()
    assert "failed" in [each.status for each in check(Scripted(seeds_random))]
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


@pytest.fixture
def _choosy(install):
    install("choosy", "from test_strategy_checks import Choosy", strategies={"choosy": "Choosy"})


@pytest.mark.usefixtures("_choosy")
def test_the_command_takes_options_and_fails_a_strategy_that_declines_everything(capsys):
    assert main(["choosy"]) == 0
    assert "choosy conforms: 5 passed, 1 declined." in capsys.readouterr().out
    assert main(["choosy", "strategy.least_days=999"]) == 1
    assert "declines every ordinary problem" in capsys.readouterr().out


def test_the_command_shows_where_a_strategy_crashed(install, capsys):
    source = """
        from test_strategy_checks import Strategy, sample

        class Careless(Strategy):
            def run(self, search):
                search.evaluate(sample(search) + 0.5)
    """
    install("careless", source, strategies={"careless": "Careless"})
    assert main(["careless"]) == 1
    assert "search.evaluate(sample(search) + 0.5)" in capsys.readouterr().out


@pytest.mark.usefixtures("_choosy")
@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("strategy.least_day=3", "Did you mean strategy.least_days"),
        ("strategy.least_days=soon", "soon is not allowed"),
        ("strategy.least_days", "not of the form key=value"),
        ("--patience=0", "above 0"),
    ],
)
def test_a_bad_option_is_bad_input(option, words):
    with pytest.raises(InputError, match=words):
        main(["choosy", option])


def test_the_checks_import_without_pytest():
    subprocess.run(
        [sys.executable, "-c", "import sys; sys.modules['pytest'] = None; import wolbframe.testing"], check=True
    )
