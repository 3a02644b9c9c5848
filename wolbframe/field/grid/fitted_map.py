"""The fitted infected share over the map, beside what each trap found, period by period."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from wolbframe.field.log import Log
from wolbframe.field.trapping import by_date
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem

if TYPE_CHECKING:
    from wolbframe.results.basemap import Basemap

MOST_PERIODS, SHORTEST = 12, 28  # A trap takes weeks to catch enough for a share.


@dataclass(frozen=True, eq=False)
class FittedMap:
    """The periods end on the last day that was fitted, and go on over any traps that were held out."""

    basemap: "Basemap"
    periods: pd.DataFrame
    """The `first` and `last` day of each that has traps, and the `middle` of their catches."""
    shares: np.ndarray
    """The fitted model on those middle days, shaped (periods, the basemap's `shown` cells)."""
    traps: pd.DataFrame
    """For each `period` and place: `east`, `north`, `zone`, `tested`, and the shares `found` and `predicted`."""
    on_site: pd.DataFrame
    """The traps in the chosen zones alone, added up by date."""

    @classmethod
    def of(cls, problem: ReleaseProblem, model: Model, log: Log, rows: pd.DataFrame, last: int) -> Self:
        """`rows` are the traps, indexed by day."""
        from wolbframe.field.grid_replay import GridReplay
        from wolbframe.results.basemap import EDGE, Basemap

        site, on_site = problem.site, by_date(rows[rows["zone"] != ""])
        corners = np.concatenate([ring for zone in site.boundaries.outlines() for ring in zone])  # type: ignore[union-attr]
        places = rows[["east", "north"]].to_numpy()
        beyond = np.maximum(corners.min(axis=0) - places, places - corners.max(axis=0)).max(initial=0)
        basemap = Basemap.of(site, beyond + 2 * EDGE * np.ptp(corners, axis=0).max())

        rows = rows[rows.index >= min(1, last)].reset_index()
        length = SHORTEST * math.ceil(max(rows["day"].max(), 1) / SHORTEST / MOST_PERIODS)
        rows["period"] = np.unique((rows["day"] - last - 1) // length, return_inverse=True)[1]
        periods = rows.groupby("period")["day"].agg(first="min", last="max")
        weighted = rows[["day", "predicted"]].mul(rows["tested"], axis=0).join(rows[["tested", "positive"]])
        whole = weighted.groupby(rows["period"]).sum()
        periods["middle"] = (whole["day"] / whole["tested"]).round().astype(int).clip(lower=0)

        keys = [rows["period"], rows["place"]]
        sums, traps = weighted.groupby(keys).sum(), rows.groupby(keys)[["east", "north", "zone"]].first()
        shares = sums[["positive", "predicted"]].div(sums["tested"], axis=0).rename(columns={"positive": "found"})
        maps = GridReplay(problem, [model], lambda _: None).maps(log, periods["middle"].to_numpy(), basemap.shown)
        traps = traps.join(sums["tested"]).join(shares).reset_index()
        return cls(basemap, periods, np.nan_to_num(next(maps)[1]), traps, on_site)
