"""Sets predictions against the traps, month by month."""

from typing import Any

import numpy as np
import pandas as pd

from wolbframe.problem import Site

REACH = 1.645  # standard errors, for 90%


def by_month(table: pd.DataFrame, site: Site, columns: list[str]) -> pd.DataFrame:
    """The `tested`, the share `found` and the means of these columns, over calendar months or else runs of 30 days.

    `table` has a row a trap date, which counts for as many as it tested.
    """
    months = table["date"].dt.to_period("M") if site.start_date else (table["date"] - 1) // 30
    sums = table[columns].mul(table["tested"], axis=0).assign(found=table["positive"]).groupby(months).sum()
    tested = table["tested"].groupby(months).sum()
    return sums.div(tested, axis=0).assign(tested=tested)


def monthly_error(table: pd.DataFrame, site: Site) -> float:
    """The root mean square, over the months, of the share found less that `predicted`."""
    months = by_month(table, site, ["predicted"])
    return np.sqrt(((months["found"] - months["predicted"]) ** 2).mean())


def score(later: pd.DataFrame, site: Site, worth: float) -> dict[str, Any]:
    """How a forecast's `predicted`, `low` and `high` fare on later traps. Each one tested is `worth` so many."""
    months = by_month(later, site, ["low", "high"])
    # A month is inside if sampling alone could take it from the nearer end of the band to what was found.
    nearest = months["found"].clip(months["low"], months["high"])
    inside = (months["found"] - nearest).abs() <= REACH * np.sqrt(nearest * (1 - nearest) / months["tested"] / worth)
    return {
        "monthly_rmse": monthly_error(later, site),
        "months": len(months),
        "months_inside": inside.sum(),
        "median_width": (months["high"] - months["low"]).median(),
    }


def verdict(scores: dict[str, Any]) -> str:
    """Such scores in a sentence."""
    return (
        f"On the later traps, which were held out, the forecast's monthly error is {scores['monthly_rmse']:.3f}. Its "
        f"90% band, {scores['median_width']:.2f} wide, holds {scores['months_inside']} of {scores['months']} "
        f"month{'s' * (scores['months'] > 1)}, give or take their sampling error."
    )
