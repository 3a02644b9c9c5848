"""Turns a target into margins of (state, constants), so that one compiled function serves every scenario."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from wolbframe.errors import InputError
from wolbframe.models import Model
from wolbframe.simulation import checks
from wolbframe.simulation.ensemble import Region
from wolbframe.targets.base import Target

UNDEFINED = -1e3  # added to the margins of a scenario for which the target cannot be prepared


def region(target: Target, model: Model, models: Sequence[Model]) -> Region:
    """The target for `model`, in a scenario for each of `models`. The basin's border is not yet part of it."""
    usual = _prepared(target, model)
    outline, usual_numbers = _outline(usual), _numbers(usual)
    rows = []
    for each in models:
        try:
            own = _prepared(target, each)
        except Exception:  # It may have no saddle, say. The scenario then counts as a failure.
            own = None
        numbers = [0.0, *_numbers(own)] if _outline(own) == outline else [UNDEFINED, *usual_numbers]
        rows.append([*each.parameters().values(), *numbers])
    return Region(_margins(usual, model), np.array(rows, float), target.hold, coverage=target.coverage)


def check_target(target: Target, model: Model) -> None:
    """The quick checks of a target's code, which every run makes first."""
    first, second = (checks.call(target, "prepare", _prepared, target, model) for _ in range(2))
    if _outline(first) != _outline(second):
        checks.refuse(target, "prepare", "must give only numbers, arrays, and tuples or dataclasses of these.")
    margins, constants = _margins(first, model), [*model.parameters().values(), 0.0, *_numbers(first)]
    wild = np.array(model.equilibria().wild, float)
    checks.check_function(target, "margin", lambda _, *given: margins(*given), wild, constants)
    if not (target.lasting or len(margins(wild, constants))):
        checks.refuse(target, "margin", "gives an empty tuple, so it asks for nothing.")


def _prepared(target: Target, model: Model) -> Target:
    prepared = copy(target)
    found: Any = prepared.prepare(model)
    if not (found is None or isinstance(found, Mapping | Target)):
        raise InputError(f"{type(target).__name__}.prepare gives a {type(found).__name__}. Give a dict of attributes.")
    vars(prepared).update(vars(found) if isinstance(found, Target) else found or {})
    return prepared


def _margins(target: Target, model: Model) -> Callable[[Any, Any], Any]:
    """The constants are the model's parameters, then 0 or `UNDEFINED`, then the target's own numbers."""
    names, filled = list(model.parameters()), (None, target, model)

    def margins(state: Any, constants: Any) -> Any:
        nonlocal filled
        if filled[0] is not constants:
            own = iter(constants[len(names) + 1 :])
            parameters = dict(zip(names, constants[: len(names)], strict=True))
            filled = constants, _replaced(target, lambda _: next(own)), model.substitute(parameters)
        found = filled[1].margin(filled[2], state)
        if found is None:
            return None
        return [each + constants[len(names)] for each in (found if isinstance(found, tuple | list) else [found])]

    return margins


def _numbers(target: Target | None) -> list[float]:
    numbers: list[float] = []
    _replaced(target, numbers.append)
    return numbers


def _outline(target: Target | None) -> str:
    """All of a prepared target but its numbers."""
    return repr(_replaced(target and vars(target), lambda _: None, flat=True))


def _replaced(value: Any, change: Callable[[float], Any], flat: bool = False) -> Any:
    """A copy in which each float, however deep, has been through `change`. If `flat`, arrays become their shapes."""
    if isinstance(value, float | np.floating):
        return change(float(value))
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        if flat:
            return value.shape
        cells = np.fromiter(map(change, value.ravel().tolist()), object, value.size).reshape(value.shape)
        return cells.astype(float) if all(isinstance(cell, float) for cell in cells.flat) else cells
    if isinstance(value, dict):
        return {key: _replaced(each, change, flat) for key, each in value.items()}
    if type(value) in (tuple, list):
        return type(value)(_replaced(each, change, flat) for each in value)
    if is_dataclass(value) and not isinstance(value, type):
        other = copy(value)
        vars(other).update(_replaced(vars(value), change, flat))
        return other
    return value
