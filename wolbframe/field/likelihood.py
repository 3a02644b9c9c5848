"""How likely the trap results are under many sets of parameters at once.

A set of parameters is a point in the unit box. Its first coordinate is the wild density, and not the model's own
parameter for it, so that the density keeps its place when a birth or death rate is fitted beside it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel, rel_entr

from wolbframe.errors import InputError, suggest
from wolbframe.field.log import Log
from wolbframe.field.replay import replay
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.uncertainty import DISPERSAL
from wolbframe.sites import Site

DENSITY = "wild_per_hectare"
FARTHER = 5  # The dispersal is sought within this factor of the given one, which the grid was chosen for.
TRACE = 1e-12  # The least share: one stray positive must not make a fit impossible.


def wild_density(model: Model) -> float:
    """The wild adults a hectare at the wild equilibrium."""
    return float(model.count(model.wild, model.equilibria().wild))


@dataclass(frozen=True)
class Axis:
    """The values searched for one quantity. They are evenly spaced if `bend` is 0, and else ever wider apart."""

    name: str
    low: float
    high: float
    bend: float = 0.0

    def value(self, place: float) -> float:
        """The value at a place from 0 to 1."""
        return float(self.values(np.asarray(place)))

    def values(self, places: np.ndarray) -> np.ndarray:
        """The same for many."""
        share = places * exprel(self.bend * places) / exprel(self.bend)
        return np.minimum(self.low + share * (self.high - self.low), self.high)

    def place(self, value: float) -> float:
        """The reverse of `value`, kept within the axis."""
        share = min(max((value - self.low) / (self.high - self.low), 0), 1)
        return math.log1p(share * math.expm1(self.bend)) / self.bend if self.bend else share


class Likelihood:
    """The binomial likelihood of `positive` among `tested` at the end of `days`, which are 0 for the start.

    Unless they are `counted`, `tested` is a date's number of shares and `positive` their sum.
    """

    def __init__(
        self,
        problem: ReleaseProblem,
        vary: Sequence[str],
        log: Log | np.ndarray,
        days: np.ndarray,
        tested: np.ndarray,
        positive: np.ndarray,
        *,
        counted: bool = True,
    ) -> None:
        model, site = problem.model, problem.site
        if model.density is None:
            raise InputError(f"{type(model).__name__} cannot be fitted. Name the parameter for its `density`.")
        self._problem, self._model, self._density = problem, model, model.density
        self._log, self.counted, self.worth = log if isinstance(log, Log) else Log(log[:, None]), counted, 1.0
        past, release = len(site.past_releases), problem.release
        adults = release.survival * np.r_[np.zeros(release.delay), self._log.since(site).totals]
        self.evaluations = 0
        self.on_progress: Callable[[int], None] = lambda _: None

        # Until the first infected mosquito arrives the share is 0, whatever the parameters.
        arrived = site.infected + np.r_[0, adults.cumsum()]
        self.first_day = np.count_nonzero(arrived <= 0) - past
        self.used = days >= self.first_day
        self.days, self.tested, self.positive = days[self.used], tested[self.used], positive[self.used]

        # Traps see the wild population only against the releases, so those set the scale and the first guess does not.
        total = arrived[past + self.days.max()] if self.used.any() else wild_density(model) * site.hectares
        fortnight = np.convolve(adults[: past + days.max() + 1], np.ones(14)).max() + site.infected
        low, high = min(fortnight or total, total) / 100 / site.hectares, 1e4 * total / site.hectares
        others = [name for name in dict.fromkeys(vary) if name not in (model.density, DENSITY)]
        self.axes = [Axis(DENSITY, low, high, math.log(high / low)), *(_axis(model, site, name) for name in others)]
        given = {DENSITY: wild_density(model), DISPERSAL: site.dispersal or 0.0, **model.parameters()}
        self.start = np.array([axis.place(given[axis.name]) for axis in self.axes])

        nudged = model.substitute({model.density: 1.01 * given[model.density]})
        self._power = math.log(wild_density(nudged) / given[DENSITY]) / math.log(1.01)
        if abs(self._power) < 1e-6:
            raise InputError(f"model.{model.density} does not change the wild density. Correct the model's `density`.")

    def model(self, point: np.ndarray) -> Model:
        """The model at a point."""
        values = {axis.name: axis.value(place) for axis, place in zip(self.axes, point, strict=True)}
        wanted = values.pop(DENSITY)
        model = self._model.substitute(values)
        if not (density := wild_density(model)):
            return model
        scaled = getattr(model, self._density) * (wanted / density) ** (1 / self._power)
        return model.substitute({self._density: scaled})

    def curves(self, points: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The infected share at the end of these days, shaped (points, days); NaN where no wild mosquito can live."""
        return replay(self._problem, [self.model(point) for point in points], self.tally).shares(self._log, days)

    def shares(self, points: np.ndarray) -> np.ndarray:
        """The share expected on each trap date, shaped (points, dates)."""
        return self.curves(points, self.days).clip(TRACE, 1 - TRACE)

    def predict(self, models: Sequence[Model]) -> np.ndarray:
        """As `shares`, for any variants of the model."""
        return replay(self._problem, models, self.tally).shares(self._log, self.days).clip(TRACE, 1 - TRACE)

    def tally(self, models: int) -> None:
        """Count so many more runs."""
        self.evaluations += models
        self.on_progress(self.evaluations)

    def weigh(self, worth: float) -> None:
        """Take each share that came with no count for a sample of so many mosquitoes."""
        self.tested, self.positive = (each * worth / self.worth for each in (self.tested, self.positive))
        self.worth = worth

    def deviance(self, shares: np.ndarray) -> np.ndarray:
        """Twice the log-likelihood that each row of `shares` falls short of a perfect fit."""
        negative = self.tested - self.positive
        terms = rel_entr(self.positive, self.tested * shares) + rel_entr(negative, self.tested * (1 - shares))
        return np.nan_to_num(2 * terms.sum(axis=-1), nan=np.inf, posinf=np.inf)

    def linearize(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's deviance, its residuals (points, dates), and the share's slopes (points, dates, axes).

        Residuals and slopes are in binomial standard deviations.
        """
        count, size = points.shape
        steps = np.where(points > 0.5, -1e-6, 1e-6)
        nearby = points[:, None] + np.eye(size + 1, size, -1) * steps[:, None]
        shares = self.shares(nearby.reshape(-1, size)).reshape(count, size + 1, -1)
        share = shares[:, 0]
        spread = np.sqrt(share * (1 - share) / self.tested)
        slopes = (shares[:, 1:] - share[:, None]).swapaxes(1, 2) / steps[:, None] / spread[:, :, None]
        residuals = (self.positive / self.tested - share) / spread
        return self.deviance(share), np.nan_to_num(residuals), np.nan_to_num(slopes)


def _axis(model: Model, site: Site, name: str) -> Axis:
    """All of a bounded range; else up to 10 times either way, or from 0 to 100 times for a rate that can be 0."""
    values = model.parameters()
    if name == DISPERSAL and name not in values:
        if not (site.map and site.dispersal):
            raise InputError("--vary dispersal needs site.map=FILE, to place the traps, and a site.dispersal above 0.")
        return Axis(name, site.dispersal / FARTHER, min(site.dispersal * FARTHER, 1000), 2 * math.log(FARTHER))
    if name not in values:
        raise InputError(f"--vary {name} is no parameter of this model. {suggest(name, [*values, DISPERSAL])}")
    value, (least, most) = values[name], model.bounds(name)
    if math.isfinite(most - least):
        return Axis(name, least if _allows(model, name, least) else least + 1e-6 * (most - least), most)
    if least == 0 and _allows(model, name, 0):
        return Axis(name, 0, 100 * (value or 0.001), math.log(1000))
    if value > 0:
        return Axis(name, max(value / 10, least), min(value * 10, most), math.log(100))
    reach = 10 * (abs(value) or 0.1)
    return Axis(name, max(value - reach, least), min(value + reach, most))


def _allows(model: Model, name: str, value: float) -> bool:
    try:
        replace(model, **{name: value})
    except InputError:
        return False
    return True
