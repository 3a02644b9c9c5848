"""Measures the forecast: its time against the first release's fit, and how often it comes true.

python experiments/benchmark/forecast.py calibration [--sites 200] [--shares]
python experiments/benchmark/forecast.py recovery
python experiments/benchmark/forecast.py speed --release PATH/TO/THE/FIRST/RELEASE/bin/wolbframe
python experiments/benchmark/forecast.py cairns RELEASES TRAPS OUTLINE --release THE/SAME
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import made_up_town
import numpy as np
import pandas as pd
from scipy.integrate import odeint

from wolbframe import KnownProblem, Site, fit
from wolbframe.field.reading import read_traps

Row = tuple[str, str, str, bool]  # what, the target, what was measured, and whether that meets it
OURS = [sys.executable, "-m", "wolbframe"]
HECTARES, LONG_RUN = 10, 3650
RATES = np.array([4.55, 1 / 28, 4.095, 1 / 25.2])  # births and deaths a day, wild and then infected
NOISES = ("sampling", "between traps", "between dates", "lasting")


def true_shares(rates: np.ndarray, nu: float, eta: float, density: float, log: pd.DataFrame) -> np.ndarray:
    """The paper's equations, written out again and solved by LSODA: the share at the end of each day from 0."""
    rho_n, delta_n, rho_w, delta_w = rates
    sigma = np.log(rho_n / delta_n) / density / HECTARES

    def change(state: np.ndarray, _: float) -> tuple[float, float]:
        x, y = state
        room = np.exp(-sigma * (x + y))
        wild_births = rho_n * x * (x + (1 - eta) * y) / (x + y) + (1 - nu) * rho_w * y
        return wild_births * room + 0.001 * y - delta_n * x, nu * rho_w * y * room - (0.001 + delta_w) * y

    path = [np.array([density * HECTARES, 0.0])]
    for count, days in zip(log["count"], [*np.diff(log["day"]), LONG_RUN], strict=True):
        path += list(odeint(change, path[-1] + [0, count], np.arange(days + 1.0), rtol=1e-9, atol=1e-7)[1:])
    return np.array(path)[:, 1].clip(min=0) / np.sum(path, axis=1)


def trap(rng: np.random.Generator, days: np.ndarray, shares: np.ndarray, noise: str) -> pd.DataFrame:
    """Eight traps a date, of about ten mosquitoes each."""

    def scatter(mean: np.ndarray, correlation: float) -> np.ndarray:
        size, mean = 1 / correlation - 1, mean.clip(1e-9, 1 - 1e-9)
        return rng.beta(mean * size, (1 - mean) * size)

    if noise == "between dates":
        shares = scatter(shares, 0.04)
    elif noise == "lasting":  # The log of the odds is off by 0.3, and each week keeps 0.7 of that.
        lags = np.abs(days[:, None] - days) / 7
        odds = shares / (1 - shares) * np.exp(rng.multivariate_normal(0 * days, 0.3**2 * 0.7**lags))
        shares = odds / (1 + odds)
    tested, shares = 1 + rng.poisson(9, 8 * len(days)), shares.repeat(8)
    positive = rng.binomial(tested, scatter(shares, 0.15) if noise == "between traps" else shares)
    return pd.DataFrame({"day": days.repeat(8), "tested": tested, "positive": positive})


def one_site(seed: int, *, shares_alone: bool = False) -> dict[str, float]:
    """Make up a site and a campaign that may or may not be enough, forecast it, and see what comes true."""
    rng = np.random.default_rng([2027, seed])
    density = np.exp(rng.uniform(np.log(1500), np.log(12_000)))
    truth = RATES * rng.uniform(0.9, 1.1, 4), rng.uniform(0.9, 1), rng.uniform(0.96, 1), density
    weeks, seen = rng.integers(12, 17), rng.choice([6, 10])
    weekly = round(density * HECTARES * np.exp(rng.uniform(np.log(0.02), np.log(0.2))))
    log, days = pd.DataFrame({"day": 1 + 7 * np.arange(weeks), "count": weekly}), 6 + 7 * np.arange(seen)
    planned, stopped = true_shares(*truth, log), true_shares(*truth, log[:seen])

    traps = trap(rng, days, planned[days], NOISES[seed % len(NOISES)])
    if shares_alone:
        dates = traps.groupby("day", as_index=False).sum()
        percent = dates[["day"]].assign(percent=[f"{share:.0%}" for share in dates["positive"] / dates["tested"]])
        traps = read_traps(percent, share="percent")
    fitted = fit(log, traps, KnownProblem(site=Site(HECTARES)))
    band, said = fitted.forecast.loc[days[-1] + 1 :], fitted.details["forecast"]
    protects = bool(planned[-730:].min() >= 0.6)
    soonest, latest = said["protection_day_interval"] or (0, 0)
    # A share that has died out is 0 to within either solver's tolerance.
    inside = (band["low"] - 1e-6 <= planned[band.index]) & (planned[band.index] <= band["high"] + 1e-6)
    return {
        "noise": seed % len(NOISES),
        "inside": inside.mean(),
        "width": (band["high"] - band["low"]).median(),
        "chance_as_planned": said["chance_as_planned"],
        "chance_if_stopped": said["chance_if_stopped"],
        "true_as_planned": protects,
        "true_if_stopped": stopped[-730:].min() >= 0.6,
        "on_date": soonest <= np.flatnonzero(planned < 0.6)[-1] + 1 <= latest if protects else np.nan,
    }


def calibration(sites: int, *, shares_alone: bool = False) -> Iterator[Row]:
    """How often the band, the date's interval and the chances come true."""
    table = pd.DataFrame([one_site(seed, shares_alone=shares_alone) for seed in range(sites)]).astype(float)

    def held(what: str, outcomes: pd.Series) -> Row:
        return what, "85 to 95%", f"{outcomes.mean():.1%} ± {outcomes.sem():.1%}", 0.85 <= outcomes.mean() <= 0.95

    yield held(f"The band holds the truth, {sites} sites, median width {table['width'].median():.2f}", table["inside"])
    for kind, part in table.groupby("noise"):
        yield held(f"The same with noise: {NOISES[int(kind)]}", part["inside"])
    yield held("The date of protection lies in its interval", table["on_date"].dropna())
    said, came = (table.filter(like=name).to_numpy().ravel() for name in ("chance_", "true_"))
    for low, high in ((0, 0.2), (0.2, 0.5), (0.5, 0.8), (0.8, 0.97), (0.97, 1)):
        if count := (chosen := (said >= low) & ((said < high) | (high == 1))).sum():
            mean, rate = said[chosen].mean(), came[chosen].mean()
            met = abs(rate - mean) <= 2 * np.sqrt(mean * (1 - mean) / count)
            yield f"{count} chances of {low:.0%} to {high:.0%} come true", f"{mean:.1%}", f"{rate:.1%}", met


def recovery() -> Iterator[Row]:
    """Density and dispersal on the made-up town, from 60 traps over eight months."""
    with tempfile.TemporaryDirectory() as folder:
        problem = KnownProblem(site=Site(map=made_up_town.write_map(Path(folder, "town.geojson")), surroundings=400))
        for seed, truth in enumerate([(2000, 9), (2000, 17), (4000, 24), (1000, 30)]):
            releases = made_up_town.release_points(2, 10, truth[0] / 4)
            records = made_up_town.campaign(releases, range(6, 240, 14), *truth, around=400, seed=seed)
            found = fit(*records, problem, vary="dispersal").parameters["estimate"][["wild_per_hectare", "dispersal"]]
            errors = found.to_numpy() / truth - 1
            what = "{:,} a hectare and a dispersal of {} come back".format(*truth)
            yield what, "within 10%", "{:+.1%} and {:+.1%}".format(*errors), np.abs(errors).max() <= 0.1


def speed(release: list[str]) -> Iterator[Row]:
    """Whole commands against the first release's, which `release` starts, in the processor's seconds."""
    log = pd.DataFrame({"day": 1 + 7 * np.arange(15), "count": 3500})
    shares = true_shares(RATES, 0.95, 0.98, 2500, log)
    with tempfile.TemporaryDirectory() as folder:
        files = ["--releases", f"{folder}/log.csv", "--traps", f"{folder}/traps.csv"]
        for weeks in (6, 85):
            days = 6 + 7 * np.arange(weeks)
            log.to_csv(files[1], index=False)
            trap(np.random.default_rng(0), days, shares[days], "between traps").to_csv(files[3], index=False)
            yield _ratio(f"A fit and forecast from {weeks} weeks of traps", [*files, "site.hectares=10"], release)

        # About as large as Cairns: 48 hectares, 15 weeks of releases and 85 of traps.
        records = made_up_town.campaign(made_up_town.release_points(3, 15, 400), range(6, 600, 7), 1400, 17, 700)
        for table, path in zip(records, files[1::2], strict=True):
            table.to_csv(path, index=False)
        town = made_up_town.write_map(Path(folder, "town.geojson"))
        yield from _on_a_map("a made-up town", [*files, f"site.map={town}"], [*files, "site.hectares=48"], release)[0]


def cairns(releases: str, traps: str, outline: str, release: list[str]) -> Iterator[Row]:
    """The forecast's error on the real records, and the map's by quarter and by ring of 100 m around the releases."""
    columns = "--count NoMozziesPerReleaseSite --trap-date DateCollected --where TrapStatus=OK"
    results = "--tested FemaleAeaeg2,MaleAeaeg2 --positive Female_wMel,Male_wMel"
    files = ["--releases", releases, "--traps", traps, *columns.split(), *results.split()]
    closed = [*files, "--where", "ToBufDist=0", "site.hectares=51"]
    for weeks, until, most in (("six", "2013-02-20", 0.07), ("ten", "2013-03-20", 0.05)):
        score = _run([*OURS, "fit", *closed, "--until", until]).details["held_out"]
        error, held, width = score["monthly_rmse"], score["months_inside"] / score["months"], score["median_width"]
        yield f"From {weeks} weeks: the later months' error", f"{most}", f"{error:.3f}", error <= most
        met = held >= 0.8 and width < 0.25
        yield "Those months in the band, and its width", "80% and 0.25", f"{held:.0%} and {width:.2f}", met
    yield _ratio("A fit and forecast from all traps in the release area", closed, release)

    rows, run = _on_a_map("Cairns", [*files, f"site.map={outline}"], closed, release)
    yield from rows
    lines = run.predictions.query("date >= '2013-01-10'").eval("expected = tested * predicted")
    rings = np.ceil(pd.read_csv(traps)["ToBufDist"].replace(9999, np.nan).to_numpy()[lines["row"] - 2] / 100)
    sums = lines.groupby([rings, pd.PeriodIndex(lines["date"], freq="Q")])[["tested", "positive", "expected"]].sum()
    error = np.sqrt((sums.query("tested >= 30").eval("(positive - expected) / tested") ** 2).mean())
    fitted = run.details["wild_per_hectare"], run.details["parameters"]["dispersal"]["estimate"]
    what = "The error by ring and quarter, at {:,.0f} a hectare and a dispersal of {:.1f}".format(*fitted)
    yield what, "0.065", f"{error:.3f}", error <= 0.065


class Run(NamedTuple):
    seconds: float
    megabytes: float
    details: dict
    predictions: pd.DataFrame | None


def _run(command: list[str]) -> Run:
    with tempfile.TemporaryDirectory() as out:
        # A child starts with the peak memory of its parent, so a small process stands between us and the command.
        measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); print(*r.getrusage(-1))"
        printed = subprocess.check_output([sys.executable, "-c", measure, *command, f"out={out}"], cwd=out, text=True)
        user, system, peak = map(float, printed.splitlines()[-1].split()[:3])
        details, lines = json.loads(Path(out, "result.json").read_text())["details"], Path(out, "predictions.csv")
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(user + system, megabytes, details, pd.read_csv(lines) if lines.exists() else None)


def _ratio(what: str, words: list[str], release: list[str]) -> Row:
    """The two sides take turns, and each one's best counts."""
    turns = [[_run([*command, "fit", *words]).seconds for command in (OURS, release)] for _ in range(2)]
    ratio = np.divide(*np.min(turns, axis=0))
    return f"{what}, over the first release's fit", "3× or less", f"{ratio:.2f}×", ratio <= 3


def _on_a_map(name: str, words: list[str], closed: list[str], release: list[str]) -> tuple[list[Row], Run]:
    run = _run([*OURS, "fit", *words, "--vary", "dispersal"])
    ratio = run.seconds / min(_run([*release, "fit", *closed]).seconds for _ in range(2))
    return [
        (f"The same on the map of {name}, with `--vary dispersal`", "60× or less", f"{ratio:.1f}×", ratio <= 60),
        ("Its peak memory", "under 2,000 MB", f"{run.megabytes:,.0f} MB", run.megabytes < 2000),
    ], run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    sections = parser.add_subparsers(required=True)
    parsers = {each: sections.add_parser(each.__name__) for each in (calibration, recovery, speed, cairns)}
    for section, own in parsers.items():
        own.set_defaults(section=section)
    parsers[calibration].add_argument("--sites", type=int, default=200)
    words = "give the fit only each date's percentage"
    parsers[calibration].add_argument("--shares", dest="shares_alone", action="store_true", help=words)
    for name in ("releases", "traps", "outline"):
        parsers[cairns].add_argument(name, type=os.path.abspath)
    for section in (speed, cairns):
        parsers[section].add_argument("--release", type=shlex.split, required=True, help="the first release's command")
    given = vars(parser.parse_args())
    print("| Measure | Target | Measured |\n|---|---|---|")
    for what, target, measured, met in given.pop("section")(**given):
        print(f"| {what} | {target} | {measured}{'' if met else ' **missed**'} |", flush=True)


if __name__ == "__main__":
    main()
