"""What a setting does to the plan."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wolbframe import KnownProblem, Result, compare
from wolbframe.cli.compare import publish
from wolbframe.problem.config import to_config
from wolbframe.report import comparison_figures, effect_figures

CONFIG = to_config(KnownProblem())
FRONT = [(10, 900), (11, 700), (12, 300), (15, 250), (20, 100)]  # The line between its ends is at 740 on day 12.


def run(plans=FRONT, strategy="a", costs=None, options=None, **groups):
    days, released = np.array(plans, "int64").reshape(-1, 2).T
    front = pd.DataFrame({"days": days, "released": released, "releases": 1} | ({"cost": costs} if costs else {}))
    config = CONFIG | {group: CONFIG.get(group, {}) | keys for group, keys in groups.items()}
    config |= {"strategy": {"name": strategy, **(options or {})}, "budget": 9, "seed": 0}
    blank = Result.blank("found" if plans else "infeasible", "A message.", config)
    return replace(blank, evaluations=9, front=front, history=front.assign(evaluations=1))


def scaled(factor):
    return [(days, released * factor) for days, released in FRONT]


def drawn(comparison):
    return {name: figure for name, _, _, figure in effect_figures.draw(comparison)}


@pytest.mark.usefixtures("no_figures")
def test_a_parameter_sweep_answers_its_own_question(command):
    Path("nu.yaml").write_text("description: What does <nu> do?\nsweeps: ['model.nu=0.5,0.9,1 strategy=direct']")
    code, text = command("experiment=nu.yaml", "out=s")
    effects, page = pd.read_csv("s/effects.csv"), Path("s/report.html").read_text(encoding="utf-8")
    marked = [f"{mark}_{name}" for mark in ("fastest", "knee", "cheapest") for name in ("days", "released")]
    assert (code, list(effects)) == (0, ["model.nu", "status", *marked])
    assert effects["status"].tolist() == ["infeasible", "found", "found"]
    assert effects.loc[0, marked].isna().all()
    assert effects["cheapest_released"][1:].tolist() == pytest.approx([3408, 1841], abs=2)
    assert pd.read_csv("s/comparison.csv")["model.nu"].tolist() == [0.5, 0.9, 1]
    assert "What does &lt;nu&gt; do?" in page
    for shown in (text, page):
        assert re.search(r"from 3,4\d\d mosquitoes \(model.nu=0.9\) down to 1,8\d\d mosquitoes \(model.nu=1\)", shown)
        assert "not bistable" in shown
        assert not re.search("comes first|wins|leads|Failed", shown)
    assert "wmel, nu=0.5: These parameters are not bistable." in text
    assert "3 are finished already" in command("experiment=nu.yaml", "out=s")[1]


def test_the_marked_plans_come_from_the_pooled_front():
    runs = run(FRONT[:2]), run(FRONT[2:], "b"), run(scaled(2), site={"hectares": 2.0}, release={"capacity": 1500.0})
    effects = compare(*runs).effects.drop(columns=["problem", "message"])
    assert effects.to_numpy().tolist() == [
        [1, "found", 10, 900, 12, 300, 20, 100],
        [2, "found", 10, 1800, 12, 600, 20, 200],
    ]


def test_each_key_that_varies_has_a_column_with_defaults_that_were_not_saved():
    days = compare(
        run(strategy="direct"), run(strategy="direct", options={"days": [14, 21]}, release={"timing": "end"})
    ).runs
    assert list(days)[-2:] == ["release.timing", "strategy.days"]
    assert days[["release.timing", "strategy.days"]].to_numpy().tolist() == [
        ["end", "[14,21]"],
        ["start", "all"],
    ]


def test_one_key_gives_lines_and_two_a_heat_map():
    figures = drawn(compare(*(run(scaled(factor), model={"nu": nu}) for nu, factor in ((1, 1), (0.9, 3), (0.95, 2)))))
    assert figures["effect"].axes[0].lines[2].get_xydata().tolist() == [[0.9, 300], [0.95, 200], [1, 100]]
    assert [line.get_ydata()[-1] for line in figures["effect-fronts"].axes[0].lines] == [300, 200, 100]

    grid = [(0.9, 1, 1), (0.95, 1, 2), (1, 1, 3), (0.9, 7, 4), (1, 7, 5)]
    runs = [run(scaled(factor), model={"nu": nu}, release={"period": period}) for nu, period, factor in grid]
    cheapest = drawn(compare(*runs))["effect"].axes[2].collections[0].get_array()
    assert cheapest.reshape(2, 3).tolist() == [[100, 200, 300], [400, None, 500]]


def test_twenty_variants_are_ranked_by_name_and_few_have_a_colour():
    comparison = compare(
        *(run([(day, cost + size) for day, cost in FRONT], options={"size": size}) for size in range(20))
    )
    names = [label.get_text() for label in comparison_figures.ranking(comparison).axes[0].get_yticklabels()]
    assert names == [f"a (size={size})" for size in range(20)]
    (figure,) = comparison_figures.draw(comparison, "excess")
    assert [text.get_text() for text in figure.legends[0].get_texts()][4:6] == ["a (size=4)", "15 others"]


def test_with_prices_the_second_objective_is_the_cost(tmp_path, capsys):
    prices = {"visit": 0.2, "currency": "R$"}
    thrifty = run([(10, 100), (20, 50)], "thrifty", [0.8, 0.6], cost=prices)
    cheap = run([(10, 300), (20, 200)], "cheap", [0.4, 0.3], cost=prices)
    comparison = compare(thrifty, cheap, run([(10, 100)], "cheap", [5.5], cost={"visit": 5}))
    assert comparison.verdicts["wmel, cost.visit=0.2"].startswith("cheap leads")
    assert "thrifty costs 100% more" in comparison.verdicts["wmel, cost.visit=0.2"]
    assert drawn(comparison)["effect-fronts"].axes[0].get_ylabel() == r"Cost (R\$)"
    publish(comparison, tmp_path)
    cheapest = pd.read_csv(tmp_path / "effects.csv")[["cost.visit", "cheapest_released", "cheapest_cost"]]
    assert cheapest.to_numpy().tolist() == [[0.2, 200, 0.3], [5, 100, 5.5]]
    assert "costs from 5.50 R$ (cost.visit=5) down to 0.3 R$" in capsys.readouterr().out


def test_a_currency_is_a_label_and_a_date_matters_only_with_a_calendar():
    def problems(**groups):
        dated = [{"site": {"start_date": date, **groups.get("site", {})}} for date in ("2027-01-01", "2027-07-01")]
        return len(compare(*(run(**groups | each) for each in dated)).verdicts)

    assert len(compare(*(run(cost={"visit": 3, "currency": name}) for name in ("EUR", "USD"))).verdicts) == 1
    assert problems() == problems(release={"closed": []}) == 1
    assert problems(release={"weekdays": ["tue"]}) == problems(site={"season": {"nu": [1] * 12}}) == 2
