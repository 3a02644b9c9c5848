"""The traps of a map, and how they are pooled for the fit.

One trap catches too few to be weighed alone, and traps that stand alike miss alike. So they are put in bands, by how
much was released near them, and each band's traps are added up on each date. The model is read at every trap's own
place, and pooled in the same way.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import spsolve

from wolbframe.field.grid_replay import GridReplay
from wolbframe.field.likelihood import Likelihood
from wolbframe.field.log import Log
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem
from wolbframe.sites import Site
from wolbframe.sites.points import doses, on_cells

BANDS = 8  # enough to show a front's shape, with enough tested in each
NEAR = 100.0  # metres over which a release counts as near: about as far as an adult gets in its life
STRAY = (
    0.003  # A few carriers turn up anywhere, by car or by a slip in the laboratory. They must not set the dispersal.
)


class Survey:
    """`rows` has each trap's `place`, `tested` and `positive`, indexed by day. `spots` is as `Placed` has them."""

    def __init__(self, site: Site, rows: pd.DataFrame, spots: pd.DataFrame) -> None:
        self.site, self.rows, self.spots = site, rows, spots.loc[rows["place"].unique()]
        places = pd.Index(rows["place"].unique())
        parts = (self.spots["part"] / self.spots.groupby(level=0)["part"].transform("sum")).to_numpy()
        members = csr_array((parts, (places.get_indexer(self.spots.index), np.arange(len(parts)))))
        weights = members @ on_cells(site.cells, self.spots[["east", "north"]].to_numpy())
        self._cells = np.unique(weights.indices)
        self._weights, self._place = weights[:, self._cells], places.get_indexer(pd.Index(rows["place"]))
        self._days, self._day = np.unique(rows.index.to_numpy().clip(min=0), return_inverse=True)

    def predict(self, replay: GridReplay, log: Log, pool: csr_array | None = None) -> np.ndarray:
        """The share at each trap, or in each row of a `pool` of them, shaped (models, traps or rows)."""
        shares = np.full((len(replay), len(self.rows) if pool is None else pool.shape[0]), np.nan)
        for row, cells in replay.maps(log, self._days, self._cells):
            traps = (self._weights @ cells.T)[self._place, self._day]
            shares[row] = traps if pool is None else pool @ traps
        return shares

    def pool(self, groups: np.ndarray) -> csr_array:
        """What takes the traps' mean in each of these groups, numbered from 0, weighted by the numbers tested."""
        tested = self.rows["tested"].to_numpy()
        return csr_array((tested / np.bincount(groups, tested)[groups], (groups, np.arange(len(groups)))))

    def bands(self, log: Log) -> np.ndarray:
        """Each trap's band. They have about equal numbers tested, and a place is in only one."""
        cells, whole = self.site.cells, log.since(self.site)
        released = doses(self.site, whole.counts, whole.points).sum(axis=0) / cells.room + self.site.infected * (
            cells.inside / self.site.hectares
        )
        near = spsolve((eye_array(len(cells)) - NEAR**2 * cells.movement()).tocsc(), released)
        order = np.argsort(self._weights @ near[self._cells], kind="stable")
        tested = np.bincount(self._place, self.rows["tested"])[order]
        bands = (BANDS * (tested.cumsum() - tested / 2) / tested.sum()).astype(int)
        return bands[np.argsort(order)][self._place]


class GridLikelihood(Likelihood):
    """With an entry for each band and date, band by band."""

    def __init__(
        self, problem: ReleaseProblem, vary: Sequence[str], log: Log, survey: Survey, *, counted: bool
    ) -> None:
        self._survey = survey
        groups = survey.rows.assign(band=survey.bands(log)).groupby(["band", "day"])
        sums = groups[["tested", "positive"]].sum()
        days = sums.index.get_level_values("day").to_numpy().clip(min=0)
        super().__init__(
            problem, vary, log, days, sums["tested"].to_numpy(), sums["positive"].to_numpy(), counted=counted
        )
        self._pool = survey.pool(groups.ngroup().to_numpy())[np.flatnonzero(self.used)]

    def shares(self, points: np.ndarray) -> np.ndarray:
        return self.predict([self.model(point) for point in points])

    def predict(self, models: Sequence[Model]) -> np.ndarray:
        shares = self._survey.predict(GridReplay(self._problem, models, self.tally), self._log, self._pool)
        return np.hypot(shares * np.sqrt(1 - 2 * STRAY**2), STRAY)
