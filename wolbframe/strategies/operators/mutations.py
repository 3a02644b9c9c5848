"""The mutations of `ours`. Each takes release sizes, shaped (schedules, blocks), and changes every row at random.

They choose only a shape: the total is set afterwards, and so is the limit on a release.
"""

import numpy as np


def bump(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Raise or lower a stretch of releases smoothly. Now and then this fills empty blocks too."""
    count, used = len(sizes), _used(sizes)
    centres = (used - 1) * rng.uniform(-0.1, 1.1, (count, 1)).clip(0, 1)
    distances = (np.arange(sizes.shape[1]) - centres) / log_uniform(rng, 0.6, 2 * used, count)
    heights = (rng.normal(size=(count, 1)) * log_uniform(rng, 0.03, 1, count)).clip(-1)
    fill = (rng.random((count, 1)) < 0.2) * (1 + sizes.sum(axis=1, keepdims=True) / used)
    return sizes + heights * (1 - distances**2).clip(0) ** 2 * np.where(sizes > 0, sizes, fill)


def smooth(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Replace a stretch of releases by their moving average, whose window narrows so as to stay inside it."""
    count, used, blocks = len(sizes), _used(sizes), np.arange(sizes.shape[1])
    first = used * rng.random((count, 1)) ** 2
    last = used - 1 - (used - first) * rng.random((count, 1)) ** 2
    room = np.minimum(blocks - first.astype(int), last.astype(int) - blocks)
    reach = room.clip(0, log_uniform(rng, 1, used / 2 + 1, count).astype(int))
    running, rows = running_sum(sizes), np.arange(count)[:, None]
    return (running[rows, blocks + reach + 1] - running[rows, blocks - reach]) / (2 * reach + 1)


def carry(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Move some or all of one release to a block nearby."""
    count, rows, sizes = len(sizes), np.arange(len(sizes))[:, None], sizes.copy()
    sources = (_used(sizes) * rng.random((count, 1)) ** 2).astype(int)
    moved = sizes[rows, sources] * log_uniform(rng, 0.03, 2, count).clip(max=1)
    sizes[rows, sources] -= moved
    sizes[rows, (sources + steps(rng, 1.7, count)).clip(0, sizes.shape[1] - 1)] += moved
    return sizes


def splice(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Repeat one release or drop those after it, so that the schedule ends later or sooner in the same way."""
    blocks, cuts = np.arange(sizes.shape[1]), rng.integers(_used(sizes))
    sources = np.where(blocks > cuts, np.maximum(blocks + steps(rng, 1.5, len(sizes)), cuts), blocks)
    return np.take_along_axis(sizes, sources.clip(max=blocks[-1]), axis=1)


def close(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Drop one release, more likely a small one."""
    return sizes * (np.arange(sizes.shape[1]) != _pick(rng, (sizes > 0) / (sizes + 1)))


def merge(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Make one release of two in a row, between them and nearer to the larger."""
    blocks, order = np.arange(sizes.shape[1]), (sizes > 0).cumsum(axis=1)
    first = np.take_along_axis(order, _pick(rng, (sizes > 0) & (order < order[:, -1:])), axis=1)
    pair = sizes * ((order == first) | (order == first + 1))
    both = pair.sum(axis=1, keepdims=True)
    centres = np.rint((pair * blocks).sum(axis=1, keepdims=True) / both.clip(1e-9))
    return sizes - pair + both * (blocks == centres)


def split(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Open a release in an empty block, with about half of a release nearby."""
    blocks, sources = np.arange(sizes.shape[1]), _pick(rng, sizes)
    opened = _pick(rng, (sizes == 0) / (1 + np.abs(blocks - sources)))
    moved = np.take_along_axis(sizes, sources, axis=1) * rng.uniform(0.3, 0.7, sources.shape)
    return sizes + moved * (blocks == opened) - moved * (blocks == sources)


def regroup(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Gather the releases into equal ones at the same pace: about as many as now, or far fewer."""
    count, visits = len(sizes), (sizes > 0).sum(axis=1, keepdims=True)
    fewer = np.ceil(visits * log_uniform(rng, 0.1, 1, count))
    visits = np.where(rng.random((count, 1)) < 0.5, visits + steps(rng, 1.2, count), fewer).clip(1)
    running = running_sum(sizes)
    lumps = running[:, -1:].clip(1e-9) / visits
    return np.diff(np.ceil(running / lumps - rng.uniform(1e-6, 0.5, (count, 1)))) * lumps


def slide(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Move releases by a few blocks: one, those up to it or from it on, or all."""
    blocks, slid = np.arange(sizes.shape[1]), np.zeros_like(sizes)
    places = (blocks + shift(rng, sizes, _pick(rng, sizes))).clip(0, blocks[-1])
    np.add.at(slid, (np.arange(len(sizes))[:, None], places), sizes)
    return slid


def wait(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Drop the first releases, which hold anything from a trace of the total to half of it."""
    running = sizes.cumsum(axis=1)
    return sizes * (running > running[:, -1:] * log_uniform(rng, 1e-3, 0.5, len(sizes)))


def stretch(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Release the same mosquitoes at a faster or a slower pace, from the same first block."""
    edges, begins = np.arange(sizes.shape[1] + 1), (sizes > 0).argmax(axis=1, keepdims=True)
    paces = np.exp(np.sign(steps(rng, 1, len(sizes))) * log_uniform(rng, 0.05, 0.7, len(sizes)))
    times = begins + (edges - begins) * paces
    return np.diff([np.interp(each, edges, running) for each, running in zip(times, running_sum(sizes), strict=True)])


SHAPES = (bump, bump, smooth, carry, splice)
VISITS = (close, merge, split, regroup, slide, slide)  # These join in where a visit has a price,
WAITS = (wait, slide)  # and these under seasons.


def shift(rng: np.random.Generator, sizes: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
    """Steps by which to move: a few, for one `chosen` release, for those up to it or from it on, or for all."""
    count, blocks = len(sizes), np.arange(sizes.shape[1])
    chosen = rng.integers(_used(sizes)) if chosen is None else chosen
    earlier, later = rng.random((2, count, 1)) < 0.5
    return steps(rng, 1.7, count) * (earlier | (blocks >= chosen)) * (later | (blocks <= chosen))


def _pick(rng: np.random.Generator, weights: np.ndarray) -> np.ndarray:
    """A column of one block for each row, as likely as its weight; the first if all are 0."""
    running = weights.cumsum(axis=1)
    return (running > running[:, -1:] * rng.random((len(weights), 1))).argmax(axis=1, keepdims=True)


def _used(sizes: np.ndarray) -> np.ndarray:
    """A column of the number of blocks up to each last release; all of them if there is none."""
    return sizes.shape[1] - (sizes[:, ::-1] > 0).argmax(axis=1, keepdims=True)


def running_sum(sizes: np.ndarray) -> np.ndarray:
    """The sum before each block, and after the last."""
    return np.hstack([np.zeros((len(sizes), 1)), sizes.cumsum(axis=1)])


def steps(rng: np.random.Generator, mean: float, count: int) -> np.ndarray:
    """A column of whole numbers of either sign, never 0, whose size is `mean` on average."""
    return rng.geometric(1 / mean, (count, 1)) * (2 * rng.integers(2, size=(count, 1)) - 1)


def log_uniform(rng: np.random.Generator, low: float, high: float | np.ndarray, count: int) -> np.ndarray:
    """A column in which every order of magnitude is as likely, so that no step size needs tuning to the problem."""
    return low * (high / low) ** rng.random((count, 1))
