"""For libraries that draw from the global generators of `random` and NumPy, as DEAP does."""

# ruff: noqa: NPY002
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def seeded(rng: np.random.Generator) -> Iterator[None]:
    """Seed both global generators from `rng`, and leave them as they were found."""
    state, numpy_state = random.getstate(), np.random.get_state()
    seed = int(rng.integers(2**63))
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(state)
        np.random.set_state(numpy_state)
