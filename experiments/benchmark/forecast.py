"""Measures the forecast: its time against the first release's fit, and how often it comes true.

python experiments/benchmark/forecast.py speed --release PATH/TO/THE/FIRST/RELEASE/bin/wolbframe
python experiments/benchmark/forecast.py calibration [--sites 300] [--shares]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import odeint

from wolbframe import KnownProblem, Site, fit
from wolbframe.field.reading import read_traps

Row = tuple[str, str, str, bool]  # what, the target, what was measured, and whether that meets it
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


def speed(release: str) -> Iterator[Row]:
    """The command here against the first release's, in CPU seconds. They take turns, and each side's best counts."""
    log = pd.DataFrame({"day": 1 + 7 * np.arange(15), "count": 3500})
    shares = true_shares(RATES, 0.95, 0.98, 2500, log)
    for weeks in (6, 85):
        with tempfile.TemporaryDirectory() as folder:
            days = 6 + 7 * np.arange(weeks)
            log.to_csv(Path(folder, "log.csv"), index=False)
            traps = trap(np.random.default_rng(0), days, shares[days], "between traps")
            traps.to_csv(Path(folder, "traps.csv"), index=False)
            commands = [sys.executable, "-m", "wolbframe"], [release]
            ours, theirs = np.min([[_timed(command, folder) for command in commands] for _ in range(3)], axis=0)
        for what, ratio in zip(("the whole command", "its own `seconds`"), ours / theirs, strict=True):
            title = f"A fit and forecast over the first release's fit, {weeks} weeks of traps: {what}"
            yield title, "3× or less", f"{ratio:.2f}×", ratio <= 3


def _timed(command: list[str], folder: str) -> tuple[float, float]:
    out, before = tempfile.mkdtemp(dir=folder), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    words = ["fit", "--releases", "log.csv", "--traps", "traps.csv", f"site.hectares={HECTARES}", f"out={out}"]
    subprocess.run([*command, *words], cwd=folder, check=True, capture_output=True)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds, json.loads(Path(out, "result.json").read_text())["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    sections = parser.add_subparsers(dest="section", required=True)
    sections.add_parser("speed").add_argument("--release", required=True, help="the first release's command")
    simulated = sections.add_parser("calibration")
    simulated.add_argument("--sites", type=int, default=300)
    simulated.add_argument("--shares", action="store_true", help="give the fit only each date's percentage")
    given = parser.parse_args()
    rows = speed(given.release) if given.section == "speed" else calibration(given.sites, shares_alone=given.shares)
    print("| Measure | Target | Measured |\n|---|---|---|")
    for what, target, measured, met in rows:
        print(f"| {what} | {target} | {measured}{'' if met else ' **missed**'} |", flush=True)


if __name__ == "__main__":
    main()
