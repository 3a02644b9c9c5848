"""The keys under `uncertainty`, and the sets of parameters that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wolbframe.errors import InputError, check_number, suggest
from wolbframe.models import Model

MOST_SCENARIOS = 65_536


@dataclass(frozen=True)
class Uncertainty:
    """How far the true parameters may be from the model's, and how sure a plan must be."""

    spread: float = 0.1
    """Each of the model's `uncertain` parameters is uniform within this share of its value."""
    reliability: float = 0.95
    """The share of scenarios that must arrive."""
    ranges: Mapping[str, Any] = field(default_factory=dict)
    """The least and the most of any parameter, in place of `spread`."""
    scenarios: int = 1024
    """How many the search sees. Four times as many others measure the reported reliability."""
    seed: int = 0
    """Of the scenarios, so that runs with different seeds still solve one problem."""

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


def ranges(model: Model, uncertainty: Uncertainty) -> dict[str, tuple[float, float]]:
    """The least and the most of each parameter that varies."""
    values = model.parameters()
    spans = {}
    for name in model.uncertain or [name for name in values if model.bounds(name) != (0, 1)]:
        ends = values[name] * (1 + uncertainty.spread * np.array([-1, 1]))
        spans[name] = np.sort(np.clip(ends, *model.bounds(name))).tolist()
    for name, given in uncertainty.ranges.items():
        if name not in values:
            raise InputError(f"uncertainty.ranges.{name} is no parameter of this model. {suggest(name, values)}")
        try:
            for end in given:
                replace(model, **{name: end})
        except InputError as error:
            raise InputError(f"uncertainty.ranges.{name}={list(given)} goes too far: {error}") from error
        spans[name] = given
    return {name: (spans[name][0], spans[name][1]) for name in values if name in spans}


def draw(model: Model, uncertainty: Uncertainty, count: int, stream: int) -> list[Model]:
    """Models whose parameters cover their ranges evenly. Each `stream` is independent of the others."""
    from scipy.stats.qmc import Sobol

    spans = ranges(model, uncertainty)
    low, high = np.reshape(list(spans.values()), (-1, 2)).T
    sobol = Sobol(max(len(spans), 1), rng=np.random.default_rng([uncertainty.seed, stream]))
    points = sobol.random_base2((count - 1).bit_length())[:count, : len(spans)]
    return [model.substitute(dict(zip(spans, row, strict=True))) for row in (low + points * (high - low)).tolist()]
