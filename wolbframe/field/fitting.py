"""Fits a site's wild density, and any further parameters, to its trap results."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field import continuation
from wolbframe.field.cautions import WIDE, cautions, poor_fit, unlike_filters
from wolbframe.field.estimation import Estimate, estimate
from wolbframe.field.findings import Findings, follow, tabulate
from wolbframe.field.likelihood import DENSITY, Likelihood, wild_density
from wolbframe.field.reading import PathOrFrame, Records, read_releases, read_traps
from wolbframe.field.stage import check_stage
from wolbframe.field.timeline import align, anchor, daily, day_numbers, lengthen, name_day, past_note
from wolbframe.models import Model
from wolbframe.options import plain
from wolbframe.problem import KnownProblem, ReleaseProblem, Site, UncertainProblem
from wolbframe.results.files import write_table
from wolbframe.simulation.scenarios import Scenarios
from wolbframe.sites import MOST_DAYS
from wolbframe.targets import establishes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Findings):
    """A fitted site. Its `trajectory` also has `share_low` and `share_high`, from the ends of the intervals."""

    command = "fit"

    model: Model
    """With the fitted values."""
    table: pd.DataFrame
    """`date`, `tested`, `positive` and the `predicted` share, indexed by day. With no dates, `date` is the day."""
    parameters: pd.DataFrame
    """The `estimate`, and the `low` and `high` end of its 95% interval, indexed by name."""
    remaining: UncertainProblem | None
    """The rest of the campaign, ready for `solve`; `None` if it cannot be planned, and then a warning says why."""
    planner: dict[str, Any] = field(default_factory=lambda: {"strategy": {"name": "direct"}})
    """The keys of `plan.yaml` that say how to search."""

    @property
    def warnings(self) -> list[str]:
        """Where the fit should not be trusted."""
        return self.details["warnings"]

    @property
    def further_warnings(self) -> list[str]:
        """Those that the verdict does not already give."""
        return [warning for warning in self.warnings if warning not in self.verdict]

    def _write_files(self, folder: Path) -> None:
        write_table(self.table, folder / "fit.csv")
        write_table(self.trajectory, folder / "trajectory.csv")
        if self.remaining:
            state = ", ".join(f"{name} = {count:,.1f}" for name, count in self.details["last_record"]["state"].items())
            comments = [
                *self.verdict,
                f"The state at the last record, for the whole site: {state}.",
                "Each scenario reaches its own such state by replaying site.past_releases.",
                *(f"Warning: {warning}" for warning in self.further_warnings),
                f"This file is for the rest of the campaign. Plan it with: wolbframe --config {continuation.CONFIG}",
            ]
            continuation.write_config(self.remaining, self.planner, comments, folder)


def fit(
    releases: PathOrFrame | Records,
    traps: PathOrFrame | Records,
    problem: ReleaseProblem | None = None,
    *,
    vary: str | Iterable[str] = (),
) -> Fit:
    """Fit the wild density, and the parameters named in `vary`, to the numbers tested and positive.

    `releases` and `traps` are DataFrames or paths; to name their columns, give what `read_releases` and `read_traps`
    return. A trap's result is set against the model at the end of its date.
    """
    releases = releases if isinstance(releases, Records) else read_releases(releases)
    traps = align(traps if isinstance(traps, Records) else read_traps(traps), releases)
    started, problem = time.perf_counter(), anchor(problem or KnownProblem(), releases, traps)
    site = problem.site
    check_stage(releases, problem)
    rows = traps.table[["tested", "positive"]].set_axis(pd.Index(day_numbers(traps, site), name="day"))
    table = rows.groupby("day").sum()
    days = table.index.to_numpy().clip(min=0)
    schedule = lengthen(daily(releases, site), days.max())
    if len(site.past_releases) + len(schedule) > MOST_DAYS:
        raise InputError(f"site.past_releases and the records together pass {MOST_DAYS:,} days. Give fewer.")

    listed = ",".join([vary] if isinstance(vary, str) else vary).replace(",", " ").split()
    names = [name.removeprefix("model.") for name in listed]
    likelihood = Likelihood(problem, names, schedule, days, table["tested"].to_numpy(), table["positive"].to_numpy())
    between_traps = _between_traps(rows)
    found = estimate(likelihood, between_traps)
    model = likelihood.model(found.point) if likelihood.used.any() else problem.model
    scenario, parameters = problem.scenarios_for([model]), _parameters(model, likelihood, found)
    parameters.loc[DENSITY] *= _mean_over_steady(problem, model)

    states = follow(scenario, schedule)
    trajectory = tabulate(problem, states)
    band = likelihood.curves(np.vstack([found.point, *found.ends]), trajectory["day"].to_numpy())
    trajectory["share_low"], trajectory["share_high"] = np.nanmin(band, axis=0), np.nanmax(band, axis=0)
    table.insert(0, "date", pd.to_datetime([site.date(day) for day in table.index]) if site.start_date else table.index)
    table["predicted"] = model.infected_share(states[days].T)

    warnings, remaining = [*cautions(problem, table, likelihood, found), *unlike_filters(releases, traps)], None
    if found.unlimited[0, 1]:
        warnings.append("The rest of the campaign cannot be planned while the wild density has no upper limit.")
    elif not (scenario.persists[0] and (scenario.bistable[0] or site.seasonal)):
        fate = "spreads from any number" if scenario.persists[0] else "cannot persist"
        warnings.append(
            f"The rest of the campaign cannot be planned: at the fitted values the infection {fate}, so there is no "
            "threshold to cross. Fit fewer parameters, or add later trap results."
        )
    else:
        ranges = {name: (row["low"], row["high"]) for name, row in parameters.drop(DENSITY).iterrows()}
        try:
            remaining = continuation.remaining(problem, model, ranges, schedule)
        except InputError as error:  # At the fitted values the target may be out of reach.
            warnings.append(f"The rest of the campaign cannot be planned. {error}")
    if remaining:
        if (persists := continuation.persisting_share(remaining)) < remaining.uncertainty.reliability:
            remaining = None
            warnings.append(
                "The rest of the campaign cannot be planned: the intervals are so wide that the infection can persist "
                f"in only {persists:.0%} of them. Fit fewer parameters, or add later trap results."
            )
        elif parameters.loc[DENSITY, "high"] > WIDE * parameters.loc[DENSITY, "low"]:
            warnings.append(
                f"A plan draws model.{model.density} evenly from its interval, and over one so wide that can make "
                "too little of high densities. Add uncertainty.reliability=1 to its command to cover them all."
            )

    spare = len(found.residuals) - len(found.point)
    details = {
        DENSITY: parameters.loc[DENSITY, "estimate"],
        f"{DENSITY}_interval": parameters.loc[DENSITY, ["low", "high"]].tolist(),
        "parameters": parameters.drop(DENSITY).to_dict("index"),
        "monthly_rmse": _monthly_error(table[likelihood.used], site),
        "dispersion_between_traps": between_traps,
        "dispersion_between_dates": found.residuals @ found.residuals / spare if spare > 0 else None,
        "last_record": {
            "day": len(schedule),
            "date": site.start_date and site.date(len(schedule)),
            "state": dict(zip(model.states, states[-1] * site.hectares, strict=True)),
            "wild": model.count(model.wild, states[-1]) * site.hectares,
            "infected": model.count(model.infected, states[-1]) * site.hectares,
            "infected_share": model.infected_share(states[-1]),
            "establishes": _establishes(problem, scenario, schedule),
        },
        "warnings": warnings,
    }
    return Fit(
        problem=problem,
        records=(releases, traps),
        schedule=schedule,
        trajectory=trajectory,
        status="found",
        verdict=_verdict(site, plain(details), found),
        details=plain(details),
        seconds=time.perf_counter() - started,
        evaluations=likelihood.evaluations,
        model=model,
        table=table,
        parameters=parameters,
        remaining=remaining,
    )


def _mean_over_steady(problem: ReleaseProblem, model: Model) -> float:
    """The wild adults' mean over the year, as a share of their equilibrium with no seasons."""
    if not (problem.site.seasonal and wild_density(model)):
        return 1.0
    untouched = replace(problem.site, wild=None, infected=0.0, past_releases=())
    year = follow(problem.scenarios_for([model.substitute({"initial_wild": None})], untouched), np.zeros(365))[1:]
    return float(model.count(model.wild, year.T).mean()) / wild_density(model)


def _establishes(problem: ReleaseProblem, scenario: Scenarios, schedule: np.ndarray) -> bool:
    """Whether the infection establishes once all that was put out has acted."""
    days = len(schedule) + problem.release.delay
    return bool(establishes(scenario, follow(scenario, lengthen(schedule, days))[-1:], days)[0])


def _between_traps(rows: pd.DataFrame) -> float:
    """The variance among the traps of one date over the binomial variance; NaN if no date has several to compare."""
    totals = rows.groupby("day").transform("sum")
    share = (totals["positive"] / totals["tested"]).to_numpy()
    mixed = (share > 0) & (share < 1)
    rows, share = rows[mixed], share[mixed]
    squares = (rows["positive"] - rows["tested"] * share) ** 2 / (rows["tested"] * share * (1 - share))
    freedom = len(rows) - rows.index.nunique()
    return squares.sum() / freedom if freedom else np.nan


def _parameters(model: Model, likelihood: Likelihood, found: Estimate) -> pd.DataFrame:
    """The density, the model's parameter that gives it at the other fitted values, and those others."""
    ends = [likelihood.model(np.r_[place, found.point[1:]]) for place in found.intervals[0]]
    name = str(model.density)
    rows = {
        DENSITY: [wild_density(each) for each in (model, *ends)],
        name: [getattr(model, name), *sorted(getattr(each, name) for each in ends)],
    }
    for axis, places in zip(likelihood.axes[1:], found.intervals[1:], strict=True):
        rows[axis.name] = [getattr(model, axis.name), *map(axis.value, places)]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "low", "high"])


def _monthly_error(table: pd.DataFrame, site: Site) -> float:
    """The root mean square, over calendar months or else runs of 30 days, of the share found less that predicted."""
    months = table["date"].dt.to_period("M") if site.start_date else (table["date"] - 1) // 30
    surplus = table["positive"] - table["tested"] * table["predicted"]
    return np.sqrt(((surplus.groupby(months).sum() / table["tested"].groupby(months).sum()) ** 2).mean())


def _verdict(site: Site, details: dict[str, Any], found: Estimate) -> list[str]:
    density, (low, high), last = details[DENSITY], details[f"{DENSITY}_interval"], details["last_record"]
    lines, unlimited = poor_fit(found), found.unlimited[0]
    if unlimited.all():
        lines.append("The traps do not determine the wild density.")
    elif unlimited.any():
        limit = f"at most {high:,.0f}" if unlimited[0] else f"at least {low:,.0f}"
        lines.append(f"The traps show only that there are {limit} wild adults a hectare.")
    else:
        claim = "The model comes closest with" if found.miss else "The site carries"
        mean = " on average over the year" * site.seasonal
        lines.append(f"{claim} {density:,.0f} wild adults a hectare{mean} (95% interval: {low:,.0f} to {high:,.0f}).")
    for name, row in details["parameters"].items():
        lines.append(f"model.{name} = {row['estimate']:.4g} ({row['low']:.4g} to {row['high']:.4g})")
    if (error := details["monthly_rmse"]) is not None:
        lines.append(f"The monthly root-mean-square error of the infected share is {error:.3f}.")
    lines.append(
        f"At the last record, {name_day(site, last['day'])}, the model has {last['wild']:,.0f} wild and "
        f"{last['infected']:,.0f} infected adults on the site, and an infected share of {last['infected_share']:.0%}."
    )
    fate = "establishes" if last["establishes"] else "dies out"
    return [*lines, f"At the fitted values, with no further release, the infection {fate}.", *past_note(site)]
