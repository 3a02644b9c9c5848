"""Says what a user's own schedule achieves, and what the best plan would have needed."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.findings import Findings, follow, tabulate
from wolbframe.field.log import Log
from wolbframe.field.placing import place, release_log
from wolbframe.field.reading import PathOrFrame, Records, read_releases
from wolbframe.field.stage import check_stage
from wolbframe.field.timeline import anchor, lengthen, name_day, past_note
from wolbframe.options import plain
from wolbframe.problem import KnownProblem, ReleaseProblem
from wolbframe.problem.risk import Risk
from wolbframe.results.files import write_table
from wolbframe.results.follow_on import follow as follow_onward
from wolbframe.results.result import Result
from wolbframe.results.solve import attempt
from wolbframe.sites import MOST_DAYS
from wolbframe.sites.points import COUNT
from wolbframe.strategies.direct import Direct


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Findings):
    """What a schedule achieves."""

    command = "evaluate"
    files = ("trajectory.csv", "best_plan.csv")

    best_plan: pd.DataFrame
    """`day`, `count`, and any `zone` and `date`, of each release in the cheapest plan for the same deadline, if any."""

    @property
    def notes(self) -> list[str]:
        """Where the schedule breaks the release rules."""
        return self.details["notes"]

    def _write_files(self, folder: Path) -> None:
        write_table(self.trajectory, folder / "trajectory.csv")
        write_table(self.best_plan, folder / "best_plan.csv")


def evaluate(releases: PathOrFrame | Records, problem: ReleaseProblem | None = None) -> Evaluation:
    """Find whether and when a schedule reaches the target, how surely, and how it compares with the best plan.

    `releases` is a DataFrame or a path; to name its columns, give what `read_releases` returns. The schedule need
    not keep the problem's release rules, nor end within `release.max_days`.
    """
    releases = releases if isinstance(releases, Records) else read_releases(releases)
    started, problem = time.perf_counter(), anchor(problem or KnownProblem(), releases)
    site = problem.site
    check_stage(releases, problem)
    placed, given = place(releases, site, surroundings=False), problem
    log = release_log(placed, site)
    if given.release.evenly:  # That binds the best plan, and a log is taken as it stands.
        problem = replace(given, release=replace(given.release, evenly=False))
    last = max(log.last, 1) + problem.release.delay  # the day on which the last release acts
    schedule = lengthen(log.counts if problem.rules.zones else log.totals, max(problem.max_days, last))

    days = _arrival(problem, schedule)
    deadline = days or len(schedule)
    schedule = lengthen(schedule, deadline)

    onward = follow_onward(problem, [schedule[: max(days or 0, last)]])

    # Scenarios that need a log's later releases are on time too. With no arrival there is no day to keep.
    due = max(days, last) if days else None
    risk = Risk(problem, np.array([schedule, schedule]), np.array([due or last, days or last]))
    (by_due, by_arrival), established = risk.on_time.mean(axis=1), risk.establishes[0].mean()
    best = _best(given, deadline)
    plan = best.plan(deadline) if best and best.status == "found" else None
    zoned = None if plan is None else given.by_zone(plan)

    used = problem.rules.cut(schedule, np.array(deadline))
    details = {
        "days": days,
        "date": site.date(days) if days and site.start_date else None,
        "total": placed.records.table["count"].sum(),
        "released": used.sum(),
        "establishes": problem.nominal.persists[0] and not onward.dies_out[0],
        "protects_from": onward.protects_from[0],
        "fades_on": (days and onward.fades_on[0]) or None,
        "reliability": by_due if days else established,
        "reliability_day": due,
        "reliability_on_arrival": by_arrival if days else None,
        "established_share": established,
        "deadline": deadline,
        "best_released": None if plan is None else plan.sum(),
        "best_days": None if plan is None else len(plan),
        "notes": [*placed.notes, *_spread_out(log), *_breaches(problem, schedule)],
    }
    if problem.priced:
        details |= {"cost": problem.price(used), "total_cost": problem.price(schedule)}
        details["best_cost"] = None if plan is None else given.price(plan)
    details = plain(details)
    return Evaluation(
        problem=given,
        records=(placed.records,),
        schedule=problem.by_zone(schedule).sum(axis=1),
        trajectory=tabulate(problem, follow(problem.nominal, site, schedule)),
        status="found" if days else "infeasible",
        verdict=[
            *_achievement(problem, details),
            _reliability(problem, details),
            best.message if best and best.status == "declined" else _comparison(problem, details),
            *past_note(site),
        ],
        details=details,
        seconds=time.perf_counter() - started,
        evaluations=best.evaluations if best else 0,
        best_plan=_releases(problem, zoned),
    )


def _arrival(problem: ReleaseProblem, schedule: np.ndarray) -> int | None:
    """The first day in the target, which may come long after the last release."""
    # Waiting takes no state into the basin.
    for horizon in (
        [len(schedule)] if problem.target_name == "basin" else [len(schedule), max(MOST_DAYS, len(schedule))]
    ):
        if (day := problem.verify(lengthen(schedule, horizon)[None])[0]) <= horizon:
            return int(day)
    return None


def _best(problem: ReleaseProblem, deadline: int) -> Result | None:
    """What `direct` finds for the deadline, or `None` if the rules leave no day to release on."""
    try:
        shorter = replace(problem, release=replace(problem.release, max_days=min(deadline, MOST_DAYS)))
    except InputError:
        return None
    slow = problem.site.open or problem.site.seasonal  # There, each deadline takes a pass of its own.
    best, error = attempt(
        shorter, Direct(days=[shorter.max_days] if slow else "all"), seed=0, budget=None, progress=False
    )
    if error:
        raise error
    return best


def _releases(problem: ReleaseProblem, plan: np.ndarray | None) -> pd.DataFrame:
    plan = np.zeros((0, 1), np.int64) if plan is None else plan
    days, zones = np.nonzero(plan)
    table = pd.DataFrame({"day": days + 1, "count": plan[days, zones]})
    if problem.site.boundaries:
        table.insert(1, "zone", np.array(problem.site.boundaries.names, object)[zones])
    if problem.site.start_date:
        table["date"] = [str(problem.site.date(day)) for day in table["day"]]
    return table


def _spread_out(log: Log) -> Iterator[str]:
    if len(log.points):
        yield (
            f"{log.points[:, COUNT].sum():,.0f} mosquitoes were let go at points, or in a zone with no access. Here "
            "each release is spread evenly over the nearest zone with access. Only `fit` keeps them where they lie."
        )


def _breaches(problem: ReleaseProblem, schedule: np.ndarray) -> Iterator[str]:
    rules, site, zoned = problem.rules, problem.site, problem.by_zone(schedule)
    schedule, firsts = zoned.sum(axis=1), np.arange(0, len(zoned), rules.period)
    visits, blocks = np.add.reduceat(1 * (zoned > 0), firsts).max(axis=1), np.add.reduceat(schedule, firsts)
    if len(over := np.flatnonzero(schedule > rules.period * problem.capacity * (1 + 1e-9))):
        area = " site.hectares is 1: if the site is larger, give its area." if site.hectares == 1 else ""
        yield (
            f"{len(over):,} release{' is' if len(over) == 1 else 's are'} over the limit of {rules.limit:,} "
            f"(release.capacity={problem.capacity:.12g} × release.period={rules.period}). The largest is "
            f"{schedule.max():,.0f} on {name_day(site, int(schedule.argmax()) + 1)}.{area}"
        )
    elif rules.zones and blocks[visits == 1].max(initial=0) > rules.period * problem.capacity * (1 + 1e-9):
        first = firsts[(blocks * (visits == 1)).argmax()] + 1
        yield f"On days {first} to {first + rules.period - 1}, the zones together pass the limit of {rules.limit:,}."
    if len(shut := np.flatnonzero(schedule * ~replace(rules, max_days=len(schedule)).open)):
        yield (
            f"{len(shut):,} release{' falls' if len(shut) == 1 else 's fall'} on a day that release.weekdays or "
            f"release.closed rules out, first on {name_day(site, int(shut[0]) + 1)}."
        )
    if len(crowded := np.flatnonzero(visits > 1)):
        first = crowded[0] * rules.period + 1
        yield (
            f"{len(crowded):,} block{'s' * (len(crowded) > 1)} of release.period={rules.period} days "
            f"hold{'s' * (len(crowded) == 1)} more than one release, first days {first} to {first + rules.period - 1}."
        )


def _achievement(problem: ReleaseProblem, details: dict[str, Any]) -> list[str]:
    target = problem.target_words
    if problem.uncertainty:
        target += f" in {100 * problem.uncertainty.reliability:g}% of scenarios"
    days, released, total = details["days"], f"{details['released']:,.0f}", f"{details['total']:,.0f}"
    if days:
        part = "all" if released == total else f"{released} of"
        arrival = (
            f"The schedule reaches {target} on {name_day(problem.site, days)}, with {part} its {total} mosquitoes."
        )
    else:
        within = f" within {MOST_DAYS:,} days" if details["establishes"] else ""
        arrival = f"The schedule does not reach {target}{within}. It releases {total} mosquitoes."
    lines = [
        arrival,
        f"After its last release the infection {'establishes' if details['establishes'] else 'dies out'}.",
    ]
    if (protects := details["protects_from"]) is not None:
        lines.append(f"It protects from {name_day(problem.site, protects) if protects else 'the start'}.")
    if fades := details["fades_on"]:
        lines.append(
            f"The target is lost again on {name_day(problem.site, fades)}. To ask for more, raise target.hold."
        )
    return lines


def _reliability(problem: ReleaseProblem, details: dict[str, Any]) -> str:
    start = f"Reliability under field uncertainty: {details['reliability']:.1%} of scenarios"
    days, due = details["days"], details["reliability_day"]
    if not days and problem.site.open:
        return f"{start} are protected within five years of the last release."
    if not days:
        return f"{start} reach the target at any time."
    when = f"day {due:,}"
    if due > days:
        when = f"the last release on {when} ({details['reliability_on_arrival']:.1%} by day {days:,})"
    return f"{start} arrive by {when}, and the infection establishes in {details['established_share']:.1%}."


def _comparison(problem: ReleaseProblem, details: dict[str, Any]) -> str:
    best, released, deadline = details["best_released"], details["released"], details["deadline"]
    rules = f"release.period={problem.rules.period} and release.capacity={problem.capacity:.12g}"
    if best is None:
        return f"No plan that keeps {rules} arrives by day {deadline:,}."
    start = f"With {rules}, the best plan for day {deadline:,} releases {best:,}"
    if problem.priced:
        ours, theirs = (problem.cost.words(details[name]) for name in ("best_cost", "cost"))
        return f"{start} and costs {ours}. This schedule has cost {theirs} by then."
    if not details["days"] or not released:
        return f"{start}."
    if abs(best - released) < 0.5:
        return f"{start}: the same as this schedule."
    change = f"{abs(best / released - 1):.1%} {'fewer' if best < released else 'more'}"
    return f"{start}: {change} than the {released:,.0f} that this schedule has released by then."
