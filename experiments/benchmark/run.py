"""Measures every figure of docs/performance.md side by side, in one run. Keep the machine otherwise idle.

python experiments/benchmark/run.py [SECTION ...] [--seeds 15]
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import forecast
import moocore
import numpy as np
import pandas as pd
import peer
import simulators
import town
from best_known import BEST_KNOWN, excess

from wolbframe import KnownProblem, Model, Release, Search, Site, solve
from wolbframe.models import MODELS, WMel, WMelPop
from wolbframe.simulation import batch
from wolbframe.strategies import STRATEGIES
from wolbframe.strategies.search import BudgetSpent

Row = tuple[str, str, str, bool]  # what, the target, what was measured, and whether that meets it
BUDGET = 50_000
TIMED_SEEDS = range(3)
CAIRNS = (10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1)
RELEASE = "20e1e64"
NOISE = 1.1  # Processor times of one command differ by up to this much on a shared host.


def at_least(what: str, ratio: float, target: float) -> Row:
    return what, f"{target:,}× or more", f"{ratio:,.2f}×" if ratio < 10 else f"{ratio:,.0f}×", ratio >= target


def at_most(what: str, ratio: float, target: float) -> Row:
    return what, f"{target:g}× or less", f"{ratio:.2f}×", ratio <= target


def quality(seeds: int) -> Iterator[Row]:
    """The excess of nsga2 over all deadlines. Each figure is that of the worst run."""
    rng = np.random.default_rng(20_261_221)
    unseen = [_random_model(strain, rng) for strain in (WMel, WMelPop) * 5]
    for periods, name, limits in (((1,), "daily", (0.002, 0.01)), ((7, 14), "weekly and fortnightly", (0.003, 0.015))):
        strains = [
            (KnownProblem(MODELS.load(model)(), release=Release(period)), best)
            for (model, period), best in BEST_KNOWN.items()
            if period in periods
        ]
        problems = [KnownProblem(model, release=Release(period)) for model in unseen for period in periods]
        others = [(problem, front) for problem in problems if len(front := solve(problem, "direct").front)]
        for cases, kind, count in ((strains, "both strains", seeds), (others, "random parameters", -(-seeds // 5))):
            runs = [
                excess(solve(each, seed=seed, budget=BUDGET).front, best)
                for each, best in cases
                for seed in range(count)
            ]
            figures = max(map(np.median, runs)), max(map(np.max, runs))
            yield (
                f"`nsga2`, {name}, {kind}, {len(runs)} runs: median and worst excess",
                "{:.1%} and {:.1%}".format(*limits),
                "{:.2%} and {:.2%}".format(*figures),
                figures[0] <= limits[0] and figures[1] <= limits[1],
            )


def search(_: int) -> Iterator[Row]:
    """The time of nsga2 and direct against the peer's."""
    problem, ratios = KnownProblem(), []
    solve(problem, budget=200)
    for seed in TIMED_SEEDS:
        seconds, front = _peer(seed)
        whole, caught_up = _race(problem, seed, _hypervolume(front))
        direct = solve(problem, "direct")
        ratios.append((seconds / whole, seconds / caught_up, seconds / direct.seconds))
    whole, caught_up, whole_direct = np.median(ratios, axis=0)
    yield at_least(f"The peer's {_peer_seconds():.1f} s over `nsga2`'s search", whole, 3)
    yield at_least("The same over `nsga2`'s time to the peer's final hypervolume", caught_up, 20)
    yield at_least("The same over `direct`'s whole daily wMel front", whole_direct, 10)
    worst = excess(direct.front, BEST_KNOWN["wmel", 1]).max()
    yield "The worst excess of that front", "0.1%", f"{worst:.2%}", worst <= 0.001


def command(_: int) -> Iterator[Row]:
    """The whole command, from start to exit."""
    _wolbframe("budget=100")  # compiles
    seconds, megabytes = np.median([_wolbframe() for _ in range(5)], axis=0)
    yield at_least("The peer's search over the whole `wolbframe` command", _peer_seconds() / seconds, 1)
    yield "Peak memory of that command", "under 600 MB", f"{megabytes:.0f} MB", megabytes < 600
    heavy = set()
    for argument in ("--help", "--version", "release.perod=7"):
        words = [sys.executable, "-c", "import sys, wolbframe.cli as c; c.main(); print(*sys.modules)", argument]
        loaded = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
        heavy |= {"numba", "casadi", "matplotlib"} & set(loaded)
    yield "Heavy imports by `--help`, `--version` and a mistyped key", "none", ", ".join(heavy) or "none", not heavy


def kernel(_: int) -> Iterator[Row]:
    """One batch of 100, too light to arrive, so that every simulator runs all 70 days. It is too small for threads."""
    problem, rng = KnownProblem(release=Release(max_days=70)), np.random.default_rng(0)
    light, mixed = rng.integers(0, 40, (100, 70)), problem.sample(rng, 100)
    assert (problem.score(light).shortfall > 0).all()
    exact = simulators.by_solve_ivp(mixed, "DOP853", 1e-12)
    error = (np.abs(problem.testbed.simulator.trajectories(mixed)[:, 0, 1:] - exact).max(2) / exact.max(2)).max()
    yield "The kernel's relative error", "under 1e-6", f"{error:.0e}", error < 1e-6
    ours = _fastest(lambda: problem.testbed.simulator.arrivals(light), 500)
    yield at_least("Scalar numba over the kernel", _fastest(lambda: peer.score(light), 200) / ours, 3)
    yield at_least(
        "NumPy across the batch over the kernel", _fastest(lambda: simulators.by_numpy(light), 20) / ours, 25
    )
    yield at_least("`solve_ivp` over the kernel", _fastest(lambda: simulators.by_solve_ivp(light), 3) / ours, 5000)


def grid(_: int) -> Iterator[Row]:
    """The reference town on cells of 100 m for 1,095 days, and one ten times as large."""
    small, large, due = town.problem(), town.problem(12, 10), np.array([town.DAYS])
    simulator, schedule = small.testbed.simulator, town.eight_weeks(small, 3500)
    ours, plain = simulator.snapshots(schedule, due)[0, 0, 0], town.scalar_loop(small)(schedule[0])
    error = np.abs(ours - plain).max() / plain.max()
    yield "The grid's kernel against the scalar loop, after three years", "under 1e-4", f"{error:.0e}", error < 1e-4
    run = town.seconds(lambda: simulator.snapshots(schedule, due))
    yield at_least("The scalar loop over the grid's kernel", town.unit() / run, 3)
    gradient = town.seconds(lambda: simulator.gradients(schedule, due))
    yield at_most("A gradient in every zone and day, with the hold, over that loop", gradient / town.unit(), 2)

    def evaluation(problem: KnownProblem) -> tuple[float, float]:
        never = np.floor(town.eight_weeks(problem, 500))  # so that both run every day
        seconds = town.seconds(lambda: problem.score(never), 5)
        tracemalloc.start()
        problem.score(never)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds, peak

    seconds, memory = np.divide(evaluation(large), evaluation(small))
    measured = f"{seconds:.1f}× and {memory:.1f}×"
    yield (
        "Ten times the zones and the area: an evaluation's time and memory",
        "12×",
        measured,
        max(seconds, memory) <= 12,
    )

    def with_threads(count: int) -> float:
        with patch.object(batch, "THREADS", count):
            return _fastest(lambda: small.score(schedules), 2)

    schedules = small.sample(np.random.default_rng(0), 100)
    one, two = np.min([[with_threads(count) for count in (1, 2)] for _ in range(3)], axis=0)
    yield at_least("One thread over two, scoring 100 schedules on the town", one / two, 1.7)


def features(_: int) -> Iterator[Row]:
    """What protection, seasons and the global method cost."""
    commands = [("strategy=direct", f"target={target}") for target in ("protected", "secure")]
    protected, secure = np.min([[_processor_time(*keys) for keys in commands] for _ in range(3)], axis=0)
    yield at_most("A whole `protected` run by `direct` over a `secure` one", protected / secure, 5)

    plain = KnownProblem(target="protected")
    # Plans and near misses, as a search meets them, and a start in each season.
    schedules, times = plain.sample(np.random.default_rng(0), 256), []
    for month in (1, 4, 7, 10):
        seasonal = KnownProblem(site=Site(start_date=f"2027-{month}-1", abundance=CAIRNS))
        times.append([_fastest(partial(each.score, schedules), 10, time.process_time) for each in (seasonal, plain)])
    yield at_most("An evaluation with seasons over one without", np.divide(*np.sum(times, axis=0)), 1.3)

    daily = KnownProblem()
    direct = min(solve(daily, "direct").seconds for _ in range(3))
    yield at_most("A whole daily front by `dynamic` over `direct`'s", solve(daily, "dynamic").seconds / direct, 100)
    megabytes = _wolbframe("strategy=dynamic")[1]
    yield "Peak memory of `wolbframe strategy=dynamic`", "under 2,000 MB", f"{megabytes:,.0f} MB", megabytes < 2000


def release(_: int) -> Iterator[Row]:
    """Whole commands against the first release's, which is installed from this clone, on the same libraries."""
    with tempfile.TemporaryDirectory() as folder:
        sides = {}, _first_release(folder)
        for keys in (
            "strategy=nsga2",
            "strategy=direct target=basin",
            "uncertainty=field release.period=7 budget=3000",
        ):
            turns = [[_processor_time(*keys.split(), **side) for side in sides] for _ in range(3)]
            yield at_most(f"`wolbframe {keys}` over the first release's", np.divide(*np.min(turns, axis=0)), NOISE)


def fits(_: int) -> Iterator[Row]:
    """A fit with its forecast, on a closed site and on a map, against the first release's fit."""
    with tempfile.TemporaryDirectory() as folder:
        yield from forecast.speed(["env", *map("=".join, _first_release(folder).items()), *forecast.OURS])


def _first_release(folder: str) -> dict[str, str]:
    """Install it, and give the variables under which it runs in our place."""
    source = f"git+{Path(__file__).resolve().parents[2].as_uri()}@{RELEASE}"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", folder, source], check=True)
    return {"PYTHONPATH": folder, "WOLBFRAME_CACHE": f"{folder}/cache"}


def parallel(_: int) -> Iterator[Row]:
    """One core against two. They take turns and each side's best counts, as a shared host's speed drifts."""
    keys = "uncertainty=field", "release.period=7", "budget=10000"
    one, two = np.min([[_wolbframe(*keys, threads=n, search_only=True)[0] for n in (1, 2)] for _ in range(3)], axis=0)
    yield at_least("One thread over two, searching an uncertain problem", one / two, 1.7)
    keys = "-m", "model=wmelpop", "seed=range(80)", "hydra/launcher=joblib"
    one, two = np.min([[_wolbframe(*keys, f"hydra.launcher.n_jobs={n}")[0] for n in (1, 2)] for _ in range(2)], axis=0)
    yield at_least("One joblib worker over two, a whole sweep of 80 runs", one / two, 1.7)


def scaling(_: int) -> Iterator[Row]:
    """Ten times the job should take no more than ten times as long, give or take the noise."""
    uncertain = "uncertainty=field", "release.period=7", "budget=5000"
    with tempfile.TemporaryDirectory() as folder:
        results = [solve(strategy=name, budget=2000) for name in ("nsga2", "random")]
        for seed in range(500):
            for result in results:
                run = replace(result, seed=seed, config=result.config | {"seed": seed})
                run.save(Path(folder, "few" if seed < 50 else "more", f"{run.strategy}{seed}"))
        jobs = {
            "horizon": (["release.max_days=60"], ["release.max_days=600"]),
            "budget": (["budget=50000"], ["budget=500000"]),
            "scenarios": ([*uncertain, "uncertainty.scenarios=512"], [*uncertain, "uncertainty.scenarios=5120"]),
            "runs compared": (["compare", f"{folder}/few"], ["compare", folder]),
        }
        for name, pair in jobs.items():
            small, large = (np.array(_wolbframe(*keys)) for keys in pair)
            seconds, memory = large / small
            most = 1.05 if name == "budget" else 10
            measured = f"{seconds:.1f}× and {memory:.2f}×"
            yield (
                f"Ten times the {name}: time and memory",
                f"10× and {most:.0f}×",
                measured,
                seconds < 11 and memory < most,
            )


def _random_model(strain: type[Model], rng: np.random.Generator) -> Model:
    while True:
        usual = strain().parameters()
        model = strain(**{name: usual[name] * rng.uniform(0.8, 1.2) for name in strain.uncertain})
        if model.equilibria().saddle is not None:
            return model


@cache
def _peer(seed: int) -> tuple[float, np.ndarray]:
    return peer.run(seed, BUDGET, time.perf_counter)


def _peer_seconds() -> float:
    return median(_peer(seed)[0] for seed in TIMED_SEEDS)


def _hypervolume(points: np.ndarray) -> float:
    best = BEST_KNOWN["wmel", 1].to_numpy()
    return moocore.hypervolume((points - best.min(axis=0)) / np.ptp(best, axis=0), ref=[1.1, 1.1])


def _race(problem: KnownProblem, seed: int, hypervolume: float) -> tuple[float, float]:
    """The seconds of nsga2's whole search, and until its archive has this hypervolume."""
    times: dict[int, float] = {}
    search = Search(problem, seed, BUDGET, lambda evaluations: times.setdefault(evaluations, time.perf_counter()))
    strategy, started = STRATEGIES.load("nsga2")(), time.perf_counter()
    try:
        strategy.run(search)
    except BudgetSpent:
        times[BUDGET] = time.perf_counter()
    history = solve(problem, strategy, seed=seed, budget=BUDGET).history.to_numpy()
    reached = (at for spent, at in times.items() if _hypervolume(history[history[:, 0] <= spent, 1:]) >= hypervolume)
    return times[BUDGET] - started, next(reached, np.inf) - started


def _fastest(work: Callable[[], object], repeats: int, clock: Callable[[], float] = time.perf_counter) -> float:
    return min(timeit.repeat(work, timer=clock, number=1, repeat=repeats))


def _processor_time(*arguments: str, **variables: str) -> float:
    """The processor's seconds for a command on one thread, which other work on the machine hardly changes."""
    with tempfile.TemporaryDirectory() as folder:
        environment, before = os.environ | {"NUMBA_NUM_THREADS": "1"} | variables, os.times()
        words = [sys.executable, "-m", "wolbframe", *arguments]
        subprocess.run(words, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def _wolbframe(*arguments: str, threads: int | None = None, search_only: bool = False) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command."""
    environment = os.environ | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    # A child starts with the peak memory of its parent, so a small process stands between us and the command.
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); print(r.getrusage(-1)[2])"
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-c", measure, sys.executable, "-m", "wolbframe", *arguments, f"out={out}"]
        started = time.perf_counter()
        peak = int(subprocess.check_output(words, env=environment).split()[-1])
        seconds = time.perf_counter() - started
        if search_only:
            seconds = pd.read_json(Path(out, "result.json"), typ="series")["seconds"]
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    sections = {
        each.__name__: each
        for each in (quality, search, command, kernel, grid, features, release, fits, parallel, scaling)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default, all")
    parser.add_argument("--seeds", type=int, default=15, help="for the quality section")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"there is no section {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Target | Measured |\n|---|---|---|")
    for name in arguments.sections or sections:
        for what, target, measured, met in sections[name](arguments.seeds):
            print(f"| {what} | {target} | {measured}{'' if met else ' **missed**'} |", flush=True)


if __name__ == "__main__":
    main()
