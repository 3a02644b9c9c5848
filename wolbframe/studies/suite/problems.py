"""The suite's problems. To change one's keys or its budget, raise its version and store its data again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from wolbframe.errors import check_choice
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.config import from_config

DATA = Path(__file__).with_name("data")
SEEDS = range(5)
_CAIRNS = [10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]


@dataclass(frozen=True, eq=False)
class SuiteProblem:
    """One problem of the suite. Scores compare only within one `version`."""

    name: str
    version: int
    budget: int
    description: str
    keys: Mapping[str, Any] = field(repr=False)
    """Its settings, laid out as in a config file."""

    @cached_property
    def problem(self) -> ReleaseProblem:
        """What `solve` takes. It knows nothing of the suite."""
        return from_config(self.keys)


_LISTED = (
    SuiteProblem(
        "wmel",
        1,
        10_000,
        "The paper's wMel, with daily releases",
        {"model": "wmel", "release": {"period": 1, "max_days": 60}},
    ),
    SuiteProblem(
        "wmelpop",
        1,
        10_000,
        "The paper's wMelPop, with weekly releases",
        {"model": "wmelpop", "release": {"period": 7, "max_days": 100}},
    ),
    SuiteProblem(
        "two_sex",
        1,
        10_000,
        "Two sexes and an aquatic stage, weekly",
        {"model": "two_sex", "release": {"period": 7, "max_days": 60}},
    ),
    SuiteProblem(
        "uncertain",
        1,
        10_000,
        "Rates off by up to 10%: 95% of 64 scenarios must arrive",
        {"release": {"period": 7, "max_days": 60}, "uncertainty": {"name": "field", "scenarios": 64}},
    ),
    SuiteProblem(
        "protected",
        1,
        20_000,
        "An infected share of 60% that lasts two years, weekly",
        {"release": {"period": 7, "max_days": 182}, "target": "protected"},
    ),
    SuiteProblem(
        "priced",
        1,
        20_000,
        "Daily releases, where a visit costs as much as 100 mosquitoes",
        {"release": {"period": 1, "max_days": 60}, "cost": {"visit": 100}},
    ),
    SuiteProblem(
        "wet_season",
        1,
        20_000,
        "Protection from 1 December, as the rains of a year like that of Cairns begin",
        {"site": {"abundance": _CAIRNS, "start_date": "2027-12-01"}, "release": {"period": 7, "max_days": 182}},
    ),
    SuiteProblem(
        "disc",
        1,
        2_000,
        "An open disc of 51 hectares, which wild mosquitoes keep entering",
        {
            "site": {"hectares": 51, "dispersal": 17, "surroundings": 400, "cell": 40},
            "release": {"period": 7, "max_days": 182},
        },
    ),
    SuiteProblem(
        "town",
        1,
        2_000,
        "2 × 2 zones of 300 m and unequal density, which share a quarter of the usual capacity",
        {
            "site": {"map": str(DATA / "town.geojson"), "surroundings": 225, "cell": 75},
            "release": {"period": 14, "capacity": 6750, "max_days": 182},
            "target": {"name": "protected", "hold": 365},
        },
    ),
)
PROBLEMS: Mapping[str, SuiteProblem] = {each.name: each for each in _LISTED}
"""By name, with the paper's first and the open sites last."""


def chosen(names: Iterable[object] | None) -> list[SuiteProblem]:
    """The problems of these names, in the suite's order; all of them for `None`."""
    listed = list(PROBLEMS if names is None else map(str, names))
    for name in listed:
        check_choice("problem", name, PROBLEMS)
    return [each for name, each in PROBLEMS.items() if name in listed]
