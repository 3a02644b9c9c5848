"""The nine-state model of Qu, Xue and Hyman, SIAM J. Appl. Math. 78 (2018), equations 2.2."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wolbframe.models.base import Model, positive, probability, rate
from wolbframe.models.equilibria import Equilibria


@dataclass(frozen=True)
class TwoSex(Model):
    """Qu, Xue and Hyman's nine states: aquatic stage, males, and unmated, mated and sterilized females."""

    sigma: float = positive(1.0)  # matings a day
    phi_u: float = positive(13.0)  # eggs a day, uninfected
    phi_w: float = positive(11.0)  # eggs a day, infected
    v: float = probability(0.95)  # maternal transmission
    psi: float = positive(1 / 8.75)  # emergence a day
    mu_a: float = rate(0.02)  # deaths a day, aquatic
    mu_fu: float = positive(1 / 17.5)  # deaths a day, uninfected females
    mu_fw: float = positive(1 / 15.8)  # deaths a day, infected females
    mu_m: float = positive(1 / 10.5)  # deaths a day, males
    K: float = positive(2e5)  # carrying capacity of the aquatic stage
    female_share: float = probability(0.5)  # of a release
    mated: bool = False  # whether released females have mated

    states = ("Au", "Aw", "Fu", "Fw", "Pu", "Pw", "Mu", "Mw", "S")
    wild = ("Fu", "Pu", "Mu", "S")
    infected = ("Fw", "Pw", "Mw")
    density = "K"
    uncertain = ("phi_u", "mu_fu", "K", "phi_w", "mu_fw")
    capacity = 20_000

    def derivatives(self, t: Any, state: Any) -> tuple[Any, ...]:
        p, (Au, Aw, Fu, Fw, Pu, Pw, Mu, Mw, S) = self, state
        room = 1 - (Au + Aw) / p.K
        compatible = Mu / (Mu + Mw)
        return (
            room * (p.phi_u * Pu + (1 - p.v) * p.phi_w * Pw) - (p.mu_a + p.psi) * Au,
            room * p.v * p.phi_w * Pw - (p.mu_a + p.psi) * Aw,
            p.psi * Au / 2 - (p.sigma + p.mu_fu) * Fu,
            p.psi * Aw / 2 - (p.sigma + p.mu_fw) * Fw,
            p.sigma * compatible * Fu - p.mu_fu * Pu,
            p.sigma * Fw - p.mu_fw * Pw,
            p.psi * Au / 2 - p.mu_m * Mu,
            p.psi * Aw / 2 - p.mu_m * Mw,
            p.sigma * (1 - compatible) * Fu - p.mu_fu * S,
        )

    def release(self) -> list[float]:
        shares = {"Pw" if self.mated else "Fw": self.female_share, "Mw": 1 - self.female_share}
        return [shares.get(name, 0.0) for name in self.states]

    def infected_share(self, state: np.ndarray) -> np.ndarray:
        """The infected share of the females that can breed."""
        return self.count(("Fw", "Pw"), state) / self.count(("Fu", "Pu", "Fw", "Pw"), state)

    @property
    def r0(self) -> float:
        """The basic reproductive number of the infection in a wild population."""
        return self.v * self._offspring(self.phi_w, self.mu_fw) / self._offspring(self.phi_u, self.mu_fu)

    def equilibria(self) -> Equilibria:
        uninfected = self._offspring(self.phi_u, self.mu_fu)
        carriers = self.r0 * uninfected
        wild = self._steady(max(uninfected, 1), share=1)
        if uninfected <= 1:
            return Equilibria(wild, reason="Wild mosquitoes die out by themselves. Raise model.phi_u.")

        # The uninfected share s of the aquatic stage at a mixed equilibrium solves v·s²/R0 − s + 1 − v = 0.
        discriminant = 1 - 4 * self.v * (1 - self.v) / self.r0 if carriers > 1 else -1
        if discriminant <= 0 or 2 * self.v <= self.r0 < 1:
            reason = "The infection cannot persist, however many are released. Raise model.v or model.phi_w."
            return Equilibria(wild, reason=reason)
        larger = 1 + math.sqrt(discriminant)
        infected = self._steady(carriers, share=2 * (1 - self.v) / larger)
        if self.r0 >= 1:
            reason = f"The infection spreads from any number, as R0 is {self.r0:.3g}. Lower model.phi_w."
            return Equilibria(wild, infected=infected, reason=reason)
        return Equilibria(wild, self._steady(carriers, share=self.r0 * larger / (2 * self.v)), infected)

    def _offspring(self, eggs: float, deaths: float) -> float:
        """The eggs that one egg gives rise to, with no crowding."""
        return self.psi / (self.mu_a + self.psi) / 2 * self.sigma / (self.sigma + deaths) * eggs / deaths

    def _steady(self, offspring: float, share: float) -> np.ndarray:
        """The state in which crowding cuts `offspring` to one and `share` of the aquatic stage is uninfected."""
        Au, Aw = self.K * (1 - 1 / offspring) * np.array([share, 1 - share])
        Fu, Fw = self.psi * Au / 2 / (self.sigma + self.mu_fu), self.psi * Aw / 2 / (self.sigma + self.mu_fw)
        Mu, Mw = self.psi * Au / 2 / self.mu_m, self.psi * Aw / 2 / self.mu_m
        mated, Pw = self.sigma * Fu / self.mu_fu, self.sigma * Fw / self.mu_fw
        return np.array([Au, Aw, Fu, Fw, share * mated, Pw, Mu, Mw, (1 - share) * mated])
