"""The checks that every strategy passes."""

import ctypes
import hashlib
import pickle
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any
from unittest import SkipTest

import numpy as np

from wolbframe.errors import Declined
from wolbframe.models import MODELS
from wolbframe.problem import (
    KnownProblem,
    Release,
    ReleaseProblem,
    RuleError,
    Scores,
    Site,
    UncertainProblem,
    Uncertainty,
)
from wolbframe.strategies import STRATEGIES, NoAnswer, Search, Strategy
from wolbframe.strategies.search import BudgetSpent
from wolbframe.testing.result import CheckResult

PATIENCE = 20.0
CHECKS = (
    "valid_schedules",
    "repeatable_by_seed",
    "global_random_state_untouched",
    "tiny_budget",
    "tiny_search_space",
    "problem_with_no_plan",
)
_BUDGET = 600
_GLOBAL_SEED = 918_273_645  # one that no strategy is likely to set itself
_ORDINARY = ["daily releases", "weekly releases with a short last week"]
_LET_THROUGH = "The budget is spent: do not catch the BaseException with which search.evaluate ends the run."
_ENDLESS = 200_000  # evaluations, on a problem with a few dozen schedules


@cache
def _problems() -> dict[str, ReleaseProblem]:
    month = Release(max_days=30)
    return {
        "daily releases": KnownProblem(release=month),
        "weekly releases with a short last week": KnownProblem(release=Release(period=7, max_days=30)),
        "the two-sex model": KnownProblem(MODELS.load("two_sex")(), release=Release(period=5, max_days=20)),
        "uncertain parameters": UncertainProblem(release=month, uncertainty=Uncertainty(scenarios=16)),
        "a problem with no plan": KnownProblem(release=Release(max_days=6)),
        "one day and at most 3 mosquitoes": KnownProblem(release=Release(capacity=3, max_days=1)),
        "one release of at most 3 mosquitoes": KnownProblem(
            site=Site(hectares=1e-4), release=Release(period=14, capacity=3 / 14, max_days=14)
        ),
    }


class StrategyChecks:
    """Subclass this as `TestSomething` and set `strategy`. A check whose every problem is declined is skipped."""

    strategy: Strategy | str
    """A strategy, or an installed one's name."""
    patience: float = PATIENCE
    """The seconds that it may go without an evaluation before it counts as hung."""

    def test_valid_schedules(self) -> None:
        """It proposes schedules, all within the rules, for any period and model and under uncertainty."""
        try:
            trials = self._trials([*_ORDINARY, "the two-sex model", "uncertain parameters"])
        except SkipTest as declined:
            raise AssertionError(
                f"It declines every ordinary problem, so nothing shows that it works. {declined}"
            ) from None
        if not any(trial.evaluations for trial in trials.values()):
            raise AssertionError("It evaluates nothing. Hand schedules to search.evaluate.")

    def test_repeatable_by_seed(self) -> None:
        """One seed gives the same proposals in the same order, also where none of them is a plan."""
        names = [*_ORDINARY, "a problem with no plan"]
        first, second = self._trials(names), self._trials(names, shift=1)
        for name, trial in first.items():
            if name not in second or trial.digest.digest() != second[name].digest.digest():
                raise AssertionError(
                    f"With {name}, one seed gave two different runs. "
                    "Draw every random number from search.rng, and keep nothing from one run to the next."
                )

    def test_global_random_state_untouched(self) -> None:
        """`random` and `numpy.random` are left as they were, also when the budget ends the run."""
        for budget in (_BUDGET, 1):
            for name, trial in self._trials(_ORDINARY, budget).items():
                if trial.disturbed:
                    raise AssertionError(
                        f"With {name} and budget={budget}, it changed the state of {' and '.join(trial.disturbed)}. "
                        "Draw from search.rng, or restore the state in a `finally`."
                    )

    def test_tiny_budget(self) -> None:
        """It copes with fewer evaluations than one generation."""
        for budget in (1, 2, 7):
            self._trials(_ORDINARY, budget)

    def test_tiny_search_space(self) -> None:
        """It ends when there are only a few schedules to try, and by itself if it has no default budget."""
        budget = _BUDGET if self._strategy().default_budget else None
        self._trials(["one release of at most 3 mosquitoes", "one day and at most 3 mosquitoes"], budget)

    def test_problem_with_no_plan(self) -> None:
        """It copes when no schedule reaches the target."""
        self._trials(["a problem with no plan"])

    @cached_property
    def _declined(self) -> dict[str, str]:
        return {}

    def _strategy(self) -> Strategy:
        return STRATEGIES.load(self.strategy)() if isinstance(self.strategy, str) else self.strategy

    def _trials(self, names: list[str], budget: int | None = _BUDGET, shift: int = 0) -> dict[str, "_Trial"]:
        """Run the strategy on each of these problems that it accepts. A crash or a hang fails the check.

        `shift` changes the global random state, on which no run may depend.
        """
        strategy, trials, declined = self._strategy(), {}, self._declined
        for name in names:
            trial = _Trial(_problems()[name], budget)
            with _global_state(_GLOBAL_SEED + shift, trial.disturbed):
                trial.watch(strategy, self.patience)
            if isinstance(trial.fault, Declined):
                declined[name] = str(trial.fault)
            elif trial.fault:
                kind = "" if isinstance(trial.fault, _Stuck) else f"it raised {type(trial.fault).__name__}: "
                cap = f"budget={budget}" if budget else "no budget"
                raise AssertionError(f"With {name} and {cap}, {kind}{trial.fault}") from trial.fault
            else:
                trials[name] = trial
        if not trials:
            raise SkipTest(" ".join(dict.fromkeys(declined.values())))
        return trials


def check_strategy(strategy: Strategy | str, patience: float = PATIENCE) -> Iterator[CheckResult]:
    """Run each check in turn."""
    for name in CHECKS:
        checks = StrategyChecks()
        checks.strategy, checks.patience = strategy, patience
        try:
            getattr(checks, f"test_{name}")()
        except SkipTest as reason:
            yield CheckResult(name, "declined", str(reason))
        except AssertionError as failure:
            cause = failure.__cause__
            yield CheckResult(name, "failed", str(failure), None if isinstance(cause, _Stuck) else cause)
        else:
            declined = checks._declined.items()
            yield CheckResult(name, "passed", "\n".join(f"Declined {problem}: {why}" for problem, why in declined))


class _Stuck(BaseException):
    """Ends a strategy that would not end by itself."""


class _Trial(Search):
    """A search that notes what a strategy proposes, and how it ends."""

    def __init__(self, problem: ReleaseProblem, budget: int | None) -> None:
        super().__init__(problem, 1, budget)
        self.digest = hashlib.sha256()
        self.disturbed: list[str] = []
        self.fault: BaseException | None = None
        self._scoring = False

    def evaluate(self, schedules: np.ndarray) -> Scores:
        return self._noted(super().evaluate, schedules)

    def gradient(self, schedules: np.ndarray, deadlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._noted(super().gradient, schedules, deadlines)

    def watch(self, strategy: Strategy, patience: float) -> None:
        """Run the strategy in a thread, which works on every system and can be left behind if it will not stop."""
        self.problem.compile()  # Compiling is not the strategy's time.
        worker = threading.Thread(target=self._run, args=(strategy,), daemon=True)
        worker.start()
        try:
            seen, since = 0, time.monotonic()
            while worker.is_alive() and not self.fault:
                worker.join(0.05)
                if self.evaluations > seen or self._scoring:
                    seen, since = self.evaluations, time.monotonic()
                if self.budget is None and seen > _ENDLESS:
                    self._fail(_Stuck(f"it had not stopped after {_ENDLESS:,} evaluations. Give it a default_budget."))
                elif time.monotonic() - since > patience and worker.is_alive():
                    hint = "Stop, or allow repeats, when no schedule is new." if self.remaining else _LET_THROUGH
                    self._fail(_Stuck(f"it hung: {patience:g} s passed with no evaluation. {hint}"))
        finally:
            for _ in range(20):  # The strategy may swallow the first few.
                worker.join(0.05)
                if worker.is_alive() and worker.ident:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident), ctypes.py_object(_Stuck))

    def _run(self, strategy: Strategy) -> None:
        try:
            strategy.prepare(self.problem)
            strategy.run(self)
        except (BudgetSpent, NoAnswer):
            pass
        except BaseException as error:
            self._fail(error)

    def _noted(self, score: Callable[..., Any], *arrays: np.ndarray) -> Any:
        self._scoring = bool(np.size(arrays[0]) and self.remaining)  # A slow batch is no hang, but empty ones are.
        try:
            return score(*arrays)
        except RuleError as error:
            self._fail(error)  # even if the strategy catches it
            raise
        finally:
            self._scoring = False
            if not self.fault:
                for array in arrays:
                    self.digest.update(np.asarray(array, float).tobytes())

    def _fail(self, fault: BaseException) -> None:
        self.fault = self.fault or fault


@contextmanager
def _global_state(seed: int, disturbed: list[str]) -> Iterator[None]:
    """Seed both global generators, name in `disturbed` those that are then changed, and restore the caller's."""

    def states() -> dict[str, Any]:
        return {"random": random.getstate(), "numpy.random": np.random.get_state()}  # noqa: NPY002

    callers = states()
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    before = states()
    try:
        yield
        disturbed += [name for name, state in states().items() if pickle.dumps(state) != pickle.dumps(before[name])]
    finally:
        random.setstate(callers["random"])
        np.random.set_state(callers["numpy.random"])  # noqa: NPY002
