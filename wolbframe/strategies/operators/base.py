"""What a set of genetic operators is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from wolbframe import Scores, Search


@dataclass(frozen=True)
class Operators(ABC):
    """How schedules are written as genes, first drawn and bred. Choosing parents and survivors is the method's job.

    Genes come and go as sequences with an entry for each individual.
    """

    search: Search
    last_day: int
    """No schedule releases after it."""

    @abstractmethod
    def founders(self, count: int) -> Any:
        """The genes of a first generation of at least `count`."""

    @abstractmethod
    def breed(self, genes: Any, scores: Scores, parents: np.ndarray) -> Any:
        """The genes of at least one child for each of `parents`, which are rows of a scored population."""

    @abstractmethod
    def schedules(self, genes: Any) -> np.ndarray:
        """The schedules that genes stand for."""


class WholeNumberOperators(Operators):
    """Operators whose genes are rows of whole numbers, so that pymoo's algorithms and operators can work on them."""

    @property
    @abstractmethod
    def length(self) -> int:
        """How many genes an individual has."""

    @property
    @abstractmethod
    def highest(self) -> int:
        """The largest value of a gene. The least is 0."""

    def repair(self, genes: np.ndarray) -> np.ndarray:
        """The nearest valid genes to what another's operator made."""
        if np.isnan(genes).any():
            raise ValueError("A crossover or mutation made a gene that is not a number.")
        return (genes if genes.dtype.kind == "i" else np.rint(genes)).clip(0, self.highest).astype(np.int64)
