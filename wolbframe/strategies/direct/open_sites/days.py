"""Moves releases to the days on which the slopes say that a mosquito does more good."""

from collections.abc import Iterator

import numpy as np

from wolbframe.problem import Rules
from wolbframe.strategies.direct.open_sites.border import challenge
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.sketch import Sketch, open_days

WORTHWHILE = 0.999  # of the cost. A smaller saving is not worth a ragged release sheet.
REACHES = (8, 3, 1)  # days by which a release may move at a time


def retimed(ground: Ground, sketch: Sketch) -> Sketch:
    """The sketch after every move that pays."""
    if not (sketch.sizes.any() and (ground.rules.period > 1 or ground.fee)):
        return sketch
    with ground.allowing(np.inf):
        for _ in range(ground.iterations):
            before = sketch = ground.sloped(sketch) if sketch.slopes is None else sketch
            for rival in _moves(ground, before):
                if (sketch := challenge(ground, before, rival, WORTHWHILE)) is not before:
                    break
            else:
                break
    return sketch


def _moves(ground: Ground, sketch: Sketch) -> Iterator[Sketch]:
    """Bold moves first. The slopes hold only for small ones, so later come shorter moves of fewer releases."""
    seen = {sketch.days.tobytes()}
    for together in (True, False):
        for reach in REACHES:
            days, gains = _better_days(ground.rules, sketch, reach, together=together, roaming=ground.fee > 0)
            for least in (0, gains.max() / 2):
                moved = np.where(gains > least, days, sketch.days)
                if moved.tobytes() not in seen:
                    seen.add(moved.tobytes())
                    yield _placed(ground.rules, sketch, moved)


def _better_days(
    rules: Rules, sketch: Sketch, reach: int, *, together: bool, roaming: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each release's best day within reach, and what it would gain. A period's releases may be kept `together`.

    A `roaming` release may enter a period in which its zone has none. Without a visit's price, the sizes see to that.
    """
    assert sketch.slopes is not None
    periods, zones = np.indices(sketch.sizes.shape)
    options = (sketch.days + np.arange(-reach, reach + 1)[:, None, None]).clip(0, sketch.deadline - 1)
    entered = options // rules.period
    allowed = (entered == periods) | (roaming & (sketch.sizes > 0) & (sketch.sizes[entered, zones] == 0))
    allowed &= open_days(rules, sketch.deadline).ravel()[options]
    gains = (sketch.slopes[options, zones] - sketch.own_slopes) * sketch.sizes
    gains = np.where(allowed, gains.sum(axis=2, keepdims=True) if together else gains, 0)
    return np.take_along_axis(options, gains.argmax(axis=0, keepdims=True), axis=0)[0], gains.max(axis=0)


def _placed(rules: Rules, sketch: Sketch, moved: np.ndarray) -> Sketch:
    """The sketch with its releases on these days. Two that come to share a period are joined."""
    sizes, held = np.zeros(moved.shape), sketch.sizes > 0
    days = np.where(moved // rules.period == sketch.days // rules.period, moved, sketch.days)
    places = moved[held] // rules.period, held.nonzero()[1]
    np.add.at(sizes, places, sketch.sizes[held])
    days[places] = moved[held]
    return sketch.changed(sizes, days)
