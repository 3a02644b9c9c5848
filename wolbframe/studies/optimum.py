"""How far each strategy is from the global optimum that `dynamic` estimates, and how sure that is."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from wolbframe.results.result import Result
from wolbframe.studies.indicators import needed
from wolbframe.studies.verdicts import listed, percent

COLUMNS = ["strategy", "deadlines", "gap", "least_gap", "most_gap"]


def estimate(runs: Iterable[Result]) -> pd.DataFrame:
    """The `optimum` and its `error` by `days`: of several runs' estimates, the one with the narrowest bar."""
    given = [run.details.get("optimum") for run in runs if run.strategy == "dynamic" and run.finished]
    try:
        table = pd.concat([pd.DataFrame(each)[["days", "optimum", "error"]].astype(float) for each in given if each])
    except (KeyError, TypeError, ValueError):  # There is none, or it is a namesake's own figure.
        return pd.DataFrame()
    table = table.sort_values(["days", "error"]).drop_duplicates("days")
    return table[table["optimum"] > table["error"]]  # Nothing is a share of an optimum that may be 0.


def refuted(estimate: pd.DataFrame, best: np.ndarray) -> list[str]:
    """A caution if the best-known front passes under the error bar, which shows that the bar is too narrow."""
    days = estimate["days"][needed(best, estimate["days"].to_numpy()) < estimate["optimum"] - estimate["error"]]
    if days.empty:
        return []
    return [
        f"A verified plan beats dynamic's estimate of the optimum by more than its error bar, first by day "
        f"{days.iloc[0]:.0f}, so no distance from the optimum is given. Raise strategy.grid."
    ]


def gaps(estimate: pd.DataFrame, best: np.ndarray, fronts: Mapping[str, Sequence[np.ndarray]]) -> pd.DataFrame:
    """Each strategy's excess over the optimum at the median deadline, as a median over its runs.

    The least and the most gap are those from the two ends of the error bar. No optimum is above a plan that exists.
    """
    days, optimum, error = estimate[["days", "optimum", "error"]].to_numpy().T
    levels = np.minimum([optimum, optimum + error, optimum - error], needed(best, days))
    rows = []
    for label, runs in fronts.items():
        spent = np.array([needed(front, days) for front in runs])
        rows.append((label, len(days), *(np.median(np.median(spent / level - 1, axis=1)) for level in levels)))
    return pd.DataFrame(rows, columns=COLUMNS)


def sentence(gaps: pd.DataFrame) -> str:
    """What the table says."""
    parts = [
        f"{percent(row.gap)} for {row.strategy} ({percent(row.least_gap)} to {percent(row.most_gap)})"
        for row in gaps[np.isfinite(gaps["gap"])].itertuples()
    ]
    if not parts:
        return ""
    return (
        f"At the median deadline, the excess over the global optimum is {listed(parts, 12)}. "
        "The optimum is dynamic's estimate and not a proof; the ranges span its error bar."
    )
