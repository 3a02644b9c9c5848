"""Turns sets of parameters into scenarios: each with its own equilibria and its own start at the site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wolbframe.errors import InputError
from wolbframe.models import Model
from wolbframe.models.equilibria import fastest_rate, flood
from wolbframe.simulation import lanes
from wolbframe.simulation.ensemble import STIFF, Ensemble
from wolbframe.simulation.grid.landscape import Landscape
from wolbframe.sites import MOST_DAYS, Seasons, Site
from wolbframe.sites.points import by_zone, doses
from wolbframe.sites.seasons import FIRST_DAY, with_density

LONG_RUN = MOST_DAYS  # days, after which an infection that has not died out is taken to last
MOST_STATES = 50_000_000  # of all cells in all scenarios
TRACE = 0.01  # the infected share below which it is then taken to have died out


@dataclass(frozen=True)
class Scenarios:
    """An ensemble, and its equilibria at t = 0 with no seasons: each (scenarios, states), NaN where there is none."""

    ensemble: Ensemble
    wild: np.ndarray
    saddle: np.ndarray
    infected: np.ndarray
    landscape: Landscape | None = None
    """On an open site, what is simulated. The ensemble is then that of a hectare of its surroundings."""

    @classmethod
    def at(cls, site: Site, models: Sequence[Model], timing: str, survival: float = 1.0, delay: int = 0) -> Self:
        """One scenario for each of these models, which differ only in their parameters."""
        found, none = [model.equilibria() for model in models], np.full(len(models[0].states), np.nan)
        wild, saddle, infected = (
            np.array([none if getattr(each, name) is None else getattr(each, name) for each in found], float)
            for name in ("wild", "saddle", "infected")
        )
        ensemble = replace(_wild_site(site, models, wild), timing=timing)
        model, start, release = ensemble.model, ensemble.start, ensemble.release
        room = site.cells.room @ site.cells.inside if site.open else site.hectares
        adults = model.initial_wild if site.wild is None else site.wild / room
        if adults is not None:
            start = start * adults / model.count(model.wild, start.T)[:, None]
        start = start + site.infected * (_infected_adult(model, release, infected) / room)
        if site.open:
            landscape = _spread(site, models, replace(ensemble, release=survival * release), start, delay)
            return cls(landscape.hectare, wild, saddle, infected, landscape)
        ensemble = replace(ensemble, start=start, release=survival * release / room)
        return cls(_after_past(ensemble, site.past_releases, delay), wild, saddle, infected)

    def __len__(self) -> int:
        return len(self.wild)

    @property
    def bistable(self) -> np.ndarray:
        """Where the equilibria have a threshold to cross."""
        return np.isfinite(self.saddle[:, 0])

    @cached_property
    def persists(self) -> np.ndarray:
        """Where the infection can establish at all. If the rates change with time, a flood must last ten years."""
        if not self.ensemble.clocked:
            return np.isfinite(self.infected[:, 0])
        from wolbframe.simulation.batch import Coaster

        flooded = replace(self.ensemble, start=self.floods)
        ends = Coaster(flooded).after(flooded.start, flooded.time, LONG_RUN)
        alive = ends.sum(axis=1) > 1e-6 * flooded.start.sum(axis=1)
        return alive & (self.shares(ends) > TRACE) & self.wild.any(axis=1)

    @property
    def floods(self) -> np.ndarray:
        """For each scenario, a state from which the infection establishes if it can."""
        model = self.ensemble.model
        return flood(model, np.where(self.wild.any(axis=1, keepdims=True), self.wild, self.ensemble.start))

    def shares(self, states: np.ndarray) -> np.ndarray:
        """The infected share of each scenario's row of states. One scenario may have any number of rows."""
        model, names = self.ensemble.model, list(self.ensemble.model.parameters())

        def share(state: np.ndarray, parameters: np.ndarray) -> list[np.ndarray]:
            return [model.substitute(dict(zip(names, parameters, strict=True))).infected_share(state)]

        return lanes.evaluate(share, states, np.broadcast_to(self.ensemble.parameters, (len(states), len(names))))[:, 0]

    def take(self, scenarios: np.ndarray) -> "Scenarios":
        """The scenarios at these positions, which may repeat."""
        wild, saddle, infected = (each[scenarios] for each in (self.wild, self.saddle, self.infected))
        landscape = self.landscape and self.landscape.take(scenarios)
        return Scenarios(self.ensemble.take(scenarios), wild, saddle, infected, landscape)


def is_steady(model: Model, site: Site) -> bool:
    """Whether the rates never change, so that the equilibria tell the long-run outcome."""
    from wolbframe.simulation.symbolic import uses_time

    return not (site.seasonal or uses_time(model))


def _wild_site(site: Site, models: Sequence[Model], wild: np.ndarray) -> Ensemble:
    """The ensemble with wild mosquitoes alone: at their equilibrium or, if there is one, on their yearly cycle."""
    models, lives = [with_density(each) for each in models] if site.abundance else models, wild.sum(axis=1) > 0
    model = models[int(lives.argmax())]
    ensemble = Ensemble(
        model,
        parameters=np.array([list(each.parameters().values()) for each in models]),
        # Where wild mosquitoes cannot live, the scenario fails anyway; a few keep the equations away from 0/0.
        start=np.where(lives[:, None], wild, np.isin(model.states, model.wild)),
        release=np.array([each.release() for each in models], float),
        seasons=Seasons.of(site, model) if site.seasonal and lives.any() else None,
        stiff=bool(lives.any()) and fastest_rate(model, wild[lives.argmax()]) > STIFF,
        clocked=not is_steady(model, site),
    )
    if lives.any() and (site.seasonal or model.repeats_after):
        ensemble.start[lives] = _on_cycle(ensemble.take(np.flatnonzero(lives)))
    return ensemble


def _on_cycle(ensemble: Ensemble) -> np.ndarray:
    """The state at t = 0 of a population that has been there so long that its own start no longer matters."""
    from wolbframe.simulation.batch import Coaster

    # Verification starts from this state too, so it is worked out far more finely than the search needs.
    coaster, days = Coaster(ensemble, refine=4), math.ceil(ensemble.model.repeats_after or 365)
    state = coaster.after(ensemble.start, -days, days)
    while (days := 2 * days) <= -FIRST_DAY:
        before, state = state, coaster.after(ensemble.start, -days, days)
        gone = state.sum(axis=1) < 1e-6 * ensemble.start.sum(axis=1)
        if (gone | (np.abs(state - before).max(axis=1) <= 1e-7 * state.max(axis=1))).all():
            # As with an equilibrium of none, a few keep the equations away from 0/0.
            return np.where(gone[:, None], 1e-6 * ensemble.start, state)
    raise InputError(
        f"The wild population does not settle on a cycle in {days // 730} years. "
        "Check the seasons, and that the model's `repeats_after` is the time after which its equations repeat."
    )


def _infected_adult(model: Model, release: np.ndarray, equilibrium: np.ndarray) -> np.ndarray:
    """What one infected adult adds to each state: as the adults of a release are made up, else those that establish."""
    adults = np.isin(model.states, model.infected)
    mix = np.broadcast_to(1.0 * (np.array(model.states) == model.infected[0]), release.shape)
    for better in (np.nan_to_num(equilibrium) * adults, release * adults):
        mix = np.where(better.any(axis=1, keepdims=True), better, mix)
    return mix / mix.sum(axis=1, keepdims=True)


def most_scenarios(site: Site, model: Model) -> int:
    """How many a site has the memory for."""
    return MOST_STATES // ((len(site.cells) if site.open else 1) * len(model.states))


def _spread(site: Site, models: Sequence[Model], around: Ensemble, start: np.ndarray, delay: int) -> Landscape:
    """The site at its own `start`, in wild surroundings, on day 1."""
    if (most := most_scenarios(site, around.model)) < len(models):
        raise InputError(
            f"{len(models):,} scenarios on {len(site.cells):,} cells are too many: the limit there is {most:,}. "
            "Give fewer uncertainty.scenarios, or a larger site.cell."
        )
    states = around.start[:, None] + site.cells.inside[:, None] * (start - around.start)[:, None]
    diffusion = np.array([dispersal(site, each) for each in models]) ** 2 / 2
    landscape = Landscape(around, site.cells, site.evenly, diffusion, states, np.zeros((delay, len(site.evenly))))
    if not site.past_releases:
        return landscape
    from wolbframe.simulation.grid.adaptive import after

    if not site.past_points:
        return after(landscape, np.array([site.past_releases]).repeat(len(models), axis=0))
    past = by_zone(site, site.past_releases)
    dosed, schedule = landscape.dosed(doses(site, past, np.array(site.past_points)))
    ended = after(dosed, np.broadcast_to(schedule, (len(models), *schedule.shape[1:])))
    # What has yet to act is spread over its zone.
    return replace(landscape.later(ended.start, len(past)), pending=np.vstack([landscape.pending, past])[len(past) :])


def dispersal(site: Site, variant: Model) -> float:
    """The site's, unless this variant of the model was drawn with one of its own."""
    drawn = None if "dispersal" in variant.parameters() else vars(variant).get("dispersal")
    return (site.dispersal or 0.0) if drawn is None else drawn


def _after_past(ensemble: Ensemble, past: Sequence[float], delay: int) -> Ensemble:
    """The ensemble on day 1, when the past releases have acted or are about to."""
    ensemble = replace(ensemble, pending=(0.0,) * delay)
    if not past:
        return ensemble
    from wolbframe.simulation import adaptive

    start, queue = ensemble.start, np.r_[ensemble.pending, past]
    for first in range(0, len(past), 30):  # a month at a time, so that memory does not grow with the days
        month = np.tile(queue[first : min(first + 30, len(past))], (len(ensemble), 1))
        start = adaptive.trajectories(ensemble.later(start, first), month)[:, -1]
    return replace(ensemble, start=start, time=len(past), pending=tuple(queue[len(past) :]))
