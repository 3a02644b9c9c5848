"""The trap results as a fit uses them: a row a trap, and a row a date."""

import numpy as np
import pandas as pd

from wolbframe.field.placing import Placed
from wolbframe.field.timeline import day_numbers
from wolbframe.sites import Site


def trap_rows(placed: Placed, site: Site) -> pd.DataFrame:
    """Each trap's `row`, `date`, `tested` and `positive`, indexed by day.

    On a map it also has its `place`, `east`, `north` and `zone`, which is empty in the surroundings. A share with no
    count stands as a sample of one.
    """
    traps = placed.records
    table = traps.table.assign(tested=1, positive=traps.table["share"]) if "share" in traps.table else traps.table
    numbers = table.index if traps.rows is None or len(traps.rows) != len(table) else traps.rows
    days = pd.Index(day_numbers(traps, site), name="day")
    rows = table[["tested", "positive"]].set_axis(days).assign(row=numbers.tolist(), date=dates(site, days))
    if placed.rows is None or placed.spots is None or not site.boundaries:
        return rows
    places = placed.spots.groupby(level=0).agg({"east": "mean", "north": "mean", "zone": "median"})
    places["zone"] = np.array([*site.boundaries.names, ""])[np.floor(places["zone"]).astype(int)]
    return rows.assign(place=placed.rows["place"].to_numpy()).join(places, on="place")


def by_date(rows: pd.DataFrame) -> pd.DataFrame:
    """Each `date`, its sums of `tested` and `positive`, and the mean of any `predicted` among the tested."""
    table = rows.groupby("day").agg({"date": "first", "tested": "sum", "positive": "sum"})
    if "predicted" in rows:
        table["predicted"] = (rows["predicted"] * rows["tested"]).groupby("day").sum() / table["tested"]
    return table


def dates(site: Site, days: pd.Index) -> pd.Index:
    """The dates of these days; the days themselves if the site has no start date."""
    return pd.Timestamp(site.date(1)) + pd.to_timedelta(days - 1, "D") if site.start_date else days


def as_given(table: pd.DataFrame, counted: bool) -> pd.DataFrame:
    """A table for the user, who must not be shown counts that nobody made."""
    return table if counted else table.assign(share=table["positive"] / table["tested"], tested=np.nan, positive=np.nan)


def between_traps(rows: pd.DataFrame, *alike: np.ndarray) -> float:
    """The variance among the traps of one date over the binomial variance; NaN if no date has several to compare.

    On a map, only traps that are `alike` in each of some labels are compared, and any `predicted` tells them apart.
    """
    groups = rows.groupby([rows.index, *alike]).ngroup().to_numpy()
    tested, positive = rows["tested"].to_numpy(), rows["positive"].to_numpy()

    def mean(counts: np.ndarray) -> np.ndarray:
        return (np.bincount(groups, counts) / np.bincount(groups, tested))[groups]

    own, share = rows["predicted"].to_numpy() if "predicted" in rows else 0.0, mean(positive)
    mixed = (share > 0) & (share < 1)
    squares = (positive - tested * (share + own - mean(tested * own)))[mixed] ** 2 / (tested * share * (1 - share))[
        mixed
    ]
    freedom = mixed.sum() - len(np.unique(groups[mixed]))
    return squares.sum() / freedom if freedom else np.nan
