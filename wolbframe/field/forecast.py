"""Where a fitted campaign is heading, and whether releasing can stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.field.draws import variants
from wolbframe.field.log import Log
from wolbframe.field.replay import replay
from wolbframe.field.timeline import name_day
from wolbframe.problem import ReleaseProblem, Site
from wolbframe.problem.uncertainty import DISPERSAL
from wolbframe.simulation.scenarios import LONG_RUN
from wolbframe.sites.cells import HECTARE
from wolbframe.targets import Protected

HORIZON = 730  # days past the last fitted trap
BAND = {"share": 0.5, "low": 0.05, "high": 0.95}
YEAR = 365  # Protection must span every season at the least.


@dataclass(frozen=True, eq=False)
class Forecast:
    """What becomes of the site under each of the draws."""

    curve: pd.DataFrame
    """The median `share`, and the `low` and `high` end of its 90% band, indexed by day from 0."""
    stopped: pd.DataFrame | None
    """The same if releasing stops now; `None` if no release is still to come."""
    details: dict[str, Any]


def forecast(
    problem: ReleaseProblem, draws: pd.DataFrame, log: Log, today: int, last_day: int, tally: Callable[[int], None]
) -> Forecast:
    """Follow each draw with the whole `log`, and with only what it has put out by the end of `today`."""
    protection, site = protection_of(problem), problem.site
    runs = replay(_coarser(problem, draws), variants(problem.model, draws), tally)

    def outcome(releases: Log) -> tuple[pd.DataFrame, np.ndarray]:
        end = max(releases.last + problem.release.delay + LONG_RUN, last_day)
        shares, protected = runs.outlook(releases, end, protection)
        return band(shares[:, : last_day + 1]), _protected_from(protected, protection)

    (curve, days), to_come = outcome(log), log.totals[today:].sum()
    stopped, days_if_stopped = outcome(log.through(today)) if to_come else (None, days)
    likely = np.quantile(days, list(BAND.values()), method="nearest").tolist() if len(days) else None
    details = {
        "day": today,
        "date": site.start_date and site.date(today),
        "still_to_release": to_come,
        "protective_share": protection.share,
        **({"coverage": protection.coverage} if site.open else {}),
        "chance_if_stopped": len(days_if_stopped) / len(draws),
        "chance_as_planned": len(days) / len(draws),
        "protection_day": likely and likely[0],
        "protection_day_interval": likely and likely[1:],
        "protection_date": likely and site.start_date and site.date(likely[0]),
    }
    return Forecast(curve, stopped, details)


def _coarser(problem: ReleaseProblem, draws: pd.DataFrame) -> ReleaseProblem:
    """Where adults move far, the map is smooth, and fine cells would only force very short steps."""
    site = problem.site
    if site.cell or not site.map or DISPERSAL not in draws:
        return problem
    side = min(2 * draws[DISPERSAL].median(), np.sqrt(site.hectares * HECTARE) / 6)
    return replace(problem, site=replace(site, cell=round(side))) if side > 1.2 * site.side else problem


def protection_of(problem: ReleaseProblem) -> Protected:
    """What counts as protection: the problem's own target, if it is of that kind."""
    return problem.goal if isinstance(problem.goal, Protected) else Protected(coverage=problem.goal.coverage)


def band(shares: np.ndarray) -> pd.DataFrame:
    """The median `share`, `low` and `high` of each column, where the rows are draws."""
    found = np.quantile(np.nan_to_num(shares), list(BAND.values()), axis=0).clip(0, 1)
    return pd.DataFrame(dict(zip(BAND, found, strict=True)))


def _protected_from(protected: np.ndarray, protection: Protected) -> np.ndarray:
    """For each row that ends in lasting protection, the day from which that never lapses again."""
    lapses = ~protected
    held = np.where(lapses.any(axis=1), lapses[:, ::-1].argmax(axis=1), lapses.shape[1])
    return (lapses.shape[1] - held)[held > min(max(protection.hold, YEAR), LONG_RUN // 2)]


def verdict(site: Site, details: dict[str, Any]) -> list[str]:
    """The two chances and the date, in plain words."""
    where = f" on {100 * details['coverage']:g}% of the site" if site.open else ""
    lines = [
        f"If releasing stops now, after {name_day(site, details['day'])}, the chance of lasting protection (an "
        f"infected share that stays at {100 * details['protective_share']:g}% or more{where}) is "
        f"{_chance(details['chance_if_stopped'], site)}."
    ]
    planned = _chance(details["chance_as_planned"], site)
    if to_come := details["still_to_release"]:
        lines.append(f"With the planned releases, {to_come:,.0f} more, the chance is {planned}.")
    else:
        lines.append(f"The log holds no later release, so with the planned releases the chance is also {planned}.")
    if details["chance_as_planned"] < 0.01:
        return [*lines, "There is no likely date of protection: that takes more releases."]

    def when(day: int) -> str:
        return "the start" if not day else str(site.date(day)) if site.start_date else f"day {day:,}"

    day, (soonest, latest) = details["protection_day"], details["protection_day_interval"]
    past = ", which has passed" * (day <= details["day"])
    start = "The" if details["chance_as_planned"] >= 0.9 else f"If it {'lasts' if past else 'comes'}, the"
    span = f"90% interval: {when(soonest)} to {when(latest)}"
    return [*lines, f"{start} likely date of protection is {when(day)}{past} ({span})."]


def _chance(share: float, site: Site) -> str:
    """The draws cannot tell certainty from a near thing, and an open site has fewer."""
    least = 0.05 if site.open else 0.01
    return f"over {1 - least:.0%}" if share > 1 - least else f"under {least:.0%}" if share < least else f"{share:.0%}"
