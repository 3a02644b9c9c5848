"""What a population model states, and what follows from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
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
    moving: ClassVar[tuple[str, ...]] = ()
    """Any other states that move on an open site. Those of `wild` and `infected` always do."""
    density: ClassVar[str | None] = None
    """The parameter that sets how many mosquitoes a hectare carries, which `fit` adjusts."""
    uncertain: ClassVar[tuple[str, ...]] = ()
    """The parameters that `uncertainty.spread` varies; by default, all that are not probabilities."""
    targets: ClassVar[tuple[str, ...]] = ("basin",)
    """The default target first. List `secure` if it makes sense for a model of more than two states."""
    capacity: ClassVar[float] = 750
    """The default `release.capacity`, for one hectare."""
    max_days: ClassVar[int] = 60
    """The default `release.max_days`."""
    initial_wild: ClassVar[float | None] = None
    """The default `site.wild`, for one hectare, if it is not the wild equilibrium."""
    repeats_after: ClassVar[float | None] = None
    """The days after which equations that depend on `t` repeat. The start is then on the wild population's cycle."""

    def __post_init__(self) -> None:
        for name in _limits(type(self)):
            self.check_parameter(name, getattr(self, name))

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
        return self._found_equilibria

    @cached_property
    def _found_equilibria(self) -> Equilibria:
        return find_equilibria(self)

    @staticmethod
    def thermal_response(celsius: np.ndarray) -> Mapping[str, np.ndarray]:
        """The factor on each parameter at these temperatures, for `site.temperature`; 0 where the response ends."""
        return {}

    def infected_share(self, state: np.ndarray) -> np.ndarray:
        """The share that traps would find infected. The states run along the first axis."""
        infected = self.count(self.infected, state)
        return infected / (infected + self.count(self.wild, state))

    def count(self, names: Sequence[str], state: np.ndarray) -> np.ndarray:
        """The sum of the named states, which run along the first axis."""
        return sum(state[self.states.index(name)] for name in names)  # type: ignore[return-value]

    def parameters(self) -> dict[str, float]:
        """The fields of type `float`: those that can be uncertain or fitted."""
        return {name: float(getattr(self, name)) for name in _limits(type(self))}

    def bounds(self, name: str) -> tuple[float, float]:
        """The least and the most that a parameter can be."""
        limits = _limits(type(self))[name]
        return limits["low"], limits.get("high", math.inf)

    def check_parameter(self, name: str, value: float) -> None:
        """Refuse a value that a parameter cannot have."""
        check_number(f"model.{name}", value, **_limits(type(self))[name])

    def substitute(self, values: Mapping[str, Any]) -> Self:
        """A copy with other parameters, unchecked, so that they may be arrays or symbols."""
        other, kept = copy(self), vars(self)
        # What a `cached_property` holds was worked out from the old parameters.
        vars(other).clear()
        vars(other).update({name: kept[name] for name in kept.keys() - _cached(type(self))}, **values)
        return other

    def require_bistable(self) -> Equilibria:
        """The equilibria, or an error that says why releases have no threshold to cross."""
        found = self.equilibria()
        if found.saddle is None:
            values = ", ".join(f"model.{name}={value:.6g}" for name, value in self.parameters().items())
            lines = [f"These parameters are not bistable. {found.reason}", *[f"Given: {values}."] * bool(values)]
            if not type(self).__module__.startswith("wolbframe.") and np.any(found.wild):
                lines.append(
                    "If the model is meant to have no threshold, give it a target of its own: target=module:Class."
                )
            raise InputError("\n".join(lines))
        return found


def equations(model: Model) -> Callable[[Any, Any, Any], Sequence[Any]]:
    """`derivatives` as a function of (t, state, parameters), with these in the order of `model.parameters()`."""
    names, given, current = list(model.parameters()), None, model

    def derivatives(t: Any, state: Any, parameters: Any) -> Sequence[Any]:
        nonlocal given, current
        if parameters is not given:
            given, current = parameters, model.substitute(dict(zip(names, parameters, strict=True)))
        return current.derivatives(t, state)

    return derivatives


@cache
def _limits(kind: type[Model]) -> dict[str, dict[str, Any]]:
    return {
        each.name: {"low": -math.inf} | {key: each.metadata[key] for key in each.metadata.keys() & _LIMITS}
        for each in fields(kind)
        if each.type in (float, "float")
    }


@cache
def _cached(kind: type[Model]) -> set[str]:
    return {name for name in dir(kind) if isinstance(getattr(kind, name, None), cached_property)}


_LIMITS = {"low", "high", "above"}
MODELS = Registry("model", "wolbframe.models", Model)
