"""The release problem as a strategy sees it."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wolbframe.errors import InputError, check_kind, check_number
from wolbframe.models import Model, WMel
from wolbframe.options import build
from wolbframe.problem.calendar import open_days
from wolbframe.problem.long_run import check_long_run
from wolbframe.problem.prices import Cost
from wolbframe.problem.rules import Release, Rules
from wolbframe.problem.testbed import Testbed
from wolbframe.problem.uncertainty import Uncertainty, draw
from wolbframe.simulation.checks import check_model
from wolbframe.simulation.scenarios import Scenarios, is_steady, most_scenarios
from wolbframe.sites import MOST_DAYS, MOST_MOSQUITOES, Site
from wolbframe.sites.cells import split
from wolbframe.sites.seasons import check_seasons
from wolbframe.targets import TARGETS, Target
from wolbframe.targets.regions import check_target, region

AFFORDABLE = 1e10  # states of a cell, each followed for a day
FEWEST_EVALUATIONS, MOST_EVALUATIONS = 200, 10_000


@dataclass(frozen=True)
class Scores:
    """What a batch of schedules achieves: arrays with one entry a schedule."""

    days: np.ndarray
    """The first day that ends in the target; `max_days + 1` if there is none."""
    released: np.ndarray
    """The mosquitoes released up to that day."""
    shortfall: np.ndarray
    """0 for a plan; otherwise above 0, and growing with the distance from the target."""
    cost: np.ndarray = None  # type: ignore[assignment]
    """What a strategy minimizes beside the days. With no prices it is `released`."""

    def __post_init__(self) -> None:
        if self.cost is None:
            object.__setattr__(self, "cost", self.released)


def default_target(model: Model, site: Site) -> str:
    """The name of the target that is planned for if none is given."""
    return "protected" if site.seasonal or site.open else model.targets[0]


@dataclass(frozen=True)
class ReleaseProblem(ABC):
    """A model, a site, release rules, a target and prices.

    A schedule is a row of `max_days` whole numbers. With several zones, it has a last axis for them.
    """

    model: Model = field(default_factory=WMel)
    site: Site = field(default_factory=Site)
    release: Release = field(default_factory=Release)
    target: Target | str | None = None
    """A target or its name; by default the model's first, and `protected` under seasons or on an open site."""
    cost: Cost = field(default_factory=Cost, kw_only=True)

    if TYPE_CHECKING:
        uncertainty: Uncertainty | None = field(default=None, init=False)
    else:
        uncertainty = None  # a field only where there is some

    def __post_init__(self) -> None:
        check_kind("model", self.model, Model, "wolbframe.models.WMelPop()")
        check_kind("site", self.site, Site, "Site(hectares=51)")
        check_kind("release", self.release, Release, "Release(period=7)")
        check_kind("cost", self.cost, Cost, "Cost(visit=100)")
        check_model(self.model)
        check_kind("target", self.goal, Target, "wolbframe.targets.Protected(), or a name")
        check_number("target.hold", self.goal.hold, 0, MOST_DAYS, whole=True)
        check_number("target.coverage", self.goal.coverage, 0, 1, above=True)
        self.goal.check(self.model, self.site)
        self._check_site()
        if not (found := self.model.equilibria()).wild.any():
            raise InputError(f"These parameters are not bistable. {found.reason}")
        check_seasons(self.site, self.model, [self.model])
        check_target(self.goal, self.model)
        self._check_rules()
        if not is_steady(self.model, self.site):
            check_long_run(self.nominal, self.site, self.goal)

    def _check_site(self) -> None:
        site, usual = self.site, type(self.goal).coverage
        if not site.open and self.goal.coverage != usual:
            raise InputError(
                f"target.coverage={self.goal.coverage:g} has no effect on a closed site, which is alike everywhere. "
                "Add site.dispersal=17, or site.map=FILE."
            )
        if site.open and not site.cells.counted.any():
            raise InputError(
                "No part of the chosen zones counts towards coverage: each has protect=false or density=0."
            )

    def _check_rules(self) -> None:
        most = MOST_MOSQUITOES // (self.release.period + self.max_days)
        if self.capacity * self.release.period < 1 or self.capacity > most:
            raise InputError(
                f"release.capacity={self.capacity:g} is not allowed. "
                f"Give from {1 / self.release.period:.3g} (one mosquito a release) to {most:.3g} a day."
            )
        delay, first = self.release.delay, self.rules.calendar.find(1) if self.rules.calendar else 0
        if not 0 <= first < self.max_days - delay:
            given = {"weekdays": self.release.weekdays, "closed": self.release.closed, "delay": delay}
            keys = " and ".join(f"release.{name}" for name, value in given.items() if value)
            advice = f"Raise it to {first + delay + 1:,} or more" if first >= 0 else "Open a day"
            raise InputError(
                f"With {keys}, there is no open day on which a release would act within "
                f"release.max_days={self.max_days}. {advice}."
            )

    @property
    @abstractmethod
    def needed(self) -> int:
        """How many of the scenarios must arrive."""

    @abstractmethod
    def variants(self) -> list[Model]:
        """The model of each scenario that the search sees."""

    @cached_property
    def goal(self) -> Target:
        """`target` as an instance, with the default filled in."""
        target = default_target(self.model, self.site) if self.target is None else self.target
        return build("target", TARGETS.load(target), {"name": target}) if isinstance(target, str) else target

    @property
    def target_name(self) -> str:
        """The name of the `goal`."""
        return TARGETS.name(self.goal)

    @property
    def target_words(self) -> str:
        """The target as a sentence names it."""
        return self.goal.words

    def allows(self, target: str) -> bool:
        """Whether a target has a meaning here."""
        try:
            TARGETS.load(target)().check(self.model, self.site)
        except InputError:
            return False
        return True

    @property
    def priced(self) -> bool:
        """Whether the front is in days and cost, and not in days and mosquitoes."""
        return self.cost != Cost()

    @property
    def max_days(self) -> int:
        """The length of a schedule."""
        return self.release.max_days or self.goal.max_days or self.model.max_days

    @property
    def capacity(self) -> float:
        """The mosquitoes reared a day for the whole site."""
        return float(self.release.capacity or max(self.model.capacity * self.site.hectares, 1))

    @cached_property
    def rules(self) -> Rules:
        """The period, the largest release and the horizon."""
        # Rounding first keeps 750 × 0.14 from falling just short of 105.
        release = self.release
        limit = math.floor(round(release.period * self.capacity, 6))
        calendar = open_days(release.weekdays, release.closed, self.site)
        access = () if release.evenly or len(self.site.evenly) == 1 else tuple((self.site.evenly > 0).tolist())
        return Rules(release.period, limit, self.max_days, release.delay, calendar, access)

    def by_zone(self, schedules: np.ndarray) -> np.ndarray:
        """One schedule or many with a last axis for the site's zones, whether or not the search sees those."""
        return schedules if self.rules.zones else split(schedules, self.site.evenly)

    def spread(self, schedules: np.ndarray) -> np.ndarray:
        """Valid schedules that spread those of `rules.one_zone` evenly over the site."""
        return split(schedules, self.site.evenly) if self.rules.zones else schedules

    def price(self, schedules: np.ndarray) -> np.ndarray:
        """The cost of one schedule or many. A visit is one zone on one day."""
        return self.cost.of(self.by_zone(schedules)).sum(axis=-1) if self.site.map else self.cost.of(schedules)

    def on_cells(self, side: float) -> Self:
        """The same problem on a finer or a coarser grid. What a search simulates there is tallied as its own."""
        other = replace(self, site=replace(self.site, cell=side))
        vars(other)["testbed"] = replace(other.testbed, tally=self.testbed.tally)
        return other

    def budget(self, usual: int | None) -> int | None:
        """A strategy's default budget here. Where there are cells, it is what takes a minute or two."""
        if usual is None or not self.site.open:
            return usual
        days = self.max_days + self.goal.hold / (1 if self.site.seasonal else 3)
        work = len(self.site.cells) * len(self.model.states) * days * len(self.variants())
        return min(usual, MOST_EVALUATIONS, max(int(float(f"{AFFORDABLE / work:.1g}")), FEWEST_EVALUATIONS))

    @cached_property
    def testbed(self) -> Testbed:
        """The scenarios that the search sees."""
        models = self.variants()
        return self.testbed_for(models, self.scenarios_for(models) if self.uncertainty else self.nominal)

    @cached_property
    def unseen(self) -> Testbed:
        """Scenarios that no search sees, for measuring its plans. For known parameters, `uncertainty=field`'s."""
        return self.testbed_for(self.unseen_variants, self.scenarios_for(self.unseen_variants))

    @cached_property
    def unseen_variants(self) -> list[Model]:
        """The model of each of those."""
        # Cells are dear, and so is the years-long search for a stiff model's basin under seasons.
        dear = self.site.open or (self.site.seasonal and self.testbed.simulator.steps[-1] >= 16)
        uncertainty = self.uncertainty or (Uncertainty(scenarios=64) if dear else Uncertainty())
        count = min(uncertainty.scenarios * (4 if self.uncertainty else 1), most_scenarios(self.site, self.model))
        return draw(self.model, uncertainty, count, stream=1)

    @cached_property
    def nominal(self) -> Scenarios:
        """The one scenario of the model's own parameters."""
        return self.scenarios_for([self.model])

    def scenarios_for(self, models: Sequence[Model], site: Site | None = None) -> Scenarios:
        """A scenario for each of these variants of the model, with this problem's way of releasing."""
        return Scenarios.at(site or self.site, models, self.release.timing, self.release.survival, self.release.delay)

    def testbed_for(self, models: Sequence[Model], scenarios: Scenarios) -> Testbed:
        """This problem's target and rules, in the scenarios of those models."""
        lasting = self.goal.lasting and not (self.site.seasonal or self.site.open)
        return Testbed(scenarios, region(self.goal, self.model, models), lasting, self.rules)

    @property
    def scenarios(self) -> Scenarios:
        """Each scenario's parameters, start and equilibria, for one hectare."""
        return self.testbed.scenarios

    def compile(self, *, gradients: bool = False) -> None:
        """Compile now what scoring needs, so that it is no part of a search's time."""
        self.score(self.spread(self.rules.one_zone.ladder()[:1]))
        if gradients:
            self.gradient(np.zeros((1, *self.rules.shape)), np.array([1]))
        elif (steps := self.testbed.simulator.steps[-1]) > 32:
            causes = "A small site.cell, very" if self.site.open else "Very"
            causes += " fast rates, huge releases or a kink such as np.maximum can cause that."
            warnings.warn(f"This model needs {steps} steps a day, so the search is slow. {causes}", stacklevel=4)

    def watched(self, tally: Callable[[int], None]) -> Self:
        """The same problem, which tells `tally` how many schedules it is asked to simulate."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), testbed=self.testbed.watched(tally))
        return twin

    @property
    def dimension(self) -> int:
        """The length of a point that `decode` takes."""
        return len(self.rules.firsts) * (len(self.rules.zones) or 1) * (1 if self.rules.period == 1 else 2)

    def decode(self, points: np.ndarray) -> np.ndarray:
        """Valid schedules from points in the unit box, shaped (points, dimension). Points outside it are clipped.

        A point holds each period's release size and then, if a period has several days, each period's day. With
        several zones each period has one of both for each, and its releases are scaled down to the shared capacity.
        """
        rules = self.rules
        points = np.atleast_2d(points).clip(0, 1)
        if points.shape[1] != self.dimension:
            raise ValueError(f"Points must be shaped (any number, {self.dimension}), not {points.shape}.")
        parts = points.reshape(len(points), 1 + (rules.period > 1), len(rules.firsts), *rules.shape[1:])
        lengths = rules.lengths[:, None] if rules.zones else rules.lengths
        offsets = (parts[:, 1] * lengths).astype(int) if rules.period > 1 else 0
        return rules.zoned(np.rint(parts[:, 0] * rules.limit).astype(np.int64), offsets)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """So many random valid schedules, from nearly empty to nearly full."""
        points = rng.random((count, self.dimension))
        sizes = points[:, : len(self.rules.firsts) * (len(self.rules.zones) or 1)]
        sizes **= 2 ** rng.uniform(-4, 4, (count, 1))
        if self.rules.zones:
            sizes *= np.tile(self.site.evenly, len(self.rules.firsts))
        return self.decode(points)

    def score(self, schedules: np.ndarray) -> Scores:
        """Score schedules outside any search. A strategy calls `Search.evaluate`, which counts and keeps them."""
        schedules = self.rules.check(schedules)
        arrivals, margins = self.testbed.arrivals(schedules)
        rank = self.needed - 1
        days = np.partition(arrivals, rank, axis=1)[:, rank]
        missed = days > self.max_days
        shortfall = np.zeros(len(days))
        shortfall[missed] = np.partition(-margins[missed], rank, axis=1)[:, rank].clip(1e-12, 1e12)
        plans = self.rules.cut(schedules, days)
        released = self.rules.total(plans).astype(np.int64)
        return Scores(days, released, shortfall, self.price(plans.astype(np.int64)) if self.priced else released)

    def gradient(self, schedules: np.ndarray, deadlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each schedule's smooth margin on its deadline, above 0 in the target, and its slope in each day's release.

        The schedules may hold fractions, and end with the latest deadline. A strategy calls `Search.gradient`.
        """
        return self.testbed.gradients(self._fractional(schedules), deadlines, self.needed)

    def margins(self, schedules: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
        """The smooth margins alone, at a third of the time. Under uncertainty, each is the deciding scenario's."""
        margins = self.testbed.margins(self._fractional(schedules), deadlines)
        return -np.partition(-margins, self.needed - 1, axis=1)[:, self.needed - 1]

    def verify(self, schedules: np.ndarray) -> np.ndarray:
        """The days of schedules of any length by the adaptive solver; one more than that length for a miss."""
        return self.testbed.verify(schedules, self.needed)

    def _fractional(self, schedules: np.ndarray) -> np.ndarray:
        rules = replace(self.rules, max_days=min(self.rules.batch(schedules).shape[1], self.max_days))
        return rules.check(schedules, whole=False)

    def __getstate__(self) -> dict[str, Any]:
        # What is cached holds the addresses of compiled code, which mean nothing to another process.
        return {each.name: getattr(self, each.name) for each in fields(self)}
