"""The report of one run: its front, and what follows from each plan on it."""

from pathlib import Path
from typing import Any

import numpy as np

from wolbframe.problem.uncertainty import ranges
from wolbframe.report.page import write_page
from wolbframe.results.follow_on import FollowOn
from wolbframe.results.portrait import adults, portrait
from wolbframe.results.result import Result
from wolbframe.sites import MOST_DAYS, Site
from wolbframe.sites.seasons import by_day

SEASONAL_YEARS = 3  # that the charts show, every few days, where the populations never settle


def write_report(result: Result, follow_on: FollowOn | None, path: Path) -> None:
    """Write the page. With no `follow_on` there is no plan, and it says why."""
    data = _data(follow_on) if follow_on else None
    settings = {
        f"{group}.{name}".removesuffix(".name").rstrip("."): value
        for group, values in result.config.items()
        for name, value in (values if isinstance(values, dict) else {"": values}).items()
        if value not in (None, [], {})
    }
    write_page("run.html", path, result=result, follow_on=follow_on, data=data, settings=settings)


def _data(follow_on: FollowOn) -> dict[str, Any]:
    """All that the page's script draws."""
    problem, risk, onward, site = follow_on.problem, follow_on.risk, follow_on.onward, follow_on.problem.site
    times, influence = _times(follow_on), risk.influence()
    populations = adults(problem.model, onward.states[:, times]) * site.hectares
    bands = follow_on.bands(times) if problem.uncertainty else None
    plans = [_plan(follow_on, days) for days in follow_on.result.front["days"]]
    for row, place in enumerate(follow_on.rows):
        plans[place] |= {
            "label": follow_on.labels(row),
            "populations": _rounded(populations[row]),
            "shares": onward.shares[row, times].round(4),
            "band": None if bands is None else _rounded(bands[row]),
            "protects": onward.protects_from[row],
            "settles": follow_on.settles_on[row],
            "diesOut": onward.dies_out[row],
            "fades": onward.fades_on[row],
            "onTime": risk.on_time[row].mean(),
            "establishes": risk.establishes[row].mean(),
            "influence": {name: round(values[row], 3) for name, values in influence.items()},
        }
    data = {
        "plans": plans,
        "varies": bool(ranges(problem.model, risk.uncertainty)),
        "marks": {name: follow_on.rows[row] for name, row in follow_on.marks.items()},
        "reliability": follow_on.result.front["reliability"].tolist() if problem.uncertainty else None,
        "times": times,
        "plane": _plane(follow_on, populations),
        "secure": problem.allows("secure"),
        "timing": problem.release.timing,
        "survival": problem.release.survival,
        "delay": problem.release.delay,
        "costAxis": problem.priced and f"Cost ({problem.cost.currency})".removesuffix(" (None)"),
        "startDate": site.start_date,
        "season": _season(site, times[-1]),
        "finalShare": follow_on.final_share,
        "protectiveShare": onward.protection.share,
        "protectiveArea": onward.protection.coverage if site.open else None,
    }
    if site.open:
        from wolbframe.report.run_map import add_map  # A closed site's report is spared its imports.

        add_map(data, follow_on)
    return data


def _plan(follow_on: FollowOn, days: int) -> dict[str, Any]:
    """What is known of every plan, followed or not."""
    problem, plan = follow_on.problem, follow_on.result.plan(days)
    zoned, cost = problem.by_zone(plan), float(problem.price(plan))
    return {
        "days": days,
        "releases": [(day + 1, count) for day, count in enumerate(zoned.sum(axis=1)) if count],
        "visits": np.count_nonzero(zoned),
        "cost": cost,
        "price": problem.cost.words(cost),
        "label": "",
        "diesOut": False,
        "fades": 0,
    }


def _times(follow_on: FollowOn) -> np.ndarray:
    """Every day while the releases matter, and then fewer until the slowest plan has settled or faded."""
    last = follow_on.onward.shares.shape[1] - 1
    near = min(int(1.5 * follow_on.days[-1]) + 8, last)
    if follow_on.final_share is None:
        far = np.clip(max(near + 365 * SEASONAL_YEARS, 1.15 * follow_on.onward.fades_on.max()), near, last)
        return np.union1d(np.arange(near), np.linspace(near, far, 160).astype(int))
    far = np.clip(1.15 * max(day or MOST_DAYS for day in follow_on.settles_on), near, last)
    return np.union1d(np.arange(near), np.geomspace(near, far, 70).astype(int))


def _plane(follow_on: FollowOn, populations: np.ndarray) -> dict[str, Any] | None:
    """The phase plane's landmarks. Under seasons, or with no threshold, there are none."""
    problem = follow_on.problem
    if problem.site.seasonal or problem.site.open or not problem.nominal.bistable[0]:
        return None
    wild = adults(problem.model, problem.nominal.wild[0])[0] * problem.site.hectares
    x_max, y_max = 1.15 * np.maximum(populations.max(axis=(0, 1)), wild) + [0, 1.15 * follow_on.schedules.max()]
    plane = portrait(problem, x_max, y_max)
    curves = {name: _rounded(getattr(plane, name)) for name in ("wild", "saddle", "infected", "separatrix")}
    return curves | {"nullclines": [[_rounded(line) for line in lines] for lines in plane.nullclines]}


def _season(site: Site, days: int) -> dict[str, Any] | None:
    """The first of the site's seasons, as a share of its highest, to draw behind the charts."""
    named = {"abundance": site.abundance, "temperature": site.temperature} | {
        f"factor on {name}": values for name, values in site.season.items()
    }
    for name, monthly in named.items():
        if monthly:
            low, high, times = 0 if name == "abundance" else min(monthly), max(monthly), np.arange(0, days + 4, 3)
            heights = (by_day(site, monthly, times + 1) - low) / (high - low or 1)
            return {"label": f"{name}, {low:g} to {high:g}", "points": np.column_stack([times, heights.round(3)])}
    return None


def _rounded(values: np.ndarray) -> Any:
    """Five figures are more than a chart can show, and keep the page small."""
    unit = 10.0 ** (4 - np.floor(np.log10(np.abs(values).clip(min=1e-3))))
    return np.where(unit >= 1, np.round(values * unit) / unit, np.round(values)).tolist()
