"""Models and targets as users write them, and a plain solver that runs any of them one plan at a time."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint

from wolbframe import Target
from wolbframe.models import Model, positive, probability, rate


@dataclass(frozen=True)
class Pond(Model):
    """Sound. Its saddle has an infected share of 1 − `vigour`."""

    eggs: float = positive(0.5)
    dying: float = positive(0.05)
    half: float = positive(600.0)
    vigour: float = probability(0.75)
    states, wild, infected = ("u", "w"), ("u",), ("w",)
    max_days = 30

    def breed(self, u, w, total, lost=0.0):
        hatching, carried = self.eggs / (1 + total / self.half), self.vigour * w
        return hatching * (u * u / (u + w) + lost * carried) - self.dying * u, hatching * (
            1 - lost
        ) * carried - self.dying * w

    def derivatives(self, t, state):
        u, w = state
        return self.breed(u, w, u + w)


@dataclass(frozen=True)
class SumOfState(Pond):
    def derivatives(self, t, state):
        return self.breed(*state, np.sum(state))


@dataclass(frozen=True)
class SumOfList(Pond):
    def derivatives(self, t, state):
        u, w = state
        return self.breed(u, w, 2 * np.mean([u, w]))


@dataclass(frozen=True)
class SumInAFlood(Pond):
    """A batch goes wrong only once there are many carriers, and a single plan never has so many."""

    def derivatives(self, t, state):
        u, w = state
        return self.breed(u, w, u + w + np.maximum(np.sum([w]) - 40_000, 0))


@dataclass(frozen=True)
class InPlace(Pond):
    def derivatives(self, t, state):
        u, w = state
        total = u * 1
        total += w
        w *= 2
        return self.breed(u, w / 2, total)


@dataclass(frozen=True)
class HotSummer(Pond):
    """Fewer offspring inherit the infection in the middle of the year."""

    def derivatives(self, t, state):
        u, w = state
        return self.breed(u, w, u + w, lost=0.08 * np.sin(np.pi * t / 365) ** 2)


@dataclass(frozen=True)
class Monsoon(Pond):
    def derivatives(self, t, state):
        u, w = state
        return self.breed(u, w, (u + w) / (1.2 - 0.6 * np.cos(2 * np.pi * t / 365)))


@dataclass(frozen=True)
class TwoPonds(Pond):
    """Releases go into the first. Each pond has a saddle of its own."""

    flying: float = rate(0.004)
    states, wild, infected = ("u1", "w1", "u2", "w2"), ("u1", "u2"), ("w1", "w2")

    def derivatives(self, t, state):
        ponds = [state[:2], state[2:]]
        return [
            change + self.flying * (other[i] - own[i])
            for own, other in (ponds, ponds[::-1])
            for i, change in enumerate(self.breed(*own, own[0] + own[1]))
        ]


@dataclass(frozen=True)
class QuickLarvae(Model):
    speed: float = positive(300.0)
    states, wild, infected = ("larvae", "adults", "infected_larvae", "carriers"), ("adults",), ("carriers",)
    max_days = 12

    def derivatives(self, t, state):
        larvae, adults, infected_larvae, carriers = state
        losing = 0.2 + (larvae + infected_larvae) / 500
        return (
            self.speed * (2 * adults**2 / (adults + carriers) - losing * larvae),
            larvae / 8 - adults / 15,
            self.speed * (1.6 * carriers - losing * infected_larvae),
            infected_larvae / 8 - carriers / 14,
        )


@dataclass(frozen=True)
class SterileMales(Model):
    states, wild, infected = ("males", "females", "sterile"), ("males", "females"), ("sterile",)
    capacity, max_days = 9000, 150

    def derivatives(self, t, state):
        males, females, sterile = state
        emerging = 0.6 * females * males / (males + sterile) / (1 + (males + females) / 800)
        return emerging - males / 15, emerging - females / 20, -sterile / 12


@dataclass(frozen=True)
class FewFemales(Target):
    most: float = 500.0

    def margin(self, model, state):
        return 1 - state[1] / self.most


def follow(model, start, plan, more=0):
    """The state at the end of each day of a plan, and of so many more."""
    options = {"tfirst": True, "rtol": 1e-11, "atol": 1e-9, "mxstep": 100_000}
    state, states = np.array(start, float), []

    def rates(t, state):
        return model.derivatives(t, state.copy())

    for day, count in enumerate(plan):
        state = odeint(rates, state + count * np.array(model.release()), [day, day + 1], **options)[-1]
        states.append(state)
    return np.vstack([*states, odeint(rates, state, len(plan) + np.arange(more + 1.0), hmax=20, **options)[1:]])


def lasts(model, start, plan):
    return model.infected_share(follow(model, start, plan, 6000)[-1]) > 0.5
