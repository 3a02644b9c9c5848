"""Measures `direct` on maps: the reference town as one command, against SciPy's SLSQP, and a whole city.

python experiments/benchmark/zones.py command slsqp
python experiments/benchmark/zones.py city --map FILE --zones-by PROPERTY
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import town
from scipy.optimize import Bounds, minimize

from wolbframe import KnownProblem, Release, Result, Search
from wolbframe.strategies.direct import Direct

Row = tuple[str, str, str, bool]  # what, the target, what was measured, and whether that meets it
BEST_PATTERNS = {182: 1_208_000, 365: 843_000, 730: 634_000, 1095: 411_000}
DEADLINE, WEEKS = 182, 26


def command() -> Iterator[Row]:
    """The reference town's four deadlines, with verification and report."""
    keys = f"site.map={town.draw()}", f"site.dispersal={town.DISPERSAL}", f"release.max_days={town.DAYS}"
    _wolbframe(*keys, "strategy.days=182", "budget=30")  # compiles
    result, seconds, megabytes = _wolbframe(*keys, f"strategy.days=[{','.join(map(str, BEST_PATTERNS))}]")
    units = seconds / town.unit()
    yield f"The four deadlines as one command, {seconds:.0f} s", "2,500 units or less", f"{units:,.0f}", units <= 2500
    yield "Its peak memory", "under 2,000 MB", f"{megabytes:.0f} MB", megabytes < 2000
    for day, pattern in BEST_PATTERNS.items():
        ours = result.plan(day).sum()
        yield f"Its plan for day {day:,}", f"{pattern:,} or fewer", f"{ours:,}", ours <= pattern


def slsqp() -> Iterator[Row]:
    """One deadline on cells of 100 m. SLSQP starts from eight even weeks, and is spared the two years' hold."""
    problem = replace(town.problem(), release=Release(period=7, max_days=DEADLINE))
    strategy, search = Direct(days=DEADLINE), Search(problem, 0, None)
    strategy.prepare(problem)
    started = time.process_time()
    strategy.run(search)
    ours, our_seconds = search._archive.plans()[-1].sum(), time.process_time() - started

    loop, spots, scale = town.scalar_loop(problem), problem.site.cells.spots, 100_000
    start = town.eight_weeks(problem, 7000)[0]

    def schedule(point: np.ndarray) -> np.ndarray:
        weekly = np.zeros(start.shape)
        weekly[::7] = scale * point.reshape(WEEKS, -1)
        return weekly

    def margin(point: np.ndarray) -> float:
        """The infected share that 80% of the area exceeds, averaged over a band to make it smooth, less 0.6."""
        wild, infected = spots.read(loop(schedule(point))[None])[:, :, 0]
        order = np.argsort(shares := infected / (wild + infected))
        places = (spots.hectares[order].cumsum() - spots.hectares[order] / 2) / spots.hectares.sum()
        return np.interp(np.linspace(0.17, 0.23, 25), places, shares[order]).mean() - 0.6

    margin(point := start[::7].ravel() / scale)
    started = time.process_time()
    found = minimize(
        np.sum,
        point,
        jac=np.ones_like,
        method="SLSQP",
        bounds=Bounds(0, problem.rules.limit / scale / start.shape[1]),
        constraints={"type": "ineq", "fun": margin},
        options={"ftol": 1e-3},  # about the share of the total at which `direct` stops
    )
    seconds, theirs = time.process_time() - started, _just_arriving(problem, schedule(found.x))
    what = f"SLSQP's {found.nit} iterations in {seconds:.0f} s, over `direct`'s search"
    yield what, "20× or more", f"{seconds / our_seconds:.0f}×", seconds / our_seconds >= 20
    yield "`direct`'s plan against SLSQP's", f"{theirs:,} or fewer", f"{ours:,}", ours <= theirs


def city(path: Path, zones_by: str) -> Iterator[Row]:
    """Every zone of a map by day 365, against the best plan that `direct` finds with releases spread evenly."""
    keys = f"site.map={path}", f"site.zones_by={zones_by}", "release.max_days=365", "strategy.days=365"
    result, seconds, megabytes = _wolbframe(*keys)
    ours, even = result.plan(365).sum(), _wolbframe(*keys, "release.evenly=true")[0].plan(365).sum()
    what = f"{len(result.zones)} zones, in {seconds:.0f} s ({seconds / town.unit():,.0f} units) and {megabytes:.0f} MB"
    yield what, f"under {even:,}", f"{ours:,}", ours < even


def _just_arriving(problem: KnownProblem, schedule: np.ndarray) -> int:
    """The total of the least multiple of a schedule that the problem itself accepts."""
    low, high = 0.8, 1.25
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (low, middle) if problem.score(np.floor(middle * schedule)).days[0] <= DEADLINE else (middle, high)
    return int(np.floor(high * schedule).sum())


def _wolbframe(*keys: str) -> tuple[Result, float, float]:
    """A weekly run of `direct`, its processor seconds, and the peak megabytes of any run so far."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-m", "wolbframe", "strategy=direct", "release.period=7", *keys, f"out={out}"]
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
        result, after = Result.load(out), resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return result, seconds, after.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="+", choices=["command", "slsqp", "city"])
    parser.add_argument("--map", type=Path, help="for the city section")
    parser.add_argument("--zones-by", default="name")
    given = parser.parse_args()
    if "city" in given.sections and not given.map:
        parser.error("The city section needs --map.")
    sections = {"command": command, "slsqp": slsqp, "city": lambda: city(given.map, given.zones_by)}
    print(f"One unit is {town.unit():.3f} s.\n\n| | Target | Measured |\n|---|---|---|")
    for name in given.sections:
        for what, target, measured, met in sections[name]():
            print(f"| {what} | {target} | {measured}{'' if met else ' (missed)'} |", flush=True)


if __name__ == "__main__":
    main()
