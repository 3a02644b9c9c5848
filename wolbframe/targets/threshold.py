"""Where a plan must take the population. Each target has a fast form for the search and a sure one for the report."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.scenarios import Scenarios


class Target(ABC):
    """A set of states in each scenario."""

    words: ClassVar[str]

    @abstractmethod
    def region(self, scenarios: Scenarios, probes: np.ndarray) -> Region:
        """The target as the kernel sees it, good for schedules like `probes`."""

    @abstractmethod
    def first_days(self, scenarios: Scenarios, schedules: np.ndarray, states: np.ndarray, needed: int) -> np.ndarray:
        """The first day by which `needed` scenarios have arrived under each schedule, or `days + 1`.

        `states` are at the end of each day, shaped (schedules, scenarios, days, states).
        """


class Secure(Target):
    """The paper's region: fewer wild mosquitoes than at the saddle, and more infected."""

    words = "the secure region"

    def region(self, scenarios: Scenarios, probes: np.ndarray) -> Region:
        model = scenarios.ensemble.model
        counted = np.array([np.isin(model.states, model.wild), np.isin(model.states, model.infected)])
        # Late plans pass close to the saddle, where both faces meet. One scale for both keeps the margin smooth there.
        normals = counted * [[-1], [1]] / scenarios.saddle.sum(axis=1)[:, None, None]
        return _with_no_threshold(scenarios, normals, (normals * scenarios.saddle[:, None]).sum(axis=2))

    def first_days(self, scenarios: Scenarios, schedules: np.ndarray, states: np.ndarray, needed: int) -> np.ndarray:
        region = self.region(scenarios, schedules)
        inside = (states @ region.normals.swapaxes(1, 2) > region.offsets[:, None]).all(axis=3)
        enough = np.logical_or.accumulate(inside, axis=2).sum(axis=1) >= needed
        return 1 + (~enough).sum(axis=1)


class Basin(Target):
    """The states from which the infection establishes with no further release.

    Left alone, a state near the basin's border slides along it to the saddle, and there the border is flat. So the
    margin is taken after some days of coasting, along the saddle's unstable direction, and it is smooth.
    """

    words = "the basin of the infected equilibrium"

    def region(self, scenarios: Scenarios, probes: np.ndarray) -> Region:
        from wolbframe.simulation.symbolic import jacobians

        ensemble, bistable = scenarios.ensemble, scenarios.bistable
        normals, offsets = np.zeros((len(scenarios), 1, ensemble.start.shape[1])), np.zeros((len(scenarios), 1))
        if not bistable.any():
            return _with_no_threshold(scenarios, normals, offsets)
        saddle, infected = scenarios.saddle[bistable], scenarios.infected[bistable]
        growth, left = np.linalg.eig(jacobians(ensemble.model, saddle, ensemble.parameters[bistable]).swapaxes(1, 2))
        unstable = left[np.arange(len(saddle)), :, growth.real.argmax(axis=1)].real
        unstable /= (unstable * (infected - saddle)).sum(axis=1, keepdims=True)
        normals[bistable, 0], offsets[bistable, 0] = unstable, (unstable * saddle).sum(axis=1)
        region = _with_no_threshold(scenarios, normals, offsets)

        few = np.flatnonzero(bistable)[:8]
        sample, faces = scenarios.take(few), Region(region.normals[few], region.offsets[few])
        decay = np.abs(np.sort(growth.real, axis=1)[:, -2]).clip(min=0.01)
        coast = int(np.ceil(3 / np.median(decay)))
        while coast < 2000 and not _coasts_agree(sample, faces, probes, coast):
            coast += coast // 3 + 1
        return replace(region, coast=coast)

    def first_days(self, scenarios: Scenarios, schedules: np.ndarray, states: np.ndarray, needed: int) -> np.ndarray:
        # Only a release takes a state into the basin, and none takes it out, so the release days can be bisected.
        never = schedules.shape[1] + 1
        candidates = [np.r_[np.union1d(1, np.flatnonzero(schedule) + 1), never] for schedule in schedules]
        low, high = np.full(len(schedules), -1), np.array([len(days) - 1 for days in candidates])
        turn = 0
        while len(unsure := np.flatnonzero(high - low > 1)):
            middle = high[unsure] - 1 if turn < 2 else (low[unsure] + high[unsure]) // 2
            days = np.array([candidates[row][index] for row, index in zip(unsure, middle, strict=True)])
            lanes = scenarios.take(np.tile(np.arange(len(scenarios)), len(unsure)))
            fates = establishes(lanes, states[unsure, :, days - 1].reshape(len(lanes), -1))
            inside = fates.reshape(len(unsure), -1).sum(axis=1) >= needed
            high[unsure[inside]], low[unsure[~inside]] = middle[inside], middle[~inside]
            turn += 1
        return np.array([days[index] for days, index in zip(candidates, high, strict=True)])


TARGETS = {"secure": Secure(), "basin": Basin()}


def establishes(scenarios: Scenarios, states: np.ndarray) -> np.ndarray:
    """Whether the infection establishes from each scenario's row of `states`, integrated until that is certain."""
    from wolbframe.simulation import adaptive

    model, states = scenarios.ensemble.model, states.copy()
    outcome = scenarios.persists & (model.infected_share(states.T) > 0)
    unsure, span = np.flatnonzero(scenarios.bistable), 200.0
    while len(unsure) and span < 1e7:
        lanes = scenarios.take(unsure)
        states[unsure] = adaptive.coast(replace(lanes.ensemble, start=states[unsure]), np.array([0, span]))[:, 1]
        outcome[unsure], fades = (
            np.linalg.norm(states[unsure] - end, axis=1) < 0.02 * np.linalg.norm(lanes.saddle - end, axis=1)
            for end in (lanes.infected, lanes.wild)
        )
        unsure, span = unsure[~(outcome[unsure] | fades)], 2 * span
    return outcome


def _with_no_threshold(scenarios: Scenarios, normals: np.ndarray, offsets: np.ndarray) -> Region:
    """Complete a region: any infected mosquito is enough where the infection invades, and none where it dies out."""
    model, lost = scenarios.ensemble.model, ~scenarios.persists
    invades = scenarios.persists & ~scenarios.bistable
    normals[invades] = np.isin(model.states, model.infected) / scenarios.infected[invades].sum(axis=1)[:, None, None]
    offsets[invades] = 0
    normals[lost], offsets[lost] = 0, 1e3
    return Region(normals, offsets)


def _coasts_agree(scenarios: Scenarios, faces: Region, probes: np.ndarray, coast: int) -> bool:
    """Whether twice the coast leaves the least release that arrives as it is, for early deadlines and late.

    A flood takes the longest to drain, so these schedules go past the fullest probe, and some end with a flood.
    """
    from wolbframe.simulation.batch import Simulator

    short, long = (Simulator(scenarios.ensemble, replace(faces, coast=days), 2 * probes) for days in (coast, 2 * coast))
    full = probes[[probes.sum(axis=1).argmax()]]
    deadlines = (
        np.outer([0.6, 0.8, 1, 1, 1.5, 3, 10], long.arrivals(full)[0]).astype(int).clip(1, full.shape[1]).ravel()
    )
    lanes, schedules = np.arange(len(deadlines))[:, None], full[:, : deadlines.max()].repeat(len(deadlines), axis=0)
    floods = np.arange(3 * len(scenarios))
    schedules[floods, deadlines[floods] - 1] += full.max()
    shares = []
    for simulator in (short, long):
        low, high = np.full(lanes.shape, 1e-6), np.full(lanes.shape, 1.5)
        for _ in range(22):
            middle = np.sqrt(low * high)
            inside = simulator.margins(middle * schedules, deadlines, lanes % len(scenarios)) > 0
            low, high = np.where(inside, low, middle), np.where(inside, middle, high)
        shares.append(high)
    return np.allclose(shares[0], shares[1], rtol=2e-5, atol=0)
