"""The optimizers, one to a file, and the search that they all run inside."""

from wolbframe.strategies.base import STRATEGIES, NoAnswer, Strategy
from wolbframe.strategies.search import Search

__all__ = ["STRATEGIES", "NoAnswer", "Search", "Strategy"]
