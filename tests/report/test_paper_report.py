import html
import re
from dataclasses import replace

import numpy as np
import pytest

from wolbframe import KnownProblem, Release, Result, Site, solve
from wolbframe.models import TwoSex, WMelPop
from wolbframe.report import paper_figures
from wolbframe.report.paper import write_paper_report
from wolbframe.strategies.ga import GeneticAlgorithm
from wolbframe.strategies.impulse import Impulse
from wolbframe.studies.paper import tables as paper_tables
from wolbframe.studies.paper.cells import sort

WEEKLY = KnownProblem(release=Release(period=7))


@pytest.fixture(scope="module")
def runs():
    strategies = [
        "pontryagin",
        Impulse(daily="integral"),
        Impulse(rule="max"),
        "impulse",
        "direct",
        "single",
        "constant",
    ]
    genetic = [solve(WEEKLY, GeneticAlgorithm(14, generations=3), seed=seed) for seed in range(3)]
    return [solve(WEEKLY, strategy) for strategy in strategies] + genetic


def text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def number(cell):
    return int(cell.replace(",", ""))


def test_the_page_holds_every_table_and_figure_and_needs_no_network(runs, tmp_path):
    write_paper_report(runs, tmp_path)
    shown = text(tmp_path)
    assert "wMel (7,030; 0) (6,786; 0) (4,592; 1,793) (4,592; 1,793) (598; 5,787) (598; 5,787)" in shown
    assert "13.72 13.73 5,961 5,964" in shown
    assert "wMel weekly 100 100 100 3 5,250 5,250" in shown
    assert not re.search("no run for this table|not the paper's|Runs that failed", shown)
    sources = re.findall(r'(?:src|href)="(.{5})', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert sources == ["data:"] * 5  # the icon and four figures
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {
        f"{kind}_wmel.{suffix}" for kind in ("portrait", "control", "impulse", "ga") for suffix in ("pdf", "png")
    }


def test_a_printed_total_stands_beside_the_rule_that_the_paper_names(runs):
    rows = paper_tables.impulses(sort(runs)[0])
    assert [[row[name] for name in ("Rule", "Total: paper", "Total: ours", "Arrives on day")] for row in rows] == [
        ["sum, printed daily rule", "5,966", "6,132", "13"],
        ["sum, daily integrals", "5,966", "5,969", "13"],
        ["max", "–", "8,127", "12"],
    ]


def test_the_genetic_algorithm_is_shown_by_its_median_seed(runs):
    (row,) = paper_tables.genetic(sort(runs)[0])
    totals = sorted(run.plan(14).sum() for run in runs if run.strategy == "ga")
    assert [number(row[name]) for name in ("Ours: best seed", "Total: ours", "Ours: worst seed")] == totals
    assert row["Total: paper"] == "5,226"
    assert number(row["Total: best known"]) == pytest.approx(4_159, abs=2)


def test_nothing_is_called_the_best_known_without_direct(runs):
    (row,) = paper_tables.genetic(sort([run for run in runs if run.strategy != "direct"])[0])
    assert row["Total: best known"] == "–"


def test_a_seed_that_misses_the_deadline_counts_against_it():
    found = solve(KnownProblem(WMelPop()), GeneticAlgorithm(65), seed=1)
    missed = replace(found, seed=0, status="infeasible", front=found.front[:0])
    (row,) = paper_tables.genetic(sort([missed, found])[0])
    assert (row["Total: ours"], row["Ours: worst seed"], row["Seeds at or below the paper"]) == ("–", "–", "1 of 2")


@pytest.mark.parametrize(("timing", "time"), [("start", 7), ("end", 8)])
def test_a_release_is_drawn_as_a_jump_when_it_acts(timing, time):
    run = solve(KnownProblem(site=Site(hectares=3), release=Release(7, timing=timing)), "impulse")
    plan = run.plan(60)
    drawn = paper_figures.schedules("impulse", [(sort([run])[0][0], "", plan)])
    times, infected = next(line for line in drawn.axes[1].lines if line.get_label() == "infected").get_data()
    assert np.ptp(infected[times == time]) == pytest.approx(plan[7])


def test_failed_and_foreign_runs_are_named_and_their_text_stays_text(runs, tmp_path):
    crashed = Result("failed", "<script>alert(1)</script>", "ga", 0, {})
    foreign = solve(KnownProblem(TwoSex(), release=Release(max_days=5)), "single")
    other = solve(KnownProblem(release=Release(7, timing="end")), "constant")
    write_paper_report([crashed, foreign, runs[5], other], tmp_path)
    assert "<script>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("left out: 3", "alert(1)", "model=two_sex", "settings differ", "no run for this table"):
        assert words in text(tmp_path)


def test_settings_that_are_not_the_papers_are_pointed_out(tmp_path):
    problem = KnownProblem(site=Site(hectares=2), release=Release(period=3, max_days=10))
    write_paper_report([solve(problem, "impulse")], tmp_path)
    assert "site.hectares=2" in text(tmp_path)
    assert "every 3 days" in text(tmp_path)
    assert "not by 10" in text(tmp_path)


def test_no_runs_give_a_page_that_says_so(tmp_path):
    write_paper_report([], tmp_path)
    assert text(tmp_path).count("no run for this table") == 7
