import re
from pathlib import Path

import pytest

from wolbframe import KnownProblem, Release, solve
from wolbframe.testing import CHECKS, check

GUIDE = (Path(__file__).parents[2] / "docs/plugins.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["Differential", "MuPlusLambda", "Rvea", "Thinner"])
def test_each_recipe_conforms_and_finds_a_good_plan(name):
    blocks, names = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL), {"__name__": __name__}
    exec(next(block for block in blocks if f"class {name}(" in block), names)
    assert [(each.status, each.message) for each in check(names[name]())] == [("passed", "")] * len(CHECKS)
    result = solve(KnownProblem(release=Release(7, max_days=20)), names[name](), budget=4000)
    assert result.plan(20).sum() == pytest.approx(3055, rel=0.02)  # the best known
    assert result.uncharged == 0
