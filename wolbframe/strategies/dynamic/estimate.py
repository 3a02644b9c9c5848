"""The global optimum at each deadline with an error bar, from two grids and the plans that were found."""

import numpy as np
import pandas as pd

from wolbframe import ReleaseProblem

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


def sentence(table: pd.DataFrame, problem: ReleaseProblem, sampled: bool) -> str:
    """What the table says, for the run's reader. It is `sampled` if the strategy chose a few of the deadlines."""
    last, shares = table.iloc[-1], table["error"] / table["found"].clip(lower=1e-300)
    if problem.priced:
        amount = f"a cost of {problem.cost.words(last['optimum'])} ± {problem.cost.words(last['error'])}"
    else:
        amount = f"{last['optimum']:,.0f} ± {np.ceil(last['error']):,.0f} mosquitoes"
    words = f"An estimate from two grids, and not a proof: the global optimum by day {last['days']:.0f} is {amount}."
    if len(table) > 1:
        words += (
            f" Over the {len(table)} deadlines in optimum.csv, the median error bar is {shares.median():.2%}, "
            f"and the widest is {shares.max():.2%}, on day {table['days'][shares.idxmax()]}."
        )
    if sampled:
        words += " Rates that change with time take a pass for each deadline, so list any others in strategy.days."
    return words


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{value:.10g}") for value in values])
