"""Finds the usual slips in a user's model or target, and points to her line."""

import ast
import inspect
import linecache
import textwrap
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any, NoReturn
from unittest.mock import patch

import numpy as np

from wolbframe.errors import InputError, describe, suggest
from wolbframe.models import Model
from wolbframe.models.base import equations

_SYMBOLS = (
    "The states, the parameters and `t` are in turn numbers, arrays and symbols. Use NumPy's functions in place of "
    "those of `math`, np.maximum, np.minimum or np.where in place of `if`, `max` and `min`, and one state at a time."
)


class Slip(InputError):
    """A plugin's code is wrong. The message shows its line."""


def check_model(model: Model) -> None:
    """The quick checks, which every run makes first."""
    _check_names(model)
    size, wild = len(model.states), 1000.0 * np.isin(model.states, model.wild)  # as the search for equilibria begins
    added = call(model, "release", model.release)
    if np.shape(added) != (size,):
        refuse(model, "release", f"gives {_amount(added)}. It needs one for each of the {size} states.")
    if not (np.isfinite(added).all() and min(added) >= 0 < max(added)):
        refuse(model, "release", f"gives {list(added)}. Each must be 0 or more, and one above 0.")
    if type(model).equilibria is not Model.equilibria:
        found = call(model, "equilibria", model.equilibria)
        if _shape(getattr(found, "wild", None)) != (size,):
            refuse(model, "equilibria", f"must give an Equilibria, whose states each have {size} counts.")
        wild = np.array(found.wild, float) if np.any(found.wild) else wild
    check_function(model, "derivatives", equations(model), wild, list(model.parameters().values()), size)


def check_function(
    owner: object,
    method: str,
    work: Callable[[Any, Any, Any], Any],
    wild: np.ndarray,
    constants: Sequence[float],
    size: int | None = None,
) -> None:
    """Check a function of (t, state, constants) of `size` values on numbers, at `wild` and on symbols."""
    mixed, given = wild / 2 + wild.sum() * np.linspace(0.01, 0.05, len(wild)), np.array(constants, float)
    with np.errstate(all="ignore"):
        values = call(owner, method, work, 1.0, mixed.copy(), given)
    if values is None:
        refuse(owner, method, "gives nothing. It lacks a `return`.")
    if size is not None and _shape(values) != (size,):
        refuse(owner, method, f"gives {_amount(values)}. It needs one for each of the {size} states.")
    if len(_shape(values)) != 1:
        refuse(owner, method, "must give a number, or a tuple of numbers.")
    for state, where in ((mixed, "with wild and infected mosquitoes"), (wild, "with no infected mosquitoes")):
        _check_finite(owner, method, work, state, given, where)
    _check_symbols(owner, method, work, mixed, given, np.array(values, float))


def _check_names(model: Model) -> None:
    for attribute in ("states", "wild", "infected", "moving", "uncertain", "targets"):
        names = getattr(model, attribute, None)
        if names is None:
            refuse(model, attribute, f'is missing. Add a line such as {attribute} = ("x",).')
        if isinstance(names, str):
            refuse(model, attribute, f'is a string, and must be a tuple. One name needs a comma: ("{names}",).')
        if len(set(names)) < len(names) or not (len(names) or attribute in ("moving", "uncertain")):
            refuse(model, attribute, f"is {names}. It needs at least one name, and none twice.")
    parameters = list(model.parameters())
    for attribute, names, known, kind in (
        ("wild", model.wild, model.states, "state"),
        (
            "infected",
            model.infected,
            [name for name in model.states if name not in model.wild],
            "state that is not wild",
        ),
        ("moving", model.moving, model.states, "state"),
        ("uncertain", model.uncertain, parameters, "parameter of type float"),
        ("density", [model.density] if model.density else [], [each.name for each in fields(model)], "parameter"),
    ):
        for name in names:
            if name not in known:
                refuse(model, attribute, f"names {name}, which is no {kind}. {suggest(name, known)}")


def _check_finite(
    owner: object, method: str, work: Callable[..., Any], state: np.ndarray, constants: np.ndarray, where: str
) -> None:
    with np.errstate(all="ignore"):
        if np.isfinite(np.array(call(owner, method, work, 0.0, state.copy(), constants), float)).all():
            return
    fault = f"is not a number {where}, at the state {state.tolist()}: 0/0, say. Divide by a sum that cannot be 0."
    try:
        with np.errstate(invalid="raise", divide="raise", over="raise"):
            work(0.0, state.copy(), constants)
    except ArithmeticError as error:
        refuse(owner, method, fault, error)
    refuse(owner, method, fault)


def _check_symbols(
    owner: object, method: str, work: Callable[..., Any], state: np.ndarray, constants: np.ndarray, values: np.ndarray
) -> None:
    import casadi

    from wolbframe.simulation.symbolic import record

    fault = f"cannot be compiled. {_SYMBOLS}"
    try:
        traced = record(work, len(state), len(constants))
        if np.allclose(
            traced(1.0, state, constants).full().ravel(), values, atol=1e-11 * np.abs(values).max(initial=0)
        ):
            finite = [
                traced.instruction_constant(k)
                for k in range(traced.n_instructions())
                if traced.instruction_id(k) == casadi.OP_CONST
            ]
            if not np.isnan(finite).any():
                return
        # `math.exp` turns a symbol into NaN with no error. With one, the traceback has the line.
        with patch.object(casadi.SX, "__float__", side_effect=TypeError):
            record(work, len(state), len(constants))
    except Exception as error:
        refuse(owner, method, fault, error)
    refuse(owner, method, fault)


def call(owner: object, method: str, work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except InputError:
        raise
    except Exception as error:
        refuse(owner, method, f"raises {describe(error)}", error)


def _shape(values: Any) -> tuple[int, ...]:
    try:
        return np.array(values, float).shape
    except (TypeError, ValueError):
        return ()


def _amount(values: Any) -> str:
    shape = _shape(values)
    if len(shape) == 1:
        return f"{shape[0]} value{'s' * (shape[0] != 1)}"
    return "nothing, as it lacks a `return`" if values is None else f"{values!r}, which is no tuple of numbers"


def refuse(owner: object, member: str, fault: str, error: BaseException | None = None) -> NoReturn:
    frames = traceback.extract_tb(error.__traceback__) if error else []
    own = [(each.filename, each.lineno) for each in frames if _is_users(each.filename, owner)]
    place = own[-1] if own else _definition(type(owner), member)
    shown = ""
    if place and place[1]:
        shown = f"\n  {place[0]}, line {place[1]}\n    {linecache.getline(place[0], place[1]).strip()}".rstrip()
    raise Slip(f"{type(owner).__name__}.{member} {fault}{shown}") from None


def _is_users(file: str, owner: object) -> bool:
    """Whether a file holds a method of the plugin's own classes."""
    classes = [kind for kind in type(owner).__mro__ if not kind.__module__.startswith("wolbframe.")]
    codes = [getattr(member, "__code__", None) for kind in classes for member in vars(kind).values()]
    return file != "<string>" and any(code and code.co_filename == file for code in codes)


def _definition(kind: type, member: str) -> tuple[str, int] | None:
    """The line of a method's last `return` or else its `def`, of an attribute, or of the class."""
    owner = next((base for base in kind.__mro__ if member in vars(base)), kind)
    function = vars(owner).get(member)
    source = function if inspect.isfunction(function) else owner
    with suppress(OSError, TypeError, SyntaxError):
        lines, first = inspect.getsourcelines(source)
        tree = ast.parse(textwrap.dedent("".join(lines))).body[0]
        if source is function:
            found = [node.lineno for node in ast.walk(tree) if isinstance(node, ast.Return)]
        else:
            statements = [each for each in ast.iter_child_nodes(tree) if isinstance(each, ast.Assign | ast.AnnAssign)]
            names = [node for each in statements for node in ast.walk(each) if isinstance(node, ast.Name)]
            found = [node.lineno for node in names if node.id == member and isinstance(node.ctx, ast.Store)]
        return inspect.getfile(source), first - 1 + max(found, default=tree.lineno)
    return None
