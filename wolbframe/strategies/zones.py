"""What a search needs to know of a map's zones: which lie together, and which lie deep inside the site."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wolbframe.sites import Site

LONGEST = 6  # times its width, for a patch of zones


@dataclass(frozen=True)
class Geography:
    """Arrays with an entry for each zone."""

    shares: np.ndarray
    """Of a release that is spread evenly; 0 for a zone with no access."""
    centres: np.ndarray
    """Metres east and north."""
    depths: np.ndarray
    """From 0 for the zone most open to the surroundings, to 1 for the one most sheltered by the rest."""

    @classmethod
    def of(cls, site: Site) -> Self:
        """Of a site with a map."""
        cells, shares = site.cells, site.evenly
        centres, habitat = cells.shares @ cells.centres, cells.room * cells.inside
        reach = np.sqrt(habitat.sum() * 1e4 / len(shares))  # the side of a usual zone
        nearness = (np.exp(-(((cells.centres - centre) / reach) ** 2).sum(axis=1)) for centre in centres)
        depths = np.array([near @ habitat / max(near @ cells.room, 1e-300) for near in nearness])
        least, span = depths[shares > 0].min(), np.ptp(depths[shares > 0])
        return cls(shares, centres, ((depths - least) / max(span, 1e-9)).clip(0, 1))

    def patches(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Random sets of zones with access, shaped (count, zones), each of one zone or more.

        A set is a zone with its nearest neighbours, in a round or a long patch; or the most or the least sheltered.
        """
        apart = self.centres - self.centres[rng.choice(len(self.shares), count, p=self.shares), None]
        turned = (apart[..., 0] + 1j * apart[..., 1]) * np.exp(2j * np.pi * rng.random((count, 1)))
        distances = np.hypot(turned.real, turned.imag * LONGEST ** rng.random((count, 1)))
        by_depth = rng.choice([-1, 1], (count, 1)) * self.depths + rng.normal(0, 0.03, distances.shape)
        order = np.where(self.shares > 0, np.where(rng.random((count, 1)) < 0.35, by_depth, distances), np.inf)
        most = np.count_nonzero(self.shares)
        return order.argsort(axis=1).argsort(axis=1) < np.floor(most ** rng.random((count, 1)) ** 0.7)

    def groups(self, most: int) -> np.ndarray:
        """Which zones with access belong to each of at most so many groups of neighbours, shaped (groups, zones)."""
        accessible = self.shares > 0
        seeds = [int(np.where(accessible, self.depths, -1).argmax())]
        distances = np.zeros((0, len(accessible)))
        for _ in range(min(most, accessible.sum())):
            distances = np.vstack([distances, np.linalg.norm(self.centres - self.centres[seeds[-1]], axis=1)])
            distances[-1, seeds[-1]] = -1  # A ring has the centre of the zone that it surrounds.
            seeds.append(int(np.where(accessible, distances.min(axis=0), -np.inf).argmax()))
        return (distances.argmin(axis=0) == np.arange(len(distances))[:, None]) & accessible
