from dataclasses import dataclass, field
from datetime import date

import wolbframe
from wolbframe.options import ADDED, defaults, saved
from wolbframe.results.run_config import run_config


@dataclass(frozen=True)
class Grown(wolbframe.Strategy):
    old: int = 1
    new: tuple[int, ...] = field(default=(2, 3), metadata=ADDED)
    day: date | None = field(default=None, metadata=ADDED)

    def run(self, search): ...


def test_an_added_key_is_saved_only_away_from_its_default():
    assert defaults(Grown) == {"old": 1, "new": [2, 3], "day": None}
    assert saved(Grown()) == saved(Grown(new=[2, 3])) == {"old": 1}
    assert saved(Grown(new=(4,), day=date(2027, 3, 1))) == {"old": 1, "new": [4], "day": "2027-03-01"}


def test_an_added_option_at_its_default_leaves_a_run_as_it_was():
    assert run_config(wolbframe.KnownProblem(), Grown(), 0, 10)["strategy"] == {"old": 1, "name": "grown"}
