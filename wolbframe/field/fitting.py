"""Fits a site's wild density, and any further parameters, to its trap results, and forecasts from there."""

import datetime
import time
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.field import continuation, scoring
from wolbframe.field.campaign import Campaign
from wolbframe.field.cautions import cautions
from wolbframe.field.draws import draw_parameters, variants
from wolbframe.field.estimation import Estimate, estimate
from wolbframe.field.findings import Findings, follow, tabulate
from wolbframe.field.forecast import HORIZON, forecast
from wolbframe.field.grid.fitted_map import FittedMap
from wolbframe.field.grid.lagging import by_zone
from wolbframe.field.likelihood import DENSITY, Likelihood, wild_density
from wolbframe.field.log import Log
from wolbframe.field.reading import PathOrFrame, Records, read_releases, read_traps
from wolbframe.field.summary import verdict
from wolbframe.field.timeline import lengthen
from wolbframe.field.trapping import as_given, by_date, dates
from wolbframe.models import Model
from wolbframe.options import plain
from wolbframe.problem import KnownProblem, ReleaseProblem, Site, UncertainProblem
from wolbframe.problem.uncertainty import DISPERSAL
from wolbframe.results.files import write_table
from wolbframe.results.progress import progress_bar
from wolbframe.simulation.scenarios import LONG_RUN, TRACE
from wolbframe.sites.cells import usual_side
from wolbframe.targets import establishes

FINER = 0.75  # A grid that is hardly finer is not worth a second fit.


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
    on_map: FittedMap | None
    """The traps and the fitted share on the map, if they have places on one."""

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
    progress: bool = False,
) -> Fit:
    """Fit the wild density, and the parameters named in `vary`, to the traps, and forecast the infected share.

    `releases` and `traps` are DataFrames or paths; to name their columns, give what `read_releases` and `read_traps`
    return. A trap's result is set against the model at the end of its date. With `until`, a date or a day, later
    releases are the plan, and later traps only score the forecast.
    """
    releases = releases if isinstance(releases, Records) else read_releases(releases)
    traps = traps if isinstance(traps, Records) else read_traps(traps)
    listed = ",".join([vary] if isinstance(vary, str) else vary).replace(",", " ").split()
    names = [name.removeprefix("model.").removeprefix("site.") for name in listed]
    with progress_bar(None, progress) as show:

        def estimated(problem: ReleaseProblem, description: str) -> tuple[Campaign, Likelihood, Estimate]:
            show(description=description)
            campaign = Campaign.of(releases, traps, problem, until)
            likelihood = campaign.likelihood(names)
            likelihood.on_progress = lambda runs: show(completed=runs)
            return campaign, likelihood, estimate(likelihood, campaign.scatter(campaign.seen))

        started = time.perf_counter()
        campaign, likelihood, found = estimated(problem or KnownProblem(), "Fitting")
        if finer := _finer(campaign.problem, likelihood, found):
            campaign, likelihood, found = estimated(finer, "Fitting on a finer grid")
        return _findings(campaign, likelihood, found, started, show)


def _finer(problem: ReleaseProblem, likelihood: Likelihood, found: Estimate) -> ReleaseProblem | None:
    """The problem with the fitted dispersal, if the traps show one that is too short for the grid."""
    site, names = problem.site, [axis.name for axis in likelihood.axes]
    if site.cell or not site.map or DISPERSAL not in names:
        return None
    place = names.index(DISPERSAL)
    most = likelihood.axes[place].value(found.intervals[place, 1])
    if usual_side(site.hectares, most, disc=False) > FINER * site.side:
        return None
    return replace(problem, site=replace(site, dispersal=float(f"{most:.2g}")))


def _findings(
    campaign: Campaign, likelihood: Likelihood, found: Estimate, started: float, show: Callable[..., None]
) -> Fit:
    """All that follows from the estimate."""
    problem, site, history, counted = campaign.problem, campaign.problem.site, campaign.history, campaign.counted
    tally = likelihood.tally
    best = likelihood.model(found.point) if likelihood.used.any() else problem.model
    parameters = _parameters(best, likelihood, found)
    parameters.loc[DENSITY] *= _mean_over_steady(problem, best)
    states, establishes = _course(problem, best, history)
    trajectory = tabulate(problem, states)
    ends = likelihood.curves(np.vstack([found.point, *found.ends]), trajectory["day"].to_numpy())
    trajectory["share_low"], trajectory["share_high"] = np.nanmin(ends, axis=0), np.nanmax(ends, axis=0)
    seen = campaign.fitted(best, states)
    table, scatter = by_date(seen), campaign.scatter(seen)

    show(description="Drawing parameters")
    draws = draw_parameters(problem, likelihood, found, scatter)
    show(description="Forecasting")
    horizon = max(table.index.max(), 0) + HORIZON
    ahead = forecast(problem, draws, campaign.log, campaign.today, max(horizon, campaign.rows.index.max()), tally)
    unseen, later = campaign.foreseen(variants(problem.model, draws), ahead.curve, tally)

    model, remaining = replace(best), None  # That leaves any fitted dispersal behind, as it is the site's.
    warnings = [*cautions(problem, table, likelihood, found), *campaign.notes]
    if found.unlimited[0, 1]:
        warnings.append("The rest of the campaign cannot be planned while the wild density has no upper limit.")
    else:
        remaining, doubt = continuation.hand_on(problem, model, draws, parameters.drop(DENSITY), history)
        warnings += [doubt] if doubt else []

    spare = len(found.residuals) - len(found.point)
    used = table[table.index.to_numpy().clip(min=0) >= likelihood.first_day]
    details = {
        DENSITY: parameters.loc[DENSITY, "estimate"],
        f"{DENSITY}_interval": parameters.loc[DENSITY, ["low", "high"]].tolist(),
        "parameters": parameters.drop(DENSITY).to_dict("index"),
        "monthly_rmse": scoring.monthly_error(used, site),
        "dispersion_between_traps": scatter,
        "dispersion_between_dates": found.residuals @ found.residuals / spare if spare > 0 else None,
        "last_record": {
            "day": len(history),
            "date": site.start_date and site.date(len(history)),
            "state": dict(zip(model.states, states[-1] * site.hectares, strict=True)),
            "wild": model.count(model.wild, states[-1]) * site.hectares,
            "infected": model.count(model.infected, states[-1]) * site.hectares,
            "infected_share": model.infected_share(states[-1]),
            "establishes": establishes,
        },
        "forecast": ahead.details,
        "held_out": scoring.score(later, site, likelihood.worth) if len(later) else None,
        "share_noise": None if counted else 0.5 / np.sqrt(likelihood.worth),
        **({"zones": by_zone(seen, np.fmax(scatter, 1) / likelihood.worth)} if "zone" in seen else {}),
        **({"left_out": campaign.left_out} if site.map else {}),
        "warnings": warnings,
    }
    rows = pd.concat([seen, unseen]) if len(unseen) else seen
    predictions = rows.sort_values("row", kind="stable", ignore_index=True)
    return Fit(
        problem=problem,
        records=tuple(each.records for each in campaign.placed),
        schedule=lengthen(campaign.log.totals, len(history)),
        trajectory=trajectory,
        status="found",
        verdict=verdict(site, plain(details), found),
        details=plain(details),
        seconds=time.perf_counter() - started,
        evaluations=likelihood.evaluations,
        model=model,
        table=as_given(table, counted),
        parameters=parameters,
        remaining=remaining,
        forecast=_dated(ahead.curve.loc[1:horizon], site),
        forecast_if_stopped=None if ahead.stopped is None else _dated(ahead.stopped.loc[1:horizon], site),
        held_out=as_given(later, counted),
        predictions=as_given(predictions[["row", "date", "tested", "positive", "predicted"]], counted),
        draws=draws,
        on_map=FittedMap.of(problem, best, campaign.log, rows, campaign.last) if "zone" in rows else None,
    )


def _course(problem: ReleaseProblem, model: Model, history: Log) -> tuple[np.ndarray, bool]:
    """A mean hectare's states from the start to the last record, and whether the infection establishes from there."""
    acted = len(history) + problem.release.delay  # By then all that is out has acted.
    if problem.site.open:
        from wolbframe.field.grid_replay import GridReplay

        states = GridReplay(problem, [model], lambda _: None).means(history.through(acted + LONG_RUN)).clip(min=0)
        return states[: len(history) + 1], bool(model.infected_share(states[-1]) > TRACE)
    scenario = problem.scenarios_for([model])
    states = follow(scenario, problem.site, history.through(acted).totals)
    return states[: len(history) + 1], establishes(scenario, states[-1:], acted)[0]


def _dated(curve: pd.DataFrame, site: Site) -> pd.DataFrame:
    return curve.assign(date=dates(site, curve.index))[["date", *curve]].rename_axis("day")


def _mean_over_steady(problem: ReleaseProblem, model: Model) -> float:
    """The wild adults' mean over the year, as a share of their equilibrium with no seasons."""
    if not (problem.site.seasonal and wild_density(model)):
        return 1.0
    site = Site(**{key: getattr(problem.site, key) for key in ("start_date", "abundance", "season", "temperature")})
    year = follow(problem.scenarios_for([model.substitute({"initial_wild": None})], site), site, np.zeros(365))[1:]
    return float(model.count(model.wild, year.T).mean()) / wild_density(model)


def _parameters(model: Model, likelihood: Likelihood, found: Estimate) -> pd.DataFrame:
    """The density, the model's parameter that gives it at the other fitted values, and those others."""
    ends = [likelihood.model(np.r_[place, found.point[1:]]) for place in found.intervals[0]]
    name = str(model.density)
    rows = {
        DENSITY: [wild_density(each) for each in (model, *ends)],
        name: [getattr(model, name), *sorted(getattr(each, name) for each in ends)],
    }
    for axis, point, places in zip(likelihood.axes[1:], found.point[1:], found.intervals[1:], strict=True):
        rows[axis.name] = [getattr(model, axis.name, axis.value(point)), *map(axis.value, places)]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "low", "high"])
