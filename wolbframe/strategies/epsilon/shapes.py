"""How the optimizer's point becomes the shape of a plan, and a shape becomes a schedule with a given total.

A shape is a point for `decode` whose sizes matter only in proportion to each other. A size below 0 releases nothing,
and one that scales to more than 1 is a full release, so that a smooth curve can hold both exactly.
"""

import numpy as np

from wolbframe.strategies.epsilon.layout import Layout

KNOTS = 8  # for one series of sizes or of days. With more, an optimizer cannot settle within a deadline's share.
WEIGHTS = (-1.0, 4.0)  # the least and the most for a zone
BY_MOSQUITOES = 0.7  # So much of the knots' spacing follows the releases, and the rest the calendar.
OVERHANG = 0.25  # The box reaches this far past no release and past the largest, so that neither lies on its wall.


class Box:
    """The unit box around one shape. A point gives the shape's heights at a few knots, and `start` is the shape itself.

    Between the knots the change is a straight line. So a point has few entries however long the horizon is, and yet
    detail builds up as one deadline's best becomes the next one's centre.
    """

    def __init__(self, layout: Layout, last_day: int, centre: np.ndarray) -> None:
        peak = min(centre[layout.sizes].max(initial=0), 1) or 1
        self._low = np.where(layout.sizes, -OVERHANG * peak, 0)
        self._high = np.where(layout.sizes, (1 + OVERHANG) * peak, layout.highest(last_day))
        self._low[layout.weights], self._high[layout.weights] = WEIGHTS
        self._centre = centre.clip(self._low, self._high)

        series = layout.series(last_day)
        by_day = np.bincount(layout.first, centre.clip(0, 1) * layout.full, last_day + 1)
        tents, start = [], []
        for coordinates in series:
            knots = _knots(np.add.reduceat(by_day[:last_day], layout.first[coordinates]), KNOTS)
            low, span = self._low[coordinates], (self._high - self._low)[coordinates]
            start += list(((self._centre[coordinates] - low) / span)[knots])
            for heights in np.eye(len(knots)):
                tents.append(np.zeros(len(centre)))
                tents[-1][coordinates] = span * np.interp(np.arange(len(coordinates)), knots, heights)
        if layout.placing:
            # Zones need take turns only where the capacity is short.
            for weights in layout.placing.tents(in_turn=bool((centre[layout.sizes] >= 1).sum() > 1)):
                tents.append(np.r_[np.zeros(layout.whole.dimension), weights])
                start.append(0.5)
        idle = max(2 - len(start), 0)  # Many optimizers refuse a single variable.
        self.start = np.array(start + [0.5] * idle).clip(0, 1)
        self._tents = np.array(tents + [np.zeros(len(centre))] * idle)

    def checked(self, points: np.ndarray) -> np.ndarray:
        """What an optimizer hands in, as rows inside the box."""
        rows = np.atleast_2d(np.asarray(points, float))
        if rows.ndim != 2 or rows.shape[1] != len(self.start):
            raise ValueError(f"cost takes rows of points, shaped (any number, {len(self.start)}), not {rows.shape}.")
        if np.isnan(rows).any():
            raise ValueError("cost was given a point that is not a number.")
        return rows.clip(0, 1)

    def shapes(self, points: np.ndarray) -> np.ndarray:
        """A shape for each row of points in the box."""
        return (self._centre + (points - self.start) @ self._tents).clip(self._low, self._high)


def _knots(mosquitoes: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` places in a series, its ends among them, and closer together where more is released."""
    if len(mosquitoes) <= count:
        return np.arange(len(mosquitoes))
    weights = np.sqrt(mosquitoes)  # The root keeps some knots for the tail, where a plan's last savings are.
    weights = BY_MOSQUITOES * weights / max(weights.sum(), 1e-300) + (1 - BY_MOSQUITOES) / len(weights)
    along = np.r_[0, (weights[1:] + weights[:-1]).cumsum()]
    # A good plan often opens with a burst and stops abruptly, so the knots also crowd towards both ends.
    spacing = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    places = np.interp(along[-1] * spacing, along, np.arange(len(weights)))
    return np.unique(places.round().astype(int))


def moved(layout: Layout, shape: np.ndarray, old: int, new: int) -> np.ndarray:
    """A shape that ends by day `old`, with its second half moved so that it ends as long before `new`."""
    result = shape.copy()
    for coordinates in layout.series(max(old, new)):
        days, middle = layout.first[coordinates], min(old, new) / 2
        sources = np.where(days < middle, days, np.maximum(days - (new - old), middle))
        result[coordinates] = np.interp(sources, days, shape[coordinates])
    return result


def scaled(layout: Layout, shapes: np.ndarray, last_day: int, totals: np.ndarray) -> np.ndarray:
    """The shapes with their sizes multiplied so as to release `totals` by `last_day`, or all that they can."""
    full = layout.full * (layout.first < last_day)
    sizes = shapes.clip(min=0) * (full > 0)
    factors = np.zeros(len(shapes))
    # The total is concave in the factor and piecewise linear, so Newton's method climbs to it in a few steps.
    for _ in range(shapes.shape[1] + 1):
        reached = sizes * factors[:, None]
        lacking, rise = totals - np.minimum(reached, 1) @ full, (sizes * (reached < 1)) @ full
        if not (short := (lacking > 1e-9 * totals) & (rise > 1e-12 * full.max())).any():
            break
        factors[short] += lacking[short] / rise[short]
    return np.where(layout.sizes, shapes * factors[:, None], shapes)


def gathered(layout: Layout, shapes: np.ndarray, last_day: int, lump: float) -> np.ndarray:
    """The shapes in fewer visits: the site gets the share `lump` of a full release once its last one is used up."""
    points = shapes.copy()
    for coordinates in layout.series(last_day):
        if layout.sizes[coordinates[0]]:
            running = shapes[:, coordinates].clip(0, 1).cumsum(axis=1)
            in_lumps = np.minimum(np.ceil(running / lump - 1e-9) * lump, running[:, -1:])
            points[:, coordinates] = np.diff(in_lumps, axis=1, prepend=0)
    return points


def schedules(layout: Layout, shapes: np.ndarray, last_day: int) -> np.ndarray:
    """The shapes as they stand, in whole mosquitoes and with no release after `last_day`."""
    points, sizes = shapes.clip(0, layout.highest(last_day)), layout.sizes
    # Rounding the running total keeps the whole exact, which `decode` alone would not.
    running = np.rint((points[:, sizes] * layout.full[sizes]).cumsum(axis=1))
    running[:, 1:] -= running[:, :-1].copy()
    points[:, sizes] = running / layout.full[sizes]
    return layout.decode(points, shapes, last_day)
