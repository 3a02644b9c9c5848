"""What a population model states, and what follows from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from wolbframe.errors import InputError, check_number
from wolbframe.models.equilibria import Equilibria, find_equilibria
from wolbframe.plugins import Registry


def rate(default: float) -> float:
    """Declare a parameter that is 0 or more."""
    return field(default=default, metadata={"low": 0})


def positive(default: float) -> float:
    """Declare a parameter that is above 0."""
    return field(default=default, metadata={"low": 0, "above": True})


def probability(default: float) -> float:
    """Declare a parameter from 0 to 1."""
    return field(default=default, metadata={"low": 0, "high": 1})


@dataclass(frozen=True)
class Model(ABC):
    """The mosquitoes of one hectare. A subclass is a frozen dataclass whose fields are its parameters."""

    states: ClassVar[tuple[str, ...]]
    """The names of the states, in the order of `derivatives`."""
    wild: ClassVar[tuple[str, ...]]
    """The states that count as wild adults."""
    infected: ClassVar[tuple[str, ...]]
    """The states that count as infected adults."""
    density: ClassVar[str | None] = None
    """The parameter that sets how many mosquitoes a hectare carries, which `fit` adjusts."""
    uncertain: ClassVar[tuple[str, ...]] = ()
    """The parameters that `uncertainty.spread` varies; by default, all that are not probabilities."""
    targets: ClassVar[tuple[str, ...]] = ("basin",)
    """The targets that make sense for this model, the default first."""
    capacity: ClassVar[float] = 750
    """The default `release.capacity`, for one hectare."""
    max_days: ClassVar[int] = 60
    """The default `release.max_days`."""
    initial_wild: ClassVar[float | None] = None
    """The default `site.wild`, for one hectare, if it is not the wild equilibrium."""

    def __post_init__(self) -> None:
        for name, limits in _limits(type(self)).items():
            check_number(f"model.{name}", getattr(self, name), **limits)

    @abstractmethod
    def derivatives(self, t: Any, state: Any) -> Sequence[Any]:
        """Each state's change a day, with no releases, `t` days after the start.

        Unpack `state`, and use arithmetic and NumPy's functions, with no `if` on a state or a parameter: these are in
        turn numbers, arrays and CasADi's symbols.
        """

    def release(self) -> Sequence[float]:
        """What one released mosquito adds to each state; by default, all to the first of `infected`."""
        return [float(name == self.infected[0]) for name in self.states]

    def equilibria(self) -> Equilibria:
        """The steady states, found numerically. Override this where there is a closed form: it is faster."""
        return find_equilibria(self)

    def infected_share(self, state: np.ndarray) -> np.ndarray:
        """The share that traps would find infected. The states run along the first axis."""
        infected = self.count(self.infected, state)
        return infected / (infected + self.count(self.wild, state))

    def count(self, names: Sequence[str], state: np.ndarray) -> np.ndarray:
        """The sum of the named states, which run along the first axis."""
        return np.sum([state[self.states.index(name)] for name in names], axis=0)

    def parameters(self) -> dict[str, float]:
        """The fields of type `float`: those that can be uncertain or fitted."""
        return {name: float(getattr(self, name)) for name in _limits(type(self))}

    def bounds(self, name: str) -> tuple[float, float]:
        """The least and the most that a parameter can be."""
        limits = _limits(type(self))[name]
        return limits["low"], limits.get("high", math.inf)

    def substitute(self, values: Mapping[str, Any]) -> Self:
        """A copy with other parameters, unchecked, so that they may be arrays or symbols."""
        other = copy(self)
        vars(other).update(values)
        return other

    def require_bistable(self) -> Equilibria:
        """The equilibria, or an error that says why releases have no threshold to cross."""
        found = self.equilibria()
        if found.saddle is None:
            values = ", ".join(f"model.{name}={value:.6g}" for name, value in self.parameters().items())
            raise InputError(f"These parameters are not bistable. {found.reason}\nGiven: {values}.")
        return found


@cache
def _limits(kind: type[Model]) -> dict[str, dict[str, Any]]:
    return {
        each.name: {"low": -math.inf} | {key: each.metadata[key] for key in each.metadata.keys() & _LIMITS}
        for each in fields(kind)
        if each.type in (float, "float")
    }


_LIMITS = {"low", "high", "above"}
MODELS = Registry("model", "wolbframe.models", Model)
