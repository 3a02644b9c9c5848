"""Turns sets of parameters into scenarios: each with its own equilibria and its own start at the site."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wolbframe.models import Model
from wolbframe.simulation.ensemble import Ensemble
from wolbframe.sites import Site


@dataclass(frozen=True)
class Scenarios:
    """An ensemble and its equilibria, each shaped (scenarios, states), with NaN where there is none."""

    ensemble: Ensemble
    wild: np.ndarray
    saddle: np.ndarray
    infected: np.ndarray

    @classmethod
    def at(cls, site: Site, models: Sequence[Model], timing: str) -> Self:
        """One scenario for each of these models, which differ only in their parameters."""
        model, found = models[0], [model.equilibria() for model in models]
        none = np.full(len(model.states), np.nan)
        wild, saddle, infected = (
            np.array([none if getattr(each, name) is None else getattr(each, name) for each in found], float)
            for name in ("wild", "saddle", "infected")
        )
        release = np.array([each.release() for each in models], float) / site.hectares
        # Where wild mosquitoes cannot live, the scenario fails anyway; a few keep the equations away from 0/0.
        start = np.where(wild.any(axis=1, keepdims=True), wild, np.isin(model.states, model.wild))
        adults = model.initial_wild if site.wild is None else site.wild / site.hectares
        if adults is not None:
            start = start * adults / model.count(model.wild, start.T)[:, None]
        parameters = np.array([list(each.parameters().values()) for each in models])
        ensemble = Ensemble(model, parameters, start + site.infected * release, release, timing)
        if site.past_releases:
            from wolbframe.simulation import adaptive

            past = np.broadcast_to(site.past_releases, (len(models), len(site.past_releases)))
            ensemble = replace(ensemble, start=deque(adaptive.days(ensemble, past), 1)[0], time=past.shape[1])
        return cls(ensemble, wild, saddle, infected)

    def __len__(self) -> int:
        return len(self.wild)

    @property
    def bistable(self) -> np.ndarray:
        """Where there is a threshold to cross."""
        return np.isfinite(self.saddle[:, 0])

    @property
    def persists(self) -> np.ndarray:
        """Where the infection can establish at all."""
        return np.isfinite(self.infected[:, 0])

    def take(self, scenarios: np.ndarray) -> "Scenarios":
        """The scenarios at these positions, which may repeat."""
        states = (self.wild, self.saddle, self.infected)
        return Scenarios(self.ensemble.take(scenarios), *(each[scenarios] for each in states))
