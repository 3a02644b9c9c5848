"""The global optimum at each deadline with an error bar, from two grids and the plans that were found."""

import numpy as np
import pandas as pd

LEAST_ERROR = 1e-3  # of the optimum: two grids can agree by chance
NEIGHBOURS = 2  # So a deadline also takes the disagreement of those within so many days.


def estimates(
    deadlines: np.ndarray, coarse: np.ndarray, fine: np.ndarray, found: np.ndarray, mosquito: float
) -> pd.DataFrame:
    """A row for each deadline that a plan meets. `found` is that plan's cost, and `mosquito` the price of one."""
    met = np.isfinite(found)
    deadlines, coarse, fine, found = deadlines[met], coarse[met], fine[met], found[met]
    # Halving the step leaves about a quarter of the error. No optimum is above a plan that exists.
    optimum = (fine + (fine - coarse) / 3).clip(0, found)
    apart = np.abs(fine - coarse) / found.clip(min=1e-300)
    first, last = np.searchsorted(deadlines, [deadlines - NEIGHBOURS, deadlines + NEIGHBOURS + 1])
    apart = np.array([max(apart[row], np.median(apart[first[row] : last[row]])) for row in range(len(apart))])
    error = np.max([apart * found, LEAST_ERROR * found, np.abs(fine - found), found - optimum], axis=0) + mosquito
    columns = {"optimum": optimum, "error": error, "found": found, "coarse": coarse, "fine": fine}
    return pd.DataFrame({"days": deadlines} | {name: _rounded(values) for name, values in columns.items()})


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{value:.10g}") for value in values])
