"""Fits a site's wild density, and any further parameters, to its trap results, and forecasts from there."""

import datetime
import time
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field import continuation, scoring
from wolbframe.field.cautions import cautions, poor_fit, unlike_filters
from wolbframe.field.draws import draw_parameters
from wolbframe.field.estimation import Estimate, estimate
from wolbframe.field.findings import Findings, follow, tabulate
from wolbframe.field.forecast import HORIZON, forecast
from wolbframe.field.forecast import verdict as forecast_verdict
from wolbframe.field.likelihood import DENSITY, Likelihood, wild_density
from wolbframe.field.reading import PathOrFrame, Records, read_releases, read_traps
from wolbframe.field.stage import check_stage
from wolbframe.field.timeline import align, anchor, cutoff, daily, day_numbers, lengthen, name_day, past_note
from wolbframe.models import Model
from wolbframe.options import plain
from wolbframe.problem import KnownProblem, ReleaseProblem, Site, UncertainProblem
from wolbframe.results.files import write_table
from wolbframe.sites import MOST_DAYS
from wolbframe.targets import establishes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Findings):
    """A fitted site. Its `trajectory` also has `share_low` and `share_high`, from the ends of the intervals."""

    command = "fit"
    files = ("fit.csv", "trajectory.csv", "forecast.csv", "predictions.csv", continuation.CONFIG)

    model: Model
    """With the fitted values."""
    table: pd.DataFrame
    """`date`, `tested`, `positive` and the `predicted` share, indexed by day. With no dates, `date` is the day.

    For shares alone the counts are empty, and there is a `share`.
    """
    parameters: pd.DataFrame
    """The `estimate`, and the `low` and `high` end of its 95% interval, indexed by name."""
    remaining: UncertainProblem | None
    """The rest of the campaign, ready for `solve`; `None` if it cannot be planned, and then a warning says why."""
    planner: dict[str, Any] = field(default_factory=lambda: {"strategy": {"name": "direct"}})
    """The keys of `plan.yaml` that say how to search."""
    _: KW_ONLY
    forecast: pd.DataFrame
    """`date`, the median `share`, and the `low` and `high` end of its 90% band, indexed by day."""
    forecast_if_stopped: pd.DataFrame | None
    """The same without the releases that are still to come; `None` if there are none."""
    held_out: pd.DataFrame
    """As `table`, for the traps after `until`. `predicted`, `low` and `high` are the forecast's."""
    predictions: pd.DataFrame
    """As `table` and `held_out`, for each trap row, with its `row` in the file."""
    draws: pd.DataFrame
    """The sets of parameters behind the forecast, a row each."""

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
        write_table(self.forecast, folder / "forecast.csv")
        write_table(self.predictions, folder / "predictions.csv")
        if self.remaining:
            state = ", ".join(f"{name} = {count:,.1f}" for name, count in self.details["last_record"]["state"].items())
            comments = [
                *self.verdict,
                f"The state at the last record, for the whole site: {state}.",
                "Each scenario is one of uncertainty.draws, and reaches its own such state by site.past_releases.",
                f"The draws set {', '.join(self.draws)}, whatever `model` says. To change those, fit again.",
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
    until: datetime.date | str | int | None = None,
) -> Fit:
    """Fit the wild density, and the parameters named in `vary`, to the traps, and forecast the infected share.

    `releases` and `traps` are DataFrames or paths; to name their columns, give what `read_releases` and `read_traps`
    return. A trap's result is set against the model at the end of its date. With `until`, a date or a day, later
    releases are the plan, and later traps only score the forecast.
    """
    releases = releases if isinstance(releases, Records) else read_releases(releases)
    traps = align(traps if isinstance(traps, Records) else read_traps(traps), releases)
    started, problem = time.perf_counter(), anchor(problem or KnownProblem(), releases, traps)
    site = problem.site
    check_stage(releases, problem)
    rows, counted = _trap_rows(traps, site), "share" not in traps.table
    dates, log = rows.groupby("day")[["tested", "positive"]].sum(), daily(releases, site)
    dates.insert(0, "date", _dates(site, dates.index))
    last = MOST_DAYS if until is None else cutoff(until, site, releases)
    table, later = dates.loc[:last].copy(), dates.loc[last + 1 :]
    if table.empty:
        first = name_day(site, dates.index[0])
        raise InputError(f"--until={until} leaves no trap to fit: the first is on {first}. Give that or later.")
    days = table.index.to_numpy().clip(min=0)
    schedule = lengthen(log if until is None else np.trim_zeros(log[: max(last, 0)], "b"), max(days.max(), 1))
    if len(site.past_releases) + len(schedule) > MOST_DAYS:
        raise InputError(f"site.past_releases and the records together pass {MOST_DAYS:,} days. Give fewer.")

    listed = ",".join([vary] if isinstance(vary, str) else vary).replace(",", " ").split()
    names = [name.removeprefix("model.") for name in listed]
    tested, positive = table["tested"].to_numpy(), table["positive"].to_numpy()
    likelihood = Likelihood(problem, names, schedule, days, tested, positive, counted=counted)
    between_traps = _between_traps(rows.loc[rows.index <= last, ["tested", "positive"]]) if counted else np.nan
    found = estimate(likelihood, between_traps)
    model = likelihood.model(found.point) if likelihood.used.any() else problem.model
    scenario, parameters = problem.scenarios_for([model]), _parameters(model, likelihood, found)
    parameters.loc[DENSITY] *= _mean_over_steady(problem, model)

    # It runs on until all that is out has acted.
    acted = follow(scenario, lengthen(schedule, len(schedule) + problem.release.delay))
    states = acted[: len(schedule) + 1]
    trajectory = tabulate(problem, states)
    band = likelihood.curves(np.vstack([found.point, *found.ends]), trajectory["day"].to_numpy())
    trajectory["share_low"], trajectory["share_high"] = np.nanmin(band, axis=0), np.nanmax(band, axis=0)
    table["predicted"] = model.infected_share(states[days].T)

    draws = draw_parameters(problem, likelihood, found, between_traps)
    today, horizon = days.max() if until is None else len(schedule), days.max() + HORIZON
    ahead = forecast(problem, draws, log, today, max(horizon, dates.index.max()))
    later = later.join(ahead.curve.rename(columns={"share": "predicted"})).fillna(0)

    warnings, remaining = [*cautions(problem, table, likelihood, found), *unlike_filters(releases, traps)], None
    if found.unlimited[0, 1]:
        warnings.append("The rest of the campaign cannot be planned while the wild density has no upper limit.")
    else:
        remaining, doubt = _hand_on(problem, model, draws, parameters.drop(DENSITY), schedule)
        warnings += [doubt] if doubt else []

    spare = len(found.residuals) - len(found.point)
    details = {
        DENSITY: parameters.loc[DENSITY, "estimate"],
        f"{DENSITY}_interval": parameters.loc[DENSITY, ["low", "high"]].tolist(),
        "parameters": parameters.drop(DENSITY).to_dict("index"),
        "monthly_rmse": scoring.monthly_error(table[likelihood.used], site),
        "dispersion_between_traps": between_traps,
        "dispersion_between_dates": found.residuals @ found.residuals / spare if spare > 0 else None,
        "last_record": {
            "day": len(schedule),
            "date": site.start_date and site.date(len(schedule)),
            "state": dict(zip(model.states, states[-1] * site.hectares, strict=True)),
            "wild": model.count(model.wild, states[-1]) * site.hectares,
            "infected": model.count(model.infected, states[-1]) * site.hectares,
            "infected_share": model.infected_share(states[-1]),
            "establishes": establishes(scenario, acted[-1:], len(acted) - 1)[0],
        },
        "forecast": ahead.details,
        "held_out": scoring.score(later, site, likelihood.worth) if len(later) else None,
        "share_noise": None if counted else 0.5 / np.sqrt(likelihood.worth),
        "warnings": warnings,
    }
    return Fit(
        problem=problem,
        records=(releases, traps),
        schedule=lengthen(log, len(schedule)),
        trajectory=trajectory,
        status="found",
        verdict=_verdict(site, plain(details), found),
        details=plain(details),
        seconds=time.perf_counter() - started,
        evaluations=likelihood.evaluations,
        model=model,
        table=_as_given(table, counted),
        parameters=parameters,
        remaining=remaining,
        forecast=_dated(ahead.curve.loc[1:horizon], site),
        forecast_if_stopped=None if ahead.stopped is None else _dated(ahead.stopped.loc[1:horizon], site),
        held_out=_as_given(later, counted),
        predictions=_as_given(_predictions(rows, pd.concat([table, later])), counted),
        draws=draws,
    )


def _trap_rows(traps: Records, site: Site) -> pd.DataFrame:
    """Each trap's `row`, `tested` and `positive`, indexed by day. A share with no count stands as a sample of one."""
    table = traps.table.assign(tested=1, positive=traps.table["share"]) if "share" in traps.table else traps.table
    numbers = table.index if traps.rows is None or len(traps.rows) != len(table) else traps.rows
    return table[["tested", "positive"]].assign(row=numbers).set_axis(pd.Index(day_numbers(traps, site), name="day"))


def _as_given(table: pd.DataFrame, counted: bool) -> pd.DataFrame:
    """A table for the user, who must not be shown counts that nobody made."""
    return table if counted else table.assign(share=table["positive"] / table["tested"], tested=np.nan, positive=np.nan)


def _predictions(rows: pd.DataFrame, dates: pd.DataFrame) -> pd.DataFrame:
    table = rows.join(dates[["date", "predicted"]]).sort_values("row", kind="stable", ignore_index=True)
    return table[["row", "date", "tested", "positive", "predicted"]]


def _dates(site: Site, days: pd.Index) -> pd.Index:
    return pd.to_datetime([site.date(day) for day in days]) if site.start_date else days


def _dated(curve: pd.DataFrame, site: Site) -> pd.DataFrame:
    return curve.assign(date=_dates(site, curve.index))[["date", *curve]].rename_axis("day")


def _hand_on(
    problem: ReleaseProblem, model: Model, draws: pd.DataFrame, fitted: pd.DataFrame, history: np.ndarray
) -> tuple[UncertainProblem | None, str]:
    """The rest of the campaign if it can be planned, and any warning about that."""
    scenario, cannot = problem.scenarios_for([model]), "The rest of the campaign cannot be planned"
    advice = "Fit fewer parameters, or add later trap results."
    if not (scenario.persists[0] and (scenario.bistable[0] or problem.site.seasonal)):
        fate = "spreads from any number" if scenario.persists[0] else "cannot persist"
        return None, f"{cannot}: at the fitted values the infection {fate}, so there is no threshold to cross. {advice}"
    try:
        remaining = continuation.remaining(problem, model, draws, fitted, history)
    except InputError as error:  # At the fitted values the target may be out of reach.
        return None, f"{cannot}. {error}"
    if (persists := continuation.persisting_share(remaining)) >= remaining.uncertainty.reliability:
        return remaining, ""
    doubt = f"the infection can persist in only {persists:.0%} of the draws that explain the traps"
    if persists < 0.5:
        return None, f"{cannot}: {doubt}. {advice}"
    return remaining, f"No plan can be as sure as uncertainty.reliability asks: {doubt}. Lower that. {advice}"


def _mean_over_steady(problem: ReleaseProblem, model: Model) -> float:
    """The wild adults' mean over the year, as a share of their equilibrium with no seasons."""
    if not (problem.site.seasonal and wild_density(model)):
        return 1.0
    untouched = replace(problem.site, wild=None, infected=0.0, past_releases=())
    year = follow(problem.scenarios_for([model.substitute({"initial_wild": None})], untouched), np.zeros(365))[1:]
    return float(model.count(model.wild, year.T).mean()) / wild_density(model)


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
    lines.append(f"At the fitted values, with no further release, the infection {fate}.")
    if (noise := details["share_noise"]) is not None:
        lines.append(
            "The traps give shares with no counts, so their noise was estimated from the data: a standard deviation "
            f"of {100 * noise:.1f} percentage points at a share of a half."
            if len(found.residuals) > len(found.point) + 1
            else "The traps give shares with no counts, on too few dates to estimate their noise. It is taken as large."
        )
    lines += [*past_note(site), *forecast_verdict(site, details["forecast"])]
    return lines + ([scoring.verdict(details["held_out"])] if details["held_out"] else [])
