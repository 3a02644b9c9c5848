"""The model of Orozco-Gonzales et al. (arXiv 2401.05599), equations 1, with the strains of their Table 1."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wolbframe.models.base import Model, positive, probability, rate
from wolbframe.models.equilibria import Equilibria


@dataclass(frozen=True)
class WMel(Model):
    """The paper's model with the wMel strain."""

    rho_n: float = positive(4.55)  # births a day, wild
    delta_n: float = positive(1 / 28)  # deaths a day, wild
    sigma: float = positive(0.1 / 140)  # competition, per mosquito on a hectare
    rho_w: float = positive(0.9 * 4.55)  # births a day, infected
    delta_w: float = positive(1 / 28 / 0.9)  # deaths a day, infected
    nu: float = probability(0.95)  # maternal transmission
    eta: float = probability(0.98)  # cytoplasmic incompatibility
    omega: float = rate(0.001)  # infections lost to heat a day

    states = ("x", "y")
    wild = ("x",)
    infected = ("y",)
    density = "sigma"
    uncertain = ("rho_n", "delta_n", "sigma", "rho_w", "delta_w")
    targets = ("secure", "basin")

    def derivatives(self, t: Any, state: Any) -> tuple[Any, Any]:
        p, (x, y) = self, state
        crowding = np.exp(-p.sigma * (x + y))
        compatible = (x + (1 - p.eta) * y) / (x + y)
        return (
            (p.rho_n * x * compatible + (1 - p.nu) * p.rho_w * y) * crowding + p.omega * y - p.delta_n * x,
            p.nu * p.rho_w * y * crowding - (p.omega + p.delta_w) * y,
        )

    @staticmethod
    def thermal_response(celsius: np.ndarray) -> dict[str, np.ndarray]:
        """The fits of Mordecai et al. (2017) for Aedes aegypti, relative to 27 °C, where it lives 28 days."""

        def traits(T: Any) -> tuple[Any, Any]:
            eggs = T * np.maximum(T - 14.58, 0) * np.sqrt(np.maximum(34.61 - T, 0))
            survival = np.maximum((T - 13.56) * (38.29 - T), 0)  # from egg to adult
            return eggs * survival, np.maximum((T - 9.16) * (37.73 - T), 1e-9)

        births, lifespan = (now / usual for now, usual in zip(traits(celsius), traits(27.0), strict=True))
        return {"rho_n": births, "rho_w": births, "delta_n": 1 / lifespan, "delta_w": 1 / lifespan}

    def offspring_numbers(self) -> tuple[float, float, float]:
        """Q_x, Q_y and Q_yx: a lifetime's offspring, wild of wild, infected of infected and wild of infected."""
        q_y = self.nu * self.rho_w / (self.omega + self.delta_w)
        return self.rho_n / self.delta_n, q_y, ((1 - self.nu) * self.rho_w + self.omega * q_y) / self.delta_n

    def equilibria(self) -> Equilibria:
        q_x, q_y, q_yx = self.offspring_numbers()
        wild = np.array([max(math.log(q_x), 0) / self.sigma, 0])
        if q_x <= 1:
            reason = f"Wild mosquitoes die out by themselves: each leaves {q_x:.3g} offspring, and needs more than 1."
            return Equilibria(wild, reason=f"{reason} Raise model.rho_n or lower model.delta_n.")
        if q_y <= 1:
            reason = f"The infection dies out: each carrier leaves {q_y:.3g} infected offspring, and needs more than 1."
            return Equilibria(wild, reason=f"{reason} Raise model.rho_w or model.nu, or lower model.delta_w.")

        # The wild share s of a mixed equilibrium solves η·s² − (Q_c − 1)·s + Q_yx/Q_x = 0.
        b, c = (q_yx + q_y) / q_x + self.eta - 1, q_yx / q_x
        discriminant = b * b - 4 * self.eta * c

        def mixed(share: float) -> np.ndarray:
            return math.log(q_y) / self.sigma * np.array([share, 1 - share])

        if q_y >= q_x:
            reason = (
                f"The infection spreads from any number, so one release is enough: a carrier leaves {q_y:.4g} "
                f"infected offspring, and a wild mosquito only {q_x:.4g}. Lower model.rho_w or raise model.delta_w."
            )
            share = 2 * c / (b + math.sqrt(max(discriminant, 0))) if c else 0
            return Equilibria(wild, infected=mixed(share), reason=reason)
        if discriminant <= 0 or not 0 < b < 2 * self.eta:
            reason = (
                "The infection cannot persist, however many are released: incompatibility does not make up for the "
                "carriers' lower fitness and their uninfected offspring. "
                "Raise model.nu, model.eta or model.rho_w, or lower model.omega or model.delta_w."
            )
            return Equilibria(wild, reason=reason)
        larger = b + math.sqrt(discriminant)
        return Equilibria(wild, saddle=mixed(larger / (2 * self.eta)), infected=mixed(2 * c / larger))


@dataclass(frozen=True)
class WMelPop(WMel):
    """The paper's model with the wMelPop strain, and the η = 0.99 that its printed equilibria need."""

    rho_w: float = positive(0.5 * 4.55)
    delta_w: float = positive(1 / 28 / 0.5)
    nu: float = probability(0.99)
    eta: float = probability(0.99)
    omega: float = rate(0.00015)

    capacity = 1000
    max_days = 100


@dataclass(frozen=True)
class WMelPopPrinted(WMelPop):
    """wMelPop as the paper prints it: η = 0.95, and 7,030 wild mosquitoes a hectare at the start."""

    eta: float = probability(0.95)

    initial_wild = 7030
