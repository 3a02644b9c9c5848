"""Builds a pymoo algorithm and fits it to a search, leaving in place whatever its author chose."""

import inspect
import math
import re
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.sampling import Sampling
from pymoo.termination.max_gen import MaximumGenerationTermination

from wolbframe import InputError
from wolbframe.strategies.evolution import mating
from wolbframe.strategies.evolution.members import Scoring, population_of
from wolbframe.strategies.operators import WholeNumberOperators


def assemble(
    build: Callable[..., Algorithm], operators: WholeNumberOperators, population: int, offspring: int
) -> Algorithm:
    """The algorithm that `build` makes, with our first generation, breeding and scoring."""
    founders = _Founders(operators)
    parts = {
        "pop_size": population,
        "n_offsprings": offspring,
        "sampling": founders,
        "evaluator": Scoring(operators),
        "eliminate_duplicates": False,  # Removing them would starve a tiny search space.
    }
    algorithm, taken = _build(build, parts)
    founders.exact = "n_offsprings" not in taken or "pop_size" not in taken
    founders.exact |= not isinstance(algorithm, GeneticAlgorithm)
    algorithm.evaluator = parts["evaluator"]
    if type(getattr(algorithm, "mating", None)) is Mating:
        algorithm.mating = _mating(algorithm, operators)
    if _is_default(algorithm, "survival", getattr(algorithm, "survival", None)):
        algorithm.survival = deepcopy(algorithm.survival)  # It is one shared object, and some remember earlier runs.
    return algorithm


def set_up(algorithm: Algorithm, operators: WholeNumberOperators) -> None:
    """Set the algorithm to minimize days and cost, with the shortfall as its constraint."""
    search = operators.search
    problem = Problem(n_var=operators.length, n_obj=2, n_ieq_constr=1, xl=0, xu=operators.highest, vtype=int)
    # The budget ends the run, but RVEA paces itself by the number of generations to come.
    generations = 2 + (search.budget or math.inf) / (getattr(algorithm, "n_offsprings", None) or algorithm.pop_size)
    try:
        algorithm.setup(problem, termination=MaximumGenerationTermination(generations), seed=search.rng)
    except AssertionError as error:
        kind = type(algorithm).__name__
        raise InputError(f"{kind} cannot minimize two objectives under a constraint. pymoo says: {error}") from error


def _build(build: Callable[..., Algorithm], parts: dict[str, Any]) -> tuple[Algorithm, set[str]]:
    """The algorithm, and which of the parts it took.

    Some algorithms fix a keyword themselves, as C-TAEA does its population. No signature shows that: only the clash.
    """
    try:
        return build(**parts), set(parts)
    except TypeError as error:
        clash = re.search(r"multiple values for (?:keyword )?argument '(\w+)'", str(error))
        if not clash or clash[1] not in parts:
            raise
    return _build(build, {name: part for name, part in parts.items() if name != clash[1]})


def _mating(algorithm: GeneticAlgorithm, operators: WholeNumberOperators) -> Any:
    """The algorithm's mating, with ours in every step that was left at pymoo's default."""
    own, steps = algorithm.mating, mating.steps(operators)
    unchosen = [name for name in steps if _is_default(algorithm, name, getattr(own, name))]
    unfiltered = isinstance(own.repair, NoRepair) and isinstance(own.eliminate_duplicates, NoDuplicateElimination)
    if unfiltered and len(unchosen) == len(steps):
        return mating.WholeGeneration(operators)
    for name in unchosen:
        setattr(own, name, steps[name])
    return own


def _is_default(algorithm: Algorithm, keyword: str, value: Any) -> bool:
    """Whether `value` is the very object that one of pymoo's constructors has as the default of `keyword`."""
    kinds = [kind for kind in type(algorithm).__mro__ if kind.__module__.startswith("pymoo.")]
    keywords = [inspect.signature(kind).parameters for kind in kinds]
    return any(keyword in each and each[keyword].default is value for each in keywords)


class _Founders(Sampling):
    def __init__(self, operators: WholeNumberOperators) -> None:
        super().__init__()
        self.operators = operators
        self.exact = False  # whether the algorithm needs just as many as it asks for

    def do(self, problem: Problem, n_samples: int, **_: Any) -> Population:
        return population_of(self.operators.founders(n_samples)[: n_samples if self.exact else None])
