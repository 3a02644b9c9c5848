"""Calls a user's function for many lanes at once, but only while that gives what single calls give.

Valid equations may still mix up a batch: `np.sum(state)` adds up every lane.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
Work = Callable[[Any, Any, Any], Sequence[Any]]  # of (t, state, constants)
Batched = Callable[[Any, np.ndarray, np.ndarray], np.ndarray]  # the same, with a row for each lane

PROBE_EVERY = 40  # calls, since a sum or a maximum may matter only in some states
AGREEMENT = 1e-11  # of the largest state or value. NumPy's vector routines may differ in the last bit.


class _Mixed(Exception):
    """A batch does not give what single calls give."""


def independently(use: Callable[[Batched], T], work: Work, lanes: int) -> T:
    """Give `use` the fastest sound way to call `work`. If a probe fails, `use` begins again with the next."""
    for arrange in (_as_matrix, _as_rows) if lanes > 1 else ():
        try:
            return use(_Probed(work, arrange))
        except _Mixed:
            continue
    return use(partial(_one_by_one, work, range(lanes)))


def evaluate(work: Callable[[Any, Any], Sequence[Any]], states: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """A function of (state, constants) at each row of both, shaped (rows, values)."""
    with np.errstate(all="ignore"):
        return independently(lambda call: call(0.0, states, constants), lambda _, *given: work(*given), len(states))


def is_batched(work: Work, states: np.ndarray, constants: np.ndarray) -> bool:
    """Whether these lanes can be called together."""

    def probe(call: Batched) -> bool:
        call(1.0, states, constants)
        return isinstance(call, _Probed)

    return independently(probe, work, len(states))


def _as_matrix(states: np.ndarray) -> np.ndarray:
    return states.T


def _as_rows(states: np.ndarray) -> np.ndarray:
    """One object a state, so that sums and products over the states keep the lanes apart."""
    return np.fromiter(states.T, object, states.shape[1])


def _one_by_one(work: Work, lanes: Sequence[int], t: Any, states: np.ndarray, constants: np.ndarray) -> np.ndarray:
    times = np.broadcast_to(t, len(states))
    return np.array([work(times[lane], states[lane].copy(), constants[lane]) for lane in lanes], float)


class _Probed:
    """Calls `work` on all lanes together, and compares a few of them with single calls now and then."""

    def __init__(self, work: Work, arrange: Callable[[np.ndarray], np.ndarray]) -> None:
        self.work, self.arrange, self.calls, self.constants = work, arrange, 0, np.empty((0, 0))

    def __call__(self, t: Any, states: np.ndarray, constants: np.ndarray) -> np.ndarray:
        if constants is not self.constants:  # One that all lanes share stays a plain number.
            columns = zip(
                constants.T, (constants[: None if constants.strides[0] else 1] != constants[0]).any(axis=0), strict=True
            )
            self.constants, self.columns = (
                constants,
                [_frozen(each.copy()) if own else each[0] for each, own in columns],
            )
        try:
            found = self.work(t, self.arrange(_frozen(states.view())), self.columns)
            values = np.empty((len(states), len(found)))
            for i, value in enumerate(found):
                values[:, i] = value
        except Exception as error:  # If single calls raise it too, it reaches the user from there.
            raise _Mixed from error
        if self.calls % PROBE_EVERY == 0:
            self._probe(t, states, values)
        self.calls += 1
        return values

    def _probe(self, t: Any, states: np.ndarray, values: np.ndarray) -> None:
        """The smallest lane, the largest, and others in turn: at first many."""
        sizes, turn = states.sum(axis=1), self.calls // PROBE_EVERY
        others = [turn % len(states)] if turn else np.linspace(0, len(states) - 1, 12).astype(int)
        lanes = list({sizes.argmin(), sizes.argmax(), *others})
        single, batch = _one_by_one(self.work, lanes, t, states, self.constants), values[lanes]
        scale = np.abs(np.hstack([states[lanes], single])).max(axis=1, keepdims=True)
        if single.shape != batch.shape or (np.isnan(single) != np.isnan(batch)).any():
            raise _Mixed
        if (np.abs(single - batch) > AGREEMENT * scale).any():
            raise _Mixed


def _frozen(values: np.ndarray) -> np.ndarray:
    """`births *= 2` must not change the solver's own arrays."""
    values.flags.writeable = False
    return values
