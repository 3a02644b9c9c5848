"""Refuses a problem whose rates change with time, if its target cannot be held through the year."""

import math
from dataclasses import replace

import numpy as np

from wolbframe.errors import InputError
from wolbframe.simulation.scenarios import LONG_RUN, Scenarios
from wolbframe.sites import Site
from wolbframe.sites.site import MONTHS
from wolbframe.targets import Protected, Target


def check_long_run(scenario: Scenarios, site: Site, target: Target) -> None:
    """Follow a flood of carriers in the one scenario: no plan can do better than that does."""
    from wolbframe.simulation.batch import Simulator

    if not target.lasting:
        return
    model, idle = scenario.ensemble.model, np.zeros((1, LONG_RUN))
    flooded = replace(scenario.ensemble, start=scenario.floods, pending=())
    states = Simulator(flooded, None, idle).trajectories(idle)[0, 0]
    shares = scenario.take(np.zeros(len(states), int)).shares(states)
    given = {"abundance": site.abundance, "temperature": site.temperature} | {
        f"season.{name}": values for name, values in site.season.items()
    }
    # Room is the same for carriers and others, so it is seldom what ends an infection.
    keys = [f"site.{name}" for name, values in given.items() if values]
    cause = " and ".join(keys[bool(site.abundance) :] or keys) or "the model's equations"

    def when(day: int) -> str:
        return f"in {MONTHS[site.date(day).month - 1]}" if site.start_date else f"around day {day:,}"

    if not scenario.persists[0]:
        carriers = np.log(model.count(model.infected, states.T).clip(min=1e-300))
        odds = np.log(shares.clip(1e-300, 1 - 1e-12) / (1 - shares.clip(max=1 - 1e-12)))
        falls = np.diff(carriers if shares[-1] > 0.5 or np.isnan(shares[-1]) else odds)[365:730]
        raise InputError(
            f"These parameters are not bistable. Under {cause} the infection cannot last, however many are released: "
            f"it loses most ground {when(366 + int(np.nan_to_num(falls).argmin()))}. Check the values for that time."
        )
    if isinstance(target, Protected):
        # The best that a hold of this length can do, once the flood has settled.
        settled = shares[LONG_RUN // 2 :]
        windows = np.lib.stride_tricks.sliding_window_view(settled, min(target.hold + 1, len(settled)))
        if target.share >= (most := windows.min(axis=1).max()):
            raise InputError(
                f"target.share={target.share:g} cannot be held: under {cause} the infected share falls to "
                f"{settled.min():.4f} {when(LONG_RUN // 2 + int(settled.argmin()))}. "
                f"Give target.share={math.floor(100 * most - 0.5) / 100:g} or less."
            )
