"""One step of the sizing, in closed form: the quadratic programme with one linear constraint and a box."""

import numpy as np


def projected_step(
    sizes: np.ndarray, slopes: np.ndarray, upper: np.ndarray, steps: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move to clip(sizes + step × (price × slopes − 1)), at the least price that adds `gain` to the linear margin.

    `steps` and `gain` have an entry for each row of the others. Returns the new sizes and the price.
    """
    base, push = sizes - steps[:, None], slopes * steps[:, None]  # the sizes at a price of 0, and their rise with it
    gained_for_free = (slopes * (base.clip(0, upper) - sizes)).sum(axis=1)
    price = _least_price(*_pieces(base, push, slopes, upper), wanted=gain - gained_for_free)
    return (base + price[:, None] * push).clip(0, upper), price


def _pieces(base: np.ndarray, push: np.ndarray, slopes: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The margin is piecewise linear in the price, with a kink wherever a release leaves or meets a bound.

    Returns the prices at the kinks, rising, and the margin's slope between each and the next.
    """
    divisor = np.where(np.abs(push) > 1e-100, push, np.inf)  # A release that no price moves has its kinks at 0.
    kinks = np.concatenate([-base / divisor, (upper - base) / divisor], axis=1).clip(min=0)
    bends = np.abs(slopes) * push
    rows, order = np.arange(len(base))[:, None], np.argsort(kinks, axis=1)
    rises = np.concatenate([bends, -bends], axis=1)[rows, order].cumsum(axis=1)[:, :-1].clip(min=0)
    return kinks[rows, order], rises


def _least_price(kinks: np.ndarray, rises: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The price at which the margin has gained `wanted`; the last kink's if it never does."""
    rows, gains = np.arange(len(kinks)), (rises * np.diff(kinks, axis=1)).cumsum(axis=1)
    piece = np.minimum((gains < wanted[:, None]).sum(axis=1), gains.shape[1] - 1)
    overshoot = (gains[rows, piece] - wanted).clip(min=0) / rises[rows, piece].clip(min=1e-200)
    return np.where(wanted > 0, kinks[rows, piece + 1] - overshoot, 0).clip(min=0)
