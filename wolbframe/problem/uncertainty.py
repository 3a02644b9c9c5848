"""The keys under `uncertainty`, and the sets of parameters that they stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wolbframe.errors import InputError, check_number, suggest
from wolbframe.models import Model
from wolbframe.options import ADDED, Usual
from wolbframe.sites import Site

SCENARIOS, SCENARIOS_ON_CELLS, MOST_SCENARIOS = 1024, 32, 65_536
DISPERSAL = "dispersal"  # The site's, but it varies like a parameter, and a variant of the model carries its own.


@dataclass(frozen=True)
class Uncertainty:
    """How far the true parameters may be from the model's, and how sure a plan must be."""

    spread: float = 0.1
    """Each of the model's `uncertain` parameters is uniform within this share of its value."""
    reliability: float = 0.95
    """The share of scenarios that must arrive."""
    ranges: Mapping[str, Any] = field(default_factory=dict)
    """The least and the most of any parameter or of the site's `dispersal`, in place of `spread`."""
    scenarios: int = Usual(SCENARIOS)
    """How many the search sees: 1,024, or 32 where there are cells. Four times as many others measure a plan."""
    seed: int = 0
    """Of the scenarios, so that runs with different seeds still solve one problem."""
    draws: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False, repr=False, metadata=ADDED)
    """For some parameters, a value in each of some joint draws, in place of `spread`. `ranges` then choose among them.

    The search sees the first `scenarios` draws, and the rest measure the reported reliability.
    """

    def __post_init__(self) -> None:
        check_number("uncertainty.spread", self.spread, 0, 0.99)
        check_number("uncertainty.reliability", self.reliability, 0, 1, above=True)
        check_number("uncertainty.scenarios", self.scenarios, 1, MOST_SCENARIOS, whole=True)
        check_number("uncertainty.seed", self.seed, whole=True)
        for name, ends in self.ranges.items():
            key = f"uncertainty.ranges.{name}"
            if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
                raise InputError(f"{key}={ends} is not a range. Give the least and the most, such as [0.9,1].")
            for end in ends:
                check_number(key, end, -1e300)
            if ends[0] > ends[1]:
                raise InputError(f"{key}={list(ends)} runs backwards. Give the least first.")
        ranges = {name: (float(low), float(high)) for name, (low, high) in sorted(self.ranges.items())}
        object.__setattr__(self, "ranges", ranges)
        object.__setattr__(self, "draws", {name: _column(name, each) for name, each in sorted(self.draws.items())})
        if len(lengths := {len(each): name for name, each in self.draws.items()}) > 1:
            counts = " and ".join(f"{name} has {length:,}" for length, name in lengths.items())
            raise InputError(f"In uncertainty.draws, {counts} values. Give each parameter one for every draw.")


def _column(name: str, values: Any) -> tuple[float, ...]:
    key = f"uncertainty.draws.{name}"
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not 0 < len(values) <= 5 * MOST_SCENARIOS:
        raise InputError(f"{key} is not a list of 1 to {5 * MOST_SCENARIOS:,} numbers. Give its value in each draw.")
    for value in values:
        check_number(key, value, -1e300)
    return tuple(map(float, values))


def on_site(uncertainty: Uncertainty, model: Model, site: Site) -> Uncertainty:
    """With the site's usual number of scenarios, unless one was given."""
    for group, given in (("ranges", uncertainty.ranges), ("draws", uncertainty.draws)):
        if DISPERSAL in given and DISPERSAL not in model.parameters() and not site.open:
            raise InputError(
                f"uncertainty.{group}.dispersal has no effect on a closed site. Add site.dispersal=17 or site.map=FILE."
            )
    usual = Usual(SCENARIOS_ON_CELLS if site.open else SCENARIOS)
    unset = isinstance(uncertainty.scenarios, Usual) and uncertainty.scenarios != usual
    return replace(uncertainty, scenarios=usual) if unset else uncertainty


def _kept_draws(uncertainty: Uncertainty) -> np.ndarray:
    """Those within the ranges, shaped (draws, parameters)."""
    table = np.array(list(uncertainty.draws.values())).T
    for column, name in enumerate(uncertainty.draws):
        values, (low, high) = table[:, column], uncertainty.ranges.get(name, (-np.inf, np.inf))
        if not len(table := table[(low <= values) & (values <= high)]):
            raise InputError(
                f"uncertainty.ranges.{name}={[low, high]} holds none of uncertainty.draws, which run from "
                f"{values.min():.4g} to {values.max():.4g}. Widen it, or give it to `wolbframe fit` for new draws."
            )
    return table


def ranges(model: Model, uncertainty: Uncertainty) -> dict[str, tuple[float, float]]:
    """The least and the most of each parameter that varies."""
    values = model.parameters()
    spans = {}
    for name in model.uncertain or [name for name in values if model.bounds(name) != (0, 1)]:
        ends = values[name] * (1 + uncertainty.spread * np.array([-1, 1]))
        spans[name] = np.sort(np.clip(ends, *model.bounds(name))).tolist()
    drawn = {name: (min(each), max(each)) for name, each in uncertainty.draws.items()}
    if drawn.keys() >= spans.keys() > set() and uncertainty.spread not in (0, Uncertainty.spread):
        raise InputError(
            f"uncertainty.spread={uncertainty.spread:g} has no effect, as uncertainty.draws sets all that it would "
            "vary. Give it to `wolbframe fit` for new draws."
        )
    for group, given in (("ranges", uncertainty.ranges), ("draws", drawn)):
        for name, span in given.items():
            _check_span(model, f"uncertainty.{group}.{name}", name, span)
    spans |= uncertainty.ranges
    if drawn:
        spans |= {name: (each.min(), each.max()) for name, each in zip(drawn, _kept_draws(uncertainty).T, strict=True)}
    return {name: (float(spans[name][0]), float(spans[name][1])) for name in (*values, DISPERSAL) if name in spans}


def _check_span(model: Model, key: str, name: str, span: Sequence[float]) -> None:
    if name not in (*model.parameters(), DISPERSAL):
        raise InputError(f"{key} is no parameter of this model. {suggest(name, [*model.parameters(), DISPERSAL])}")
    try:
        for end in span:
            replace(model, **{name: end}) if name in model.parameters() else Site(dispersal=end)
    except InputError as error:
        raise InputError(f"{key}={list(span)} goes too far: {error}") from error


def draw(model: Model, uncertainty: Uncertainty, count: int, stream: int) -> list[Model]:
    """Models whose parameters cover their ranges evenly, or follow the draws. Each `stream` is apart from the others.

    Stream 0 repeats the draws if they are fewer than `count`. The others have those that it leaves, if it leaves any.
    """
    from scipy.stats.qmc import Sobol

    spans = ranges(model, uncertainty)
    low, high = np.reshape(list(spans.values()), (-1, 2)).T
    sobol = Sobol(max(len(spans), 1), rng=np.random.default_rng([uncertainty.seed, stream]))
    rows = low + sobol.random_base2((count - 1).bit_length())[:count, : len(spans)] * (high - low)
    if uncertainty.draws:
        table = _kept_draws(uncertainty)
        if stream and len(table) > uncertainty.scenarios:
            table = table[uncertainty.scenarios :]
            rows = rows[: len(table)]
        rows[:, [list(spans).index(name) for name in uncertainty.draws]] = table[np.arange(len(rows)) % len(table)]
    return [model.substitute(dict(zip(spans, row, strict=True))) for row in rows.tolist()]
