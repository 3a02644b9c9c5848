"""The paper's secure region, the basin, and protection against dengue."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wolbframe.errors import InputError, check_number
from wolbframe.models import Model
from wolbframe.simulation.scenarios import is_steady
from wolbframe.sites import Site
from wolbframe.targets.base import Target


@dataclass(frozen=True)
class Secure(Target):
    """The paper's region: fewer wild mosquitoes than at the saddle, and more infected."""

    words = "the secure region"

    if TYPE_CHECKING:
        most_wild = least_infected = scale = 0.0

    def check(self, model: Model, site: Site) -> None:
        _need_one_threshold("secure", site)
        if len(model.states) != 2 and "secure" not in model.targets:
            raise InputError(
                f"target=secure has no meaning for this model: its wild and infected adults are not its whole state. "
                f"Use target={model.targets[0]}, or list secure in the model's `targets`."
            )
        model.require_bistable()

    def prepare(self, model: Model) -> dict[str, float]:
        found = model.equilibria()
        if found.saddle is not None:
            wild, infected = (float(model.count(names, found.saddle)) for names in (model.wild, model.infected))
            # Late plans pass close to the saddle, where both margins are 0. One scale keeps their least smooth there.
            return {"most_wild": wild, "least_infected": infected, "scale": 1 / found.saddle.sum()}
        if found.infected is not None:  # Any infected mosquito is enough.
            return {"most_wild": 1e30, "least_infected": 0.0, "scale": 1 / found.infected.sum()}
        raise InputError(found.reason)

    def margin(self, model: Model, state: Any) -> tuple[Any, Any]:
        wild, infected = model.count(model.wild, state), model.count(model.infected, state)
        return (self.most_wild - wild) * self.scale, (infected - self.least_infected) * self.scale


@dataclass(frozen=True)
class Basin(Target):
    """The states from which the infection establishes with no further release."""

    words = "the basin of the infected equilibrium"
    lasting = True

    def check(self, model: Model, site: Site) -> None:
        _need_one_threshold("basin", site)
        if is_steady(model, site):
            model.require_bistable()

    def margin(self, model: Model, state: Any) -> tuple[()]:
        return ()  # It asks for nothing but to be lasting.


@dataclass(frozen=True)
class Protected(Target):
    """The infected share is high enough to protect people, and stays so for two years with no further release."""

    share: float = 0.6
    """The least infected share."""
    hold: int = 730

    lasting = True
    max_days = 182

    def __post_init__(self) -> None:
        check_number("target.share", self.share, 0, 1, above=True)

    @property
    def words(self) -> str:
        return f"an infected share of {100 * self.share:g}%" + f" that holds for {self.hold:,} days" * (self.hold > 0)

    def check(self, model: Model, site: Site) -> None:
        if not is_steady(model, site):
            return
        if (infected := model.equilibria().infected) is None:
            model.require_bistable()
        elif self.share >= (most := float(model.infected_share(infected))):
            raise InputError(
                f"target.share={self.share:g} cannot be held: the infected share settles at {most:.4f}. "
                f"Give target.share={math.floor(100 * most - 0.5) / 100:g} or less."
            )

    def margin(self, model: Model, state: Any) -> Any:
        return model.infected_share(state) - self.share


def _need_one_threshold(name: str, site: Site) -> None:
    if site.seasonal or site.open:
        cause = "under seasons that moves with the year" if site.seasonal else "an open site has none, as adults move"
        raise InputError(f"target={name} rests on a fixed threshold, and {cause}. Use target=protected.")
