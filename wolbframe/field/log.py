"""A log of releases, on the model's days and the site's zones."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wolbframe.field.timeline import lengthen
from wolbframe.sites import Site
from wolbframe.sites.points import DAY, by_zone


@dataclass(frozen=True, eq=False)
class Log:
    """What was put out, from day 1."""

    counts: np.ndarray
    """Shaped (days, zones)."""
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 5)))
    """Where some of them were put out, as in `site.past_points`."""

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def totals(self) -> np.ndarray:
        """Each day's, for the whole site."""
        return self.counts.sum(axis=1)

    @property
    def last(self) -> int:
        """The day of the last release; 0 if there is none."""
        return len(np.trim_zeros(self.totals, "b"))

    def through(self, day: int) -> Self:
        """Cut or filled out to end on this day."""
        return type(self)(lengthen(self.counts, day)[:day], self.points[self.points[:, DAY] <= day])

    def since(self, site: Site) -> Self:
        """With the site's past releases in front."""
        points = self.points + np.eye(5)[DAY] * len(site.past_releases)
        counts = np.vstack([by_zone(site, site.past_releases), self.counts])
        return type(self)(counts, np.vstack([np.reshape(site.past_points, (-1, 5)), points]))

    def behind(self, site: Site) -> Site:
        """The site on the day after this log, with it as its past."""
        whole, start = self.since(site), site.start_date and site.date(len(self) + 1)
        past = whole.counts.round(6).tolist()
        return replace(site, past_releases=past, past_points=whole.points.tolist(), start_date=start)


def untouched(site: Site) -> Site:
    """The site before its past releases."""
    if not site.past_releases:
        return site
    if "_untouched" not in vars(site):  # A new site would read its map and cut it again.
        start = site.start_date and site.date(1 - len(site.past_releases))
        vars(site)["_untouched"] = replace(site, past_releases=(), past_points=(), start_date=start)
    return vars(site)["_untouched"]
