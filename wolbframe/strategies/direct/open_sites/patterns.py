"""Simple ways to lay releases out in time and over the zones, from which the descents start."""

from collections.abc import Iterator

import numpy as np

from wolbframe.sites.cells import Cells
from wolbframe.strategies.direct.open_sites.sketch import Sketch

USUAL_BURST, SHORTEST_BURST = 56, 7  # days
WAIT = 28  # days. Seasons are given by the month, so a good time to release is seldom shorter.
PARTS = (0.65, 0.5, 0.33, 0.17)  # of the area, on which a pattern releases
WAVES = (0.5, 0.25, 0.1)  # of the area, on which a wave releases at one time


def bursts(blank: Sketch, period: int, wait: int = 0) -> list[np.ndarray]:
    """Runs of periods, each twice as long as another, that begin after so many days. The usual length is first."""
    usable = blank.usable.any(axis=1) & (blank.days[:, 0] >= wait)
    lengths = SHORTEST_BURST * 2 ** np.arange(10)
    counts = np.minimum(-(-np.r_[USUAL_BURST, lengths] // period), usable.sum())
    return [usable & (usable.cumsum() <= count) for count in dict.fromkeys(counts.tolist()) if count]


def layouts(cells: Cells, shares: np.ndarray) -> list[np.ndarray]:
    """Sets of zones: the innermost, the outermost, a band along the site, and some that are scattered over it."""
    found = {}
    for order in _orders(cells, shares)[:4]:
        for part in PARTS:
            chosen = np.zeros(len(shares), bool)
            chosen[order[: 1 + np.abs(shares[order].cumsum() - part).argmin()]] = True
            found[chosen.tobytes()] = chosen
    return [chosen for chosen in found.values() if not chosen[shares > 0].all()]


def waves(blank: Sketch, cells: Cells, shares: np.ndarray) -> Iterator[np.ndarray]:
    """For a capacity that is too small for the whole site at once: shares of it that move from zone to zone."""
    usable, orders = blank.usable.any(axis=1), _orders(cells, shares)
    for order in (orders[0], orders[2], orders[4]):
        places = np.full(len(shares), np.inf)
        places[order] = shares[order].cumsum() - shares[order] / 2
        for width in WAVES:
            for reach, haste in ((1, 1), (1, 2), (0.8, 1), (0.5, 1), (0.5, 2)):
                times = haste * (usable.cumsum() - 0.5) / max(usable.sum(), 1)
                distances = np.abs(places - (width / 2 + times[:, None] * (reach - width)))
                covered = (distances <= np.maximum(width / 2, distances.min(axis=1, keepdims=True))) * shares
                yield covered / covered.sum(axis=1, keepdims=True) * (usable & (times < 1))[:, None]


def _orders(cells: Cells, shares: np.ndarray) -> list[np.ndarray]:
    """The zones with access: from the middle out, the reverse, from the long axis out, scattered, and end to end."""
    zones, areas = np.flatnonzero(shares), cells.counted / cells.counted.sum()
    centres = cells.centres - areas @ cells.centres
    axes = np.linalg.eigh(centres.T @ (areas[:, None] * centres))[1]
    places = (cells.shares @ centres @ axes)[zones]  # across the site, and along it
    outwards = np.hypot(*places.T).argsort(kind="stable")
    scattered, gaps = [outwards[0]], np.full(len(zones), np.inf)
    while len(scattered) < len(zones):
        gaps = np.minimum(gaps, np.hypot(*(places - places[scattered[-1]]).T))
        gaps[scattered[-1]] = -1
        scattered.append(gaps.argmax())
    band, along = np.hypot(places[:, 0], 0.1 * places[:, 1]).argsort(kind="stable"), places[:, 1].argsort(kind="stable")
    return [zones[order] for order in (outwards, outwards[::-1], band, scattered, along)]
