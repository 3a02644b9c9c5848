"""A draft's neighbours: the same releases on other days and, where visits have a price, one release more or fewer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import Drafts

MOST_PIVOTS = 12  # Of more paid visits, an even spread of so many is varied: each then matters little by itself.

Variants = Iterator[tuple[np.ndarray, np.ndarray]]  # places and sizes, which broadcast to (variants, releases)


@dataclass(frozen=True)
class Releases:
    """One draft as a list. A release's place is its day's position among those that the draft may use."""

    places: np.ndarray
    sizes: np.ndarray
    blocks: np.ndarray  # the block of each place that there is
    paid: bool

    @property
    def pivots(self) -> np.ndarray:
        """The releases at which to try a change."""
        count = len(self.places)
        return (
            np.linspace(0, count - 1, MOST_PIVOTS).astype(int)
            if self.paid and count > MOST_PIVOTS
            else np.arange(count)
        )


def varied(rules: Rules, drafts: Drafts, vary: Callable[[Releases], Variants]) -> Drafts:
    """The variants of each draft that has a release. Releases that come to share a block become one."""
    open_days = np.flatnonzero(rules.open)
    parents: list[int] = []
    rows, days, amounts = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for row in np.flatnonzero(drafts.sizes.any(axis=1)):
        used, usable = np.flatnonzero(drafts.sizes[row]), open_days[open_days < drafts.deadlines[row] - rules.delay]
        places = np.searchsorted(usable, rules.firsts[used] + drafts.offsets[row, used])
        for variants in vary(Releases(places, drafts.sizes[row, used], usable // rules.period, drafts.fees[row] > 0)):
            places, sizes = np.broadcast_arrays(*np.atleast_2d(*variants))
            rows.append(len(parents) + np.nonzero(sizes)[0])
            days.append(usable.take(places[sizes != 0], mode="clip"))
            amounts.append(sizes[sizes != 0])
            parents += [int(row)] * len(places)
    children = drafts[np.array(parents, int)]
    blocks, offsets = np.divmod(np.concatenate(days), rules.period)
    cells = np.concatenate(rows), blocks
    children.sizes[:], children.offsets[cells] = 0, offsets
    np.add.at(children.sizes, cells, np.concatenate(amounts))
    return children


def neighbours(releases: Releases, stride: int) -> Variants:
    """Every move of the local search."""
    yield from _shifted(releases, stride)
    if releases.paid:
        yield from _opened(releases)
        yield from _respaced(releases, len(releases.places) + 1)
    if releases.paid and len(releases.places) > 1:
        yield from _closed(releases)
        yield from _merged(releases)
        yield from _respaced(releases, len(releases.places) - 1)


def _shifted(releases: Releases, stride: int) -> Variants:
    """One release moved by `stride` open days, or all those up to it, or all those from it."""
    places, blocks = releases.places, releases.blocks
    order, pivots = np.arange(len(places)), releases.pivots[:, None]
    runs = np.vstack([order == pivots, order <= pivots, order >= pivots]) * stride
    moved = places + np.vstack([runs, -runs])
    options = [
        *moved.clip(np.searchsorted(blocks, blocks[places]), np.searchsorted(blocks, blocks[places], "right") - 1)
    ]
    if releases.paid:  # Free releases need not leave their blocks, since the sizing opens the next one by itself.
        options += [*moved.clip(0, len(blocks) - 1)]
    distinct = {option.tobytes(): option for option in options}
    distinct.pop(places.tobytes(), None)
    if distinct:
        yield np.array([*distinct.values()]), releases.sizes


def _opened(releases: Releases) -> Variants:
    """A third of a release moved to a new one, halfway to a neighbour or on the first or the last day."""
    places, pivots, last = releases.places, releases.pivots, len(releases.blocks) - 1
    halfway = (np.append(0, places) + np.append(places, last) + 1) // 2
    sources, new = np.r_[pivots, pivots, 0, len(places) - 1], np.r_[halfway[pivots], halfway[pivots + 1], 0, last]
    free = ~np.isin(releases.blocks[new], releases.blocks[places])
    taken = releases.sizes * (np.arange(len(places)) == sources[free, None]) / 3
    yield np.c_[np.tile(places, (len(taken), 1)), new[free]], np.c_[releases.sizes - taken, taken.sum(axis=1)]


def _closed(releases: Releases) -> Variants:
    """One release shared out among the others."""
    kept = releases.sizes * (np.arange(len(releases.sizes)) != releases.pivots[:, None])
    yield releases.places, kept * releases.sizes.sum() / kept.sum(axis=1, keepdims=True)


def _merged(releases: Releases) -> Variants:
    """A release and the next made one, at their centre of mass."""
    lead = np.arange(len(releases.places)) - releases.pivots[:-1, None]
    pairs = releases.sizes * ((lead == 0) | (lead == 1))
    centres = np.rint(pairs @ releases.places / pairs.sum(axis=1)).astype(int)
    yield np.where(pairs > 0, centres[:, None], releases.places), releases.sizes


def _respaced(releases: Releases, count: int) -> Variants:
    """The same rhythm, from the same first day to the same last, in `count` releases."""
    order = np.arange(len(releases.places))
    places, sizes = (
        np.interp(np.linspace(0, order[-1], count), order, old) for old in (releases.places, releases.sizes)
    )
    yield np.rint(places).astype(int), sizes * releases.sizes.sum() / sizes.sum()


def regrouped(releases: Releases, count: int) -> Variants:
    """The mosquitoes in `count` equal lots, each released when its first would have been, or its middle one."""
    running = releases.sizes.cumsum()
    marks = (np.arange(count) + np.array([[0.02], [0.5]])) * running[-1] / count
    yield releases.places[np.searchsorted(running, marks)], np.full(count, running[-1] / count)


def handed_on(rules: Rules, drafts: Drafts, deadlines: np.ndarray) -> Drafts:
    """Each draft as a start for the deadlines on either side: as it is, and moved along with the deadline."""
    handed = drafts[:0]
    for step in (-1, 1):
        near = replace(drafts, deadlines=drafts.deadlines + step)[np.isin(drafts.deadlines + step, deadlines)]
        handed += near + replace(near, offsets=near.offsets + step) if rules.period > 1 else near
    return handed
