"""The checks of a model, and of a target on a model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wolbframe.errors import InputError, describe
from wolbframe.models import Model
from wolbframe.models.base import equations
from wolbframe.problem import KnownProblem
from wolbframe.results.solve import attempt
from wolbframe.simulation.checks import check_model
from wolbframe.simulation.lanes import is_batched
from wolbframe.strategies.direct import Direct
from wolbframe.targets import Target
from wolbframe.testing.result import CheckResult

SCHEDULES = 12  # on which the solvers are compared


@dataclass(frozen=True)
class _Halved(Target):
    """Stands in where a model has no threshold, so that its equations can still be tried."""

    def prepare(self, model: Model) -> dict[str, Any]:
        return {"usual": float(model.count(model.wild, model.equilibria().wild))}

    def margin(self, model: Model, state: Any) -> Any:
        return 0.5 - model.count(model.wild, state) / vars(self)["usual"]


def check_equations(model: Model, target: Target | None = None) -> Iterator[CheckResult]:
    """Run each check in turn. Those that build on one that fails are left out."""
    yield (result := _result("equations", check_model, model))
    if result.status == "failed":
        return
    if target is not None:
        yield (result := _result("margin", _margin, model, target))
    else:
        yield _result("no_negative_counts", _no_negative_counts, model)
        yield (result := _result("equilibria", _equilibria, model))
        yield _result("batches", _batches, model)
        target = _Halved() if result.status == "passed" and result.message else None
    if result.status == "failed":
        return
    try:
        problem = KnownProblem(model, target=target)
    except InputError as error:
        yield CheckResult("a_problem", "failed", str(error))
        return
    for check in (_solvers_agree, _gradients, *[_plans] * (not isinstance(target, _Halved))):
        yield _result(check.__name__[1:], check, problem)


def _result(name: str, check: Callable[..., str | None], *arguments: Any) -> CheckResult:
    try:
        return CheckResult(name, "passed", check(*arguments) or "")
    except (InputError, AssertionError) as failure:
        return CheckResult(name, "failed", str(failure))
    except Exception as error:
        return CheckResult(name, "failed", f"It raised {describe(error)}", error)


def _margin(model: Model, target: Target) -> None:
    """A problem makes the quick checks as it is built."""
    KnownProblem(model, target=target)


def _no_negative_counts(model: Model) -> None:
    """A state that is 0 must not fall."""
    rng, scale = np.random.default_rng(0), model.equilibria().wild.sum() or 1000.0
    for index, name in list(enumerate(model.states)) * 10:
        state = rng.uniform(0.01, 1, len(model.states)) * scale / len(model.states) / 4
        state[index] = 0
        with np.errstate(all="ignore"):
            change = model.derivatives(rng.uniform(0, 365), state.copy())[index]
        if change < -1e-9 * scale:
            raise AssertionError(
                f"At the state {state.round(1).tolist()}, {name} is 0 and still falls by {-change:.3g} a day. "
                "Check the order of the derivatives, and that each loss is in proportion to its own state."
            )


def _equilibria(model: Model) -> str | None:
    """Each is at rest, which matters where the model gives a closed form."""
    found = model.equilibria()
    for name in ("wild", "saddle", "infected"):
        if (state := getattr(found, name)) is not None and np.any(state):
            if np.shape(state) != (len(model.states),):
                raise AssertionError(f"The {name} equilibrium must be an array with one count for each state.")
            change = np.array(model.derivatives(0.0, np.array(state, float)), float)
            if not np.abs(change).max() < 1e-6 * np.abs(state).sum():
                raise AssertionError(
                    f"The {name} equilibrium {np.round(state, 1).tolist()} is not at rest: it changes by "
                    f"{change.round(3).tolist()} a day. Correct equilibria(), or leave it out."
                )
    return None if found.saddle is not None else f"It is not bistable, so it needs a target of its own. {found.reason}"


def _batches(model: Model) -> str | None:
    states = np.random.default_rng(0).uniform(10, 5000, (SCHEDULES, len(model.states)))
    if is_batched(equations(model), states, np.tile(list(model.parameters().values()), (SCHEDULES, 1))):
        return None
    return "It mixes up a batch, so plans are verified one by one, slowly. Write x + y in place of np.sum([x, y])."


def _solvers_agree(problem: KnownProblem) -> None:
    """The kernel and the adaptive solver see random schedules arrive on the same days."""
    schedules = problem.sample(np.random.default_rng(0), SCHEDULES)
    fast, sure = problem.score(schedules).days, problem.verify(schedules)
    # One may lie so near the border that rounding decides.
    if len(differ := np.flatnonzero(fast != sure)) > 1:
        raise AssertionError(
            f"Of {SCHEDULES} schedules, {len(differ)} arrive on days {fast[differ].tolist()} by the kernel and "
            f"{sure[differ].tolist()} by SciPy. The equations may have a jump, a third stable state, or use chance."
        )


def _gradients(problem: KnownProblem) -> None:
    """The margin's gradient is a number, and is that of its differences."""
    rng = np.random.default_rng(0)
    schedules = rng.uniform(0.05, 0.5, (SCHEDULES, problem.max_days)) * problem.rules.limit
    deadlines, nudge = rng.integers(1, problem.max_days + 1, SCHEDULES), 1e-5 * schedules
    slopes = (problem.gradient(schedules, deadlines)[1] * nudge).sum(axis=1)
    differences = (problem.margins(schedules + nudge, deadlines) - problem.margins(schedules - nudge, deadlines)) / 2
    if not np.isfinite(slopes).all():
        raise AssertionError("A gradient is not a number. Look for a root or a fractional power of a state that is 0.")
    if np.isclose(slopes, differences, rtol=1e-2, atol=1e-12).mean() < 0.75:
        raise AssertionError("The gradients are not those of the margin's differences. Look for a jump or a rounding.")
    if not slopes.any():
        raise AssertionError(
            "The margin has no slope in any release. It must be a smooth amount, and not true or false."
        )


def _plans(problem: KnownProblem) -> str:
    """What `direct` finds under the default rules. To find no plan is no fault of the code."""
    result, error = attempt(problem, Direct(), seed=0, budget=3000, progress=False)
    if error:
        raise error
    return "\n".join([result.message, *result.warnings])
