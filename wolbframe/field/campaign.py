"""A campaign's releases and traps, on the site's days and places, and split at the last day that is fitted."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.cautions import unlike_filters
from wolbframe.field.forecast import band
from wolbframe.field.likelihood import Likelihood
from wolbframe.field.log import Log
from wolbframe.field.placing import BEYOND, NOWHERE, SWAPPED, Placed, place, release_log
from wolbframe.field.reading import Records
from wolbframe.field.stage import check_stage
from wolbframe.field.timeline import align, anchor, cutoff, name_day
from wolbframe.field.trapping import between_traps, by_date, trap_rows
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.uncertainty import DISPERSAL
from wolbframe.sites import MOST_DAYS

if TYPE_CHECKING:
    from wolbframe.field.grid.survey import Survey


@dataclass(frozen=True, eq=False)
class Campaign:
    """What a fit is given."""

    problem: ReleaseProblem
    placed: tuple[Placed, Placed]
    """The releases and the traps."""
    log: Log
    """All the releases, with those still to come."""
    history: Log
    """Those that have been made, up to the last record."""
    rows: pd.DataFrame
    """All the traps, as `trap_rows` gives them."""
    last: int
    """The last day whose traps are fitted."""
    today: int
    """The day after which releasing might stop."""

    @classmethod
    def of(
        cls, releases: Records, traps: Records, problem: ReleaseProblem, until: datetime.date | str | int | None
    ) -> Self:
        traps = align(traps, releases)
        problem = anchor(problem, releases, traps)
        check_stage(releases, problem)
        site = problem.site
        placed = place(releases, site), place(traps, site)
        log, rows = release_log(placed[0], site), trap_rows(placed[1], site)
        limit = MOST_DAYS if until is None else cutoff(until, site, releases)
        if (first := rows.index.min()) > limit:
            when = name_day(site, first)
            raise InputError(f"--until={until} leaves no trap to fit: the first is on {when}. Give that or later.")
        last = int(rows.index[rows.index <= limit].max())
        history = log.through(max(len(log) if until is None else log.through(max(limit, 0)).last, last, 1))
        if len(site.past_releases) + len(history) > MOST_DAYS:
            raise InputError(f"site.past_releases and the records together pass {MOST_DAYS:,} days. Give fewer.")
        return cls(problem, placed, log, history, rows, last, max(last, 0) if until is None else len(history))

    @property
    def counted(self) -> bool:
        """Whether the traps give counts, and not shares alone."""
        return "share" not in self.placed[1].records.table

    @cached_property
    def seen(self) -> pd.DataFrame:
        """The traps that are fitted."""
        return self.rows[self.rows.index <= self.last]

    @property
    def notes(self) -> list[str]:
        """What the user must know of how the two files were used."""
        releases, traps = self.placed
        return [*releases.notes, *traps.notes, *unlike_filters(releases.records, traps.records)]

    @property
    def left_out(self) -> dict[str, dict[str, np.ndarray]]:
        """For each file, the rows that have no place on the map, by reason."""
        reasons = [each.records.account.left_out for each in self.placed]
        listed = [{why: rows[why] for why in (NOWHERE, SWAPPED, BEYOND) if why in rows} for rows in reasons]
        return dict(zip(("releases", "traps"), listed, strict=True))

    def likelihood(self, vary: Sequence[str]) -> Likelihood:
        """That of the traps that are fitted."""
        if "place" in self.rows:
            from wolbframe.field.grid.survey import GridLikelihood

            return GridLikelihood(self.problem, vary, self.history, self._survey(self.seen), counted=self.counted)
        if DISPERSAL in vary and self.problem.site.map:
            source = self.placed[1].records.account.source
            raise InputError(
                f"--vary dispersal needs to know where the traps of {source} are. Give --lat and --lon, or --zone."
            )
        table = by_date(self.seen)
        sums = table.index.to_numpy().clip(min=0), table["tested"].to_numpy(), table["positive"].to_numpy()
        return Likelihood(self.problem, vary, self.history, *sums, counted=self.counted)

    def scatter(self, seen: pd.DataFrame) -> float:
        """The variance between the traps that are fitted, over that of sampling."""
        alike = [self._survey(seen).bands(self.history), seen["zone"].to_numpy()] if "place" in seen else []
        return between_traps(seen, *alike) if self.counted else np.nan

    def fitted(self, model: Model, states: np.ndarray) -> pd.DataFrame:
        """`seen`, with the share `predicted` by a model whose mean hectare has these states, from the start."""
        if "place" in self.rows:
            return self.seen.assign(predicted=self._at_traps(self.seen, [model], lambda _: None)[0])
        return self.seen.assign(predicted=model.infected_share(states[self.seen.index.to_numpy().clip(min=0)].T))

    def foreseen(
        self, models: Sequence[Model], curve: pd.DataFrame, tally: Callable[[int], None]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The later traps with the share `predicted` by the draws' `models`; and their dates, with `low` and `high`.

        `curve` is the forecast of the whole site's share.
        """
        rows = self.rows[self.rows.index > self.last]
        table = by_date(rows)
        if "place" in rows and len(rows):
            shares = self._at_traps(rows, models, tally)
            pooled = shares @ self._survey(rows).pool(table.index.get_indexer(rows.index)).T
            rows, curve = rows.assign(predicted=band(shares)["share"].to_numpy()), band(pooled).set_axis(table.index)
        else:
            rows = rows.assign(predicted=curve["share"].reindex(rows.index, fill_value=0))
        return rows, table.join(curve.rename(columns={"share": "predicted"})).fillna(0)

    def _survey(self, rows: pd.DataFrame) -> "Survey":
        from wolbframe.field.grid.survey import Survey

        spots = self.placed[1].spots
        assert spots is not None
        return Survey(self.problem.site, rows, spots)

    def _at_traps(self, rows: pd.DataFrame, models: Sequence[Model], tally: Callable[[int], None]) -> np.ndarray:
        from wolbframe.field.grid_replay import GridReplay

        return self._survey(rows).predict(GridReplay(self.problem, models, tally), self.log).clip(0, 1)
