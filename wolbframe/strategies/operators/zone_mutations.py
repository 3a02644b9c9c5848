"""The mutations of `ours` on a map. Each takes sizes shaped (schedules, blocks, zones), and changes every row.

`patch` marks some zones for each row, and `usual` is each zone's share of an even release. As on one zone, the total
is set afterwards, so what one patch loses the others gain.
"""

from collections.abc import Callable

import numpy as np

from wolbframe.strategies.operators.mutations import log_uniform, steps

Mutation = Callable[[np.random.Generator, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
TINY = 1e-12


def weigh(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Give a patch more, or less."""
    factors = np.exp(np.sign(steps(rng, 1, len(sizes))) * log_uniform(rng, 0.03, 0.7, len(sizes)))
    return sizes * np.where(patch, factors, 1)[:, None]


def drop(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Leave a patch to the infection's own spread, or else all but the patch."""
    kept = sizes * (patch == (rng.random((len(sizes), 1)) < 0.3))[:, None]
    return np.where(kept.any(axis=(1, 2), keepdims=True), kept, sizes)


def copy(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Give each zone of a patch the releases of one zone, hectare for hectare."""
    models = (sizes.sum(axis=1) * rng.exponential(size=patch.shape) ** 3).argmax(axis=1)
    pattern = sizes[np.arange(len(sizes)), :, models] / usual[models, None].clip(TINY)
    return np.where(patch[:, None], pattern[..., None] * usual, sizes)


def level(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Even out the zones that are released in, within a patch or everywhere."""
    patch = (patch | (rng.random((len(sizes), 1)) < 0.5)) & sizes.any(axis=1)
    even = (sizes * patch[:, None]).sum(axis=2, keepdims=True) * _shares(usual * patch)[:, None]
    return sizes + rng.uniform(0.2, 1.5, (len(sizes), 1, 1)).clip(max=1) * (even - sizes * patch[:, None])


def transfer(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Move some or all of one zone's releases into a patch, on the same days."""
    sources = (sizes.any(axis=1) * rng.random(patch.shape)).argmax(axis=1)[:, None] == np.arange(len(usual))
    moved = sizes * (sources * log_uniform(rng, 0.1, 3, len(sizes)).clip(max=1))[:, None]
    return sizes - moved + moved.sum(axis=2, keepdims=True) * _shares(usual * patch)[:, None]


def queue(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Serve a patch before the rest or after it, with each block's and each zone's total unchanged.

    Where capacity is short, one part of a town can be brought over the threshold at a time.
    """
    first = (patch == (rng.random((len(sizes), 1)) < 0.5)) * sizes.sum(axis=1)
    rest, profile = sizes.sum(axis=1) - first, sizes.sum(axis=2)
    early = np.diff(np.minimum(profile.cumsum(axis=1), first.sum(axis=1, keepdims=True)), axis=1, prepend=0)
    queued = early[..., None] * _shares(first)[:, None] + (profile - early)[..., None] * _shares(rest)[:, None]
    return sizes + log_uniform(rng, 0.1, 2, len(sizes)).clip(max=1)[..., None] * (queued - sizes)


PLACES: tuple[Mutation, ...] = (weigh, weigh, weigh, drop, drop, copy, level, transfer, queue)


def in_time(mutate: Callable[[np.random.Generator, np.ndarray], np.ndarray]) -> Mutation:
    """One zone's mutation, applied to the sum over a patch or, more often, over all zones."""

    def mutation(rng: np.random.Generator, sizes: np.ndarray, patch: np.ndarray, usual: np.ndarray) -> np.ndarray:
        patch = patch & sizes.any(axis=1)
        patch |= (rng.random((len(sizes), 1)) < 0.65) | ~patch.any(axis=1, keepdims=True)
        part = sizes * patch[:, None]
        return sizes - part + mutate(rng, part.sum(axis=2)).clip(0)[..., None] * mixes(part, usual)

    return mutation


def mixes(sizes: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Each zone's share of each block's releases. An empty block takes those of the last one before it that is not."""
    used = sizes.sum(axis=2) > 0
    latest = np.maximum.accumulate(np.where(used, np.arange(used.shape[1]), used.argmax(axis=1)[:, None]), axis=1)
    filled = sizes[np.arange(len(sizes))[:, None], latest]
    return _shares(np.where(used.any(axis=1)[:, None, None], filled, usual))


def _shares(amounts: np.ndarray) -> np.ndarray:
    return amounts / amounts.sum(axis=-1, keepdims=True).clip(TINY)
