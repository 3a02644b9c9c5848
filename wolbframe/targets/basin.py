"""The states from which the infection establishes: a smooth border for the search, and a sure test for the report.

Left alone, a state near the basin's border slides along it to the saddle, and there the border is flat. So the search
takes its margin after some days of drifting. Where the rates change with time there is no saddle, but the states on
the border still draw together, onto one path: the edge. The margin is then the infected share less the edge's.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.scenarios import LONG_RUN, TRACE, Scenarios

LONGEST_DRIFT = 2000  # days
NEAR = 0.02  # how close a state must come to an outcome before that is taken as certain


def with_border(region: Region, scenarios: Scenarios, probes: np.ndarray) -> Region:
    """The region within the basin, with a drift that is long enough for schedules like `probes`."""
    border = _edge_borders if scenarios.ensemble.clocked else _saddle_borders
    few = np.flatnonzero(scenarios.persists if scenarios.ensemble.clocked else scenarios.bistable)[:8]
    drift = 1
    if len(few):
        sample = scenarios.take(few)
        borders, drift = border(sample, probes.shape[1], 2 * LONGEST_DRIFT)
        while drift < LONGEST_DRIFT * 3 / 4 and not _drifts_agree(sample, borders, probes, drift):
            drift += drift // 3 + 1
    if len(few) < len(scenarios):
        borders = border(scenarios, probes.shape[1], drift)[0]
    return replace(region, borders=borders(drift), drift=drift)


def establishes(
    scenarios: Scenarios, states: np.ndarray, days: Any = 0, floods: np.ndarray | None = None
) -> np.ndarray:
    """Whether the infection establishes from each scenario's row of `states`, at the end of its day of `days`.

    The adaptive solver follows it on the true clock until that is certain. Give `floods` if `scenarios.floods` have
    been followed beside these states for ten years already.
    """
    if scenarios.ensemble.clocked:
        return _joins_a_flood(scenarios, states, np.broadcast_to(days, len(states)), floods)
    from wolbframe.simulation import adaptive

    states, outcome = states.copy(), scenarios.persists & (scenarios.shares(states) > 0)
    unsure, span = np.flatnonzero(scenarios.bistable), 200.0
    while len(unsure) and span < 1e7:
        states[unsure] = adaptive.coast(scenarios.ensemble.take(unsure).later(states[unsure], 0), np.array([0, span]))[
            :, 1
        ]
        outcome[unsure], fades = (
            np.linalg.norm(states[unsure] - end, axis=1) < NEAR * np.linalg.norm(scenarios.saddle[unsure] - end, axis=1)
            for end in (scenarios.infected[unsure], scenarios.wild[unsure])
        )
        unsure, span = unsure[~(outcome[unsure] | fades)], 2 * span
    return outcome


def _joins_a_flood(scenarios: Scenarios, states: np.ndarray, days: np.ndarray, floods: np.ndarray | None) -> np.ndarray:
    """With no equilibrium to wait for, an infection has established once it runs with one that began as a flood."""
    from wolbframe.simulation import adaptive

    outcome, unsure = np.zeros(len(states), bool), np.arange(len(states))
    pairs = np.array([states, scenarios.floods if floods is None else floods])
    for decade in range(5):
        lanes = scenarios.take(unsure)
        if decade or floods is None:
            both = lanes.ensemble.take(np.tile(np.arange(len(unsure)), 2))
            ends = adaptive.coast(both.later(np.concatenate(pairs), np.tile(days, 2)), np.array([0.0, LONG_RUN]))
            pairs, days = ends[:, 1].reshape(pairs.shape), days + LONG_RUN
        share, flooded = map(lanes.shares, pairs)
        outcome[unsure] = (flooded > TRACE) & (np.abs(share - flooded) < NEAR * flooded)
        going = ~outcome[unsure] & (flooded > TRACE) & (share > TRACE**2)
        if not going.any():
            break
        unsure, pairs, days = unsure[going], pairs[:, going], days[going]
    return outcome


Borders = Callable[[int], np.ndarray]  # from a drift to a region's borders


def _saddle_borders(scenarios: Scenarios, *_: int) -> tuple[Borders, int]:
    """The plane through the saddle along its stable directions, and a drift in which these fade to a twentieth."""
    from wolbframe.simulation.symbolic import jacobians

    ensemble, bistable = scenarios.ensemble, scenarios.bistable
    borders, drift = _with_no_threshold(scenarios, 1), 1
    if bistable.any():
        saddle, infected = scenarios.saddle[bistable], scenarios.infected[bistable]
        growth, left = np.linalg.eig(jacobians(ensemble.model, saddle, ensemble.parameters[bistable]).swapaxes(1, 2))
        unstable = left[np.arange(len(saddle)), :, growth.real.argmax(axis=1)].real
        unstable /= (unstable * (infected - saddle)).sum(axis=1, keepdims=True)
        borders[bistable, 0] = np.column_stack([unstable, (unstable * saddle).sum(axis=1)])
        drift = int(np.ceil(3 / np.median(np.abs(np.sort(growth.real, axis=1)[:, -2]).clip(min=0.01))))
    return lambda _: borders, drift


def _edge_borders(scenarios: Scenarios, days: int, longest: int) -> tuple[Borders, int]:
    """For each day, the plane on which the infected share is the edge's; and a drift to begin with."""
    model, size = scenarios.ensemble.model, scenarios.wild.shape[1]
    edge, bistable = _edge(scenarios, days + longest)
    wild, infected = (np.isin(model.states, names) for names in (model.wild, model.infected))
    borders = _with_no_threshold(scenarios, days + longest + 1)
    normals = (edge @ wild)[..., None] * infected - (edge @ infected)[..., None] * wild
    borders[bistable, :, :size] = normals / ((edge @ (wild | infected)) ** 2)[..., None]
    return lambda drift: borders[:, drift : drift + days + 1], 40


def _edge(scenarios: Scenarios, days: int) -> tuple[np.ndarray, np.ndarray]:
    """A path along the basin's border, shaped (scenarios, days + 1, states), for the scenarios that have one.

    Two states that end differently are bisected until they touch, and followed until they part; and so on.
    """
    from wolbframe.simulation.batch import Coaster, Simulator

    floods, time = scenarios.floods, scenarios.ensemble.time
    coaster = Coaster(replace(scenarios.ensemble, start=floods))

    def lasts(states: np.ndarray, day: int, rows: np.ndarray) -> np.ndarray:
        return scenarios.take(rows).shares(coaster.after(states, time + day, LONG_RUN, rows)) > TRACE

    def gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.abs(first - second).max(axis=-1) / second.max(axis=-1)

    trickles = scenarios.wild + TRACE**2 * floods
    rows = np.flatnonzero(scenarios.persists & ~lasts(trickles, 0, np.arange(len(floods))))
    low, high, path = trickles[rows], floods[rows], [floods[rows, None]]
    while len(rows) and (day := sum(part.shape[1] for part in path) - 1) < days:
        while gaps(low, high).max() > 1e-8:
            inside = lasts(middle := (low + high) / 2, day, rows)[:, None]
            low, high = np.where(inside, low, middle), np.where(inside, middle, high)
        idle = np.zeros((1, min(days - day, 730)))
        both = scenarios.ensemble.take(np.tile(rows, 2)).later(np.vstack([low, high]), day)
        lows, highs = np.split(Simulator(both, None, idle).trajectories(idle)[0, :, 1:], 2)
        together = max(np.logical_and.accumulate(gaps(lows, highs).max(axis=0) < 1e-6).sum(), 1)
        path.append((lows + highs)[:, :together] / 2)
        low, high = lows[:, together - 1], highs[:, together - 1]
    return np.concatenate(path, axis=1) if len(rows) else np.zeros((0, days + 1, floods.shape[1])), rows


def _with_no_threshold(scenarios: Scenarios, days: int) -> np.ndarray:
    """Borders for which any infected mosquito is enough where the infection persists, and none where it dies out."""
    model, floods, persists = scenarios.ensemble.model, scenarios.floods, scenarios.persists
    borders = np.zeros((len(scenarios), days, floods.shape[1] + 1))
    borders[persists, :, :-1] = np.isin(model.states, model.infected) / floods[persists].sum(axis=1)[:, None, None]
    borders[~persists, :, -1] = 1e3
    return borders


def _drifts_agree(scenarios: Scenarios, borders: Borders, probes: np.ndarray, drift: int) -> bool:
    """Whether twice the drift leaves the least release that arrives as it is, for early deadlines and late.

    A flood takes the longest to drain, so these schedules go past the fullest probe, and some end with a flood.
    """
    from wolbframe.simulation.batch import Simulator

    bare = Region.everywhere(len(scenarios))
    short, long = (
        Simulator(scenarios.ensemble, replace(bare, borders=borders(days), drift=days), 2 * probes)
        for days in (drift, 2 * drift)
    )
    full, delay = probes[[probes.sum(axis=1).argmax()]], len(scenarios.ensemble.pending)
    stretched = np.outer([0.6, 0.8, 1, 1, 1.5, 3, 10], long.arrivals(full)[0] - delay).astype(int).clip(min=1)
    deadlines = (stretched.ravel() + delay).clip(max=full.shape[1])
    lanes, schedules = np.arange(len(deadlines))[:, None], full[:, : deadlines.max()].repeat(len(deadlines), axis=0)
    floods = np.arange(3 * len(scenarios))
    schedules[floods, (deadlines[floods] - 1 - delay).clip(min=0)] += full.max()
    shares = []
    for simulator in (short, long):
        low, high = np.full(lanes.shape, 1e-6), np.full(lanes.shape, 1.5)
        for _ in range(22):
            middle = np.sqrt(low * high)
            inside = simulator.margins(middle * schedules, deadlines, lanes % len(scenarios)) > 0
            low, high = np.where(inside, low, middle), np.where(inside, middle, high)
        shares.append(high)
    return np.allclose(shares[0], shares[1], rtol=2e-5, atol=0)
