"""Follows plans for ten years past their days, under the model's own parameters, to see whether they last."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.results.verification import stack
from wolbframe.simulation import adaptive
from wolbframe.simulation.scenarios import LONG_RUN
from wolbframe.sites import MOST_DAYS
from wolbframe.targets import Protected, establishes
from wolbframe.targets.confirmation import least_margins


class Onward:
    """What the adaptive solver sees become of some plans, each as long as its days. Arrays have a row a plan."""

    noun = "plans"

    def __init__(self, problem: ReleaseProblem, plans: list[np.ndarray]) -> None:
        self.problem, self.days = problem, np.array([len(plan) for plan in plans])
        self.protection = problem.goal if isinstance(problem.goal, Protected) else Protected()
        self.states = self._follow(plans)
        """A hectare's, at the start and at the end of each day."""

    def _follow(self, plans: list[np.ndarray]) -> np.ndarray:
        # One more lane begins as a flood. Where the rates change with time, it shows what establishing looks like.
        lanes = self.problem.nominal.take(np.zeros(len(plans) + 1, int))
        ensemble = replace(lanes.ensemble, start=np.vstack([lanes.ensemble.start[1:], lanes.floods[:1]]))
        during = adaptive.trajectories(ensemble, stack([*plans, plans[0][:0]], self.days.max()))
        after = adaptive.coast(ensemble.later(during[:, -1], self.days.max()), np.arange(LONG_RUN + 1.0))
        states = np.concatenate([during, after[:, 1:]], axis=1)
        self._flooded = states[-1, -1]
        return states[:-1]

    @property
    def _protected(self) -> np.ndarray:
        """Whether the infected share is protective, at each of those times."""
        return self.shares >= self.protection.share

    @property
    def _inside(self) -> np.ndarray:
        """Whether the state is in the target."""
        region = self.problem.testbed_for([self.problem.model], self.problem.nominal).region
        states = np.concatenate(self.states)[:, None]
        return least_margins(region.shared(len(states)), states).reshape(len(self.days), -1) > 0

    @cached_property
    def shares(self) -> np.ndarray:
        """The infected share at the same times."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.array([self.problem.model.infected_share(path.T) for path in self.states]))

    @cached_property
    def protects_from(self) -> list[int | None]:
        """The first day from which the infected share is protective for two years, or for `protected`'s hold."""
        hold, days = self.protection.hold, np.arange(self.shares.shape[1])
        lapses = np.where(self._protected, 2 * len(days), days)
        lasts = np.minimum.accumulate(lapses[:, ::-1], axis=1)[:, ::-1] > days + hold
        return [int(row.argmax()) if row.any() else None for row in lasts]

    @cached_property
    def dies_out(self) -> np.ndarray:
        """Whether the infection is lost in the end. That is no news if the model has no way for it to stay."""
        nominal, count = self.problem.nominal, len(self.days)
        if not (nominal.persists[0] or np.isfinite(nominal.infected).all()):
            return np.zeros(count, bool)
        lanes, floods = nominal.take(np.zeros(count, int)), np.tile(self._flooded, (count, 1))
        return ~establishes(lanes, self.states[:, -1], self.states.shape[1] - 1, floods)

    @cached_property
    def fades_on(self) -> np.ndarray:
        """The first day within ten years of its days on which a plan has left the target again; 0 if there is none."""
        inside, since = self._inside, np.arange(self.states.shape[1]) - self.days[:, None]
        left = np.logical_or.accumulate(inside & (since >= 0), axis=1) & ~inside & (since <= LONG_RUN)
        return np.where(left.any(axis=1), left.argmax(axis=1), 0)

    def warnings(self) -> list[str]:
        """What a planner must be told about the plans that do not last."""
        problem, fades, lines = self.problem, self.fades_on > 0, []
        central = " at the central parameters" * bool(problem.uncertainty)
        hold = min((self.fades_on - self.days)[fades].max(initial=0) + 365, MOST_DAYS)
        longer = f"Raise target.hold to {hold} or more"
        if self.dies_out.any():
            lasting = [name for name in ("basin", "protected") if not problem.goal.lasting and problem.allows(name)]
            advice = f"Use target={lasting[0]}" if lasting else longer if fades.any() else "Release more"
            lines.append(f"The infection dies out{central} after {self._named(self.dies_out)}. {advice}.")
        early = fades & ~self.dies_out & (self.fades_on <= self.days + problem.goal.hold)
        if early.any():
            lines.append(
                f"The target is lost{central} within its hold after {self._named(early)}, at the soonest on day "
                f"{self.fades_on[early].min():,}." + " Raise uncertainty.reliability." * bool(central)
            )
        if (fading := fades & ~self.dies_out & ~early).any():
            lines.append(
                f"The target is held for target.hold={problem.goal.hold} days, but lost again{central} after "
                f"{self._named(fading)}, at the soonest on day {self.fades_on[fading].min():,}. {longer}."
            )
        return lines

    def _named(self, chosen: np.ndarray) -> str:
        days = self.days[chosen].tolist()
        if len(days) == 1:
            return f"the plan for day {days[0]:,}"
        if chosen.all():
            return f"all {len(days)} {self.noun}"
        listed = ", ".join(map(str, days if len(days) <= 8 else [*days[:4], "...", *days[-2:]]))
        return f"{len(days)} of the {len(chosen)} {self.noun} (days {listed})"
