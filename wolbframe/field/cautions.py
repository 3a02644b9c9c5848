"""Says where a fit should not be trusted, and what would mend it."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from wolbframe.field.estimation import Estimate
from wolbframe.field.likelihood import DENSITY, Likelihood, wild_density
from wolbframe.field.reading import Records
from wolbframe.field.reading.grid import fold
from wolbframe.field.scatter import autocorrelation, runs
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.uncertainty import DISPERSAL

WIDE = 4  # An interval whose ends differ by more than this factor says little.
WIDE_DISPERSAL = 1.5  # What a border costs goes nearly with its square.
SPREAD_TRAPS = "That takes months of traps, inside the release area and around it. Until then, leave it out of --vary."


def cautions(problem: ReleaseProblem, table: pd.DataFrame, likelihood: Likelihood, found: Estimate) -> list[str]:
    """The warnings about a fit. `table` has a row a trap date, with its `positive`."""
    warnings = poor_fit(found)
    if early := table["positive"][table.index.to_numpy().clip(min=0) < likelihood.first_day].sum():
        who = f"{early:,}" if likelihood.counted else "Some"
        warnings.append(
            f"{who} tested positive before the first release, where the model has none, and play no part in the "
            "fit. Check the dates and the release log, or give site.infected if the infection was there already."
        )
    if not likelihood.used.any():
        return [
            *warnings,
            "The data cannot determine any parameter: every trap record lies before the first release. "
            "The values shown are the given ones, and the forecast is a guess around them. Check the dates, or add "
            "later trap results.",
        ]
    warnings += _undetermined(likelihood, found)
    warnings += _runs(found)
    warnings += _settings(problem, likelihood, found)
    return warnings


def unlike_filters(releases: Records, traps: Records) -> Iterator[str]:
    """Warn of a column that both files have, and by which only one was filtered."""
    for one, other in permutations([releases.account, traps.account]):
        unfiltered = set(map(fold, other.names)) - set(map(fold, other.filters.values()))
        for condition, column in one.filters.items():
            if fold(column) in unfiltered and [column] != one.columns.get("date"):
                yield (
                    f"{condition} filters only the {'releases' if one is releases.account else 'traps'}, though the "
                    f"other file has a column {column} too. Read both with the same `where`."
                )


def _rough(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _label(name: str) -> str:
    """A fitted quantity as a sentence names it."""
    return {DENSITY: "the wild density", DISPERSAL: "the dispersal"}.get(name, f"model.{name}")


def _undetermined(likelihood: Likelihood, found: Estimate) -> Iterator[str]:
    axes, dates = likelihood.axes, len(np.unique(likelihood.days))
    if not likelihood.positive.any():
        yield "No mosquito tested positive after the first release. Check --positive, and that the traps are on site."
    if dates <= len(axes):
        yield (
            f"Too few trap dates follow the first release ({dates}) to test the fit or to measure the noise that a "
            f"date's traps share, so the intervals may be too narrow. Give at least {len(axes) + 3}."
        )
    for axis, (low, high), unlimited in zip(axes, found.intervals, found.unlimited, strict=True):
        advice = "Add trap results from during the releases." if axis.name == DENSITY else "Leave it out of --vary."
        advice = SPREAD_TRAPS if axis.name == DISPERSAL else advice
        start = f"The data cannot determine {_label(axis.name)}"
        if unlimited.all():
            yield f"{start}: every value searched fits about as well. {advice}"
        elif unlimited.any():
            side, end = ("lower", axis.low) if unlimited[0] else ("upper", axis.high)
            more = f" {advice}" * (axis.name == DISPERSAL)
            yield f"{start} fully: they set no {side} limit, and the search for one stopped at {_rough(end)}.{more}"
        elif high - low > (
            np.log(WIDE_DISPERSAL if axis.name == DISPERSAL else WIDE) / axis.bend if axis.bend else 0.5
        ):
            span = f"{_rough(axis.value(low))} to {_rough(axis.value(high))}"
            yield f"{start} closely: it may lie anywhere from {span}. {advice}"
    if lost := [_label(axis.name) for axis, traced in zip(axes, found.traced, strict=True) if not traced.all()]:
        yield f"The interval of {' and of '.join(lost)} could not be followed to its end, and is too narrow. Vary less."
    for i, j in combinations(range(len(axes)), 2):
        if abs(correlation := found.correlation[i, j]) > 0.95:
            yield (
                f"The data cannot tell {_label(axes[i].name)} from {_label(axes[j].name)} (correlation "
                f"{correlation:.2f}): a change in one makes up for the other. Leave {axes[j].name} out of --vary."
            )


def poor_fit(found: Estimate) -> list[str]:
    """The line that the verdict opens with, if the model misses the traps badly."""
    line = (
        f"Poor fit: the model is off by {100 * found.miss:.0f} percentage points beyond sampling noise, so do not rely "
        "on its figures or on a plan made from them. The intervals are widened for it. Check that the traps lie in "
        "the release area (--where chooses them), check the model, or fit more with --vary."
    )
    return [line] if found.miss else []


def _runs(found: Estimate) -> Iterator[str]:
    if not found.miss and runs(found.residuals):
        alike = autocorrelation(found.residuals)
        yield (
            f"The model runs above or below the traps for several dates on end (autocorrelation {alike:.2f}). The "
            "intervals take dates to be independent, so they may be too narrow. Check the records and the model, or "
            "fit more with --vary."
        )


def _settings(problem: ReleaseProblem, likelihood: Likelihood, found: Estimate) -> Iterator[str]:
    model, site = problem.model, problem.site
    density = likelihood.axes[0].value(found.point[0])
    usual = wild_density(
        model.substitute({name: getattr(type(model), name, value) for name, value in model.parameters().items()})
    )
    if site.hectares == 1 and not found.unlimited[0].any() and not usual / 5 < density < 5 * usual:
        yield (
            f"site.hectares is 1, and {density:,.0f} wild adults on one hectare is far from the model's usual "
            f"{usual:,.0f}. If the releases covered another area, give it with site.hectares."
        )
    if site.wild is not None or model.initial_wild is not None:
        source = "This model" if site.wild is None else "site.wild"
        yield f"{source} fixes the wild adults at the start. The fitted density is the one that they settle to."
