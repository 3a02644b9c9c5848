"""The keys under `cost`."""

from dataclasses import dataclass

import numpy as np

from wolbframe.errors import InputError, check_number

DEAREST = 1e12


@dataclass(frozen=True)
class Cost:
    """What a programme pays for. With the defaults, a plan's cost is the number that it releases."""

    mosquito: float = 1.0
    """The price of one released."""
    visit: float = 0.0
    """The price of one release, whatever its size."""
    currency: str | None = None
    """A label."""

    def __post_init__(self) -> None:
        check_number("cost.mosquito", self.mosquito, 0, DEAREST)
        check_number("cost.visit", self.visit, 0, DEAREST)
        if not (self.mosquito or self.visit):
            raise InputError(
                "cost.mosquito=0 with cost.visit=0 makes every plan free. Give cost.mosquito=1, or a visit's price."
            )
        object.__setattr__(self, "mosquito", float(self.mosquito))
        object.__setattr__(self, "visit", float(self.visit))

    def of(self, schedules: np.ndarray) -> np.ndarray:
        """The cost of schedules that run along the last axis."""
        return self.mosquito * schedules.sum(axis=-1) + self.visit * np.count_nonzero(schedules, axis=-1)

    def words(self, amount: float) -> str:
        """An amount as people write it."""
        digits = 0 if amount >= 1000 or float(amount).is_integer() else 2 if amount >= 1 else 4
        return f"{amount:,.{digits}f} {self.currency or ''}".strip()
