import csv
import html
import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wolbframe
from wolbframe import InputError, KnownProblem, Release, Result, Site, UncertainProblem, Uncertainty, compare
from wolbframe.cli.compare import main, publish
from wolbframe.models import MODELS
from wolbframe.problem.config import to_config
from wolbframe.report.comparison_figures import KINDS, draw

SHORT = KnownProblem(release=Release(max_days=22))
BEST = [(10, 300), (12, 200), (20, 100)]  # the front whose indicators test_indicators.py works by hand


def run(strategy, plans=BEST, seed=0, problem=SHORT, budget=100, **options):
    """A run whose plans release everything on day 1."""
    days, released = np.array(plans, "int64").reshape(-1, 2).T
    return Result(
        "found" if plans else "infeasible",
        "A message.",
        strategy,
        seed,
        to_config(problem) | {"strategy": {"name": strategy, **options}, "budget": budget, "seed": seed},
        evaluations=100,
        front=pd.DataFrame({"days": days, "released": released, "releases": 1}),
        schedules=pd.DataFrame({"days": days, "day": 1, "count": released}),
        history=pd.DataFrame({"evaluations": np.arange(len(days)) + 1, "days": days, "released": released}),
    )


def seeds(strategy, extra, count=15):
    return [run(strategy, [(day, cost + extra + seed) for day, cost in BEST], seed) for seed in range(count)]


def failure(strategy, message="It broke.", **release):
    """A job that failed on its input, whose settings are as they were typed."""
    result = run(strategy, [], seed=9, budget=None)
    result.config["release"] |= {"capacity": None, **release}
    return replace(result, status="failed", message=message)


def labels(*problems):
    return list(compare(*(run("a", problem=problem) for problem in problems)).verdicts)


def test_each_run_has_a_row_with_indicators_worked_by_hand():
    runs = compare(run("a"), run("b", [(12, 200)]), run("c", [])).runs
    promised = "problem,strategy,seed,status,evaluations,seconds,hypervolume,igd_plus,median_excess,worst_excess"
    assert list(runs)[:10] == promised.split(",")
    assert runs["hypervolume"].tolist() == pytest.approx([1, 0.54 / 0.61, 0])
    assert runs["igd_plus"].tolist() == pytest.approx([0, 0.7 / 3, math.inf])
    assert runs["median_excess"].tolist() == [0, 0, math.inf]
    assert runs["worst_excess"].tolist() == [0, math.inf, math.inf]
    assert runs["missed_deadlines"].tolist() == [0, 2, 13]
    assert runs["worst_met_excess"].tolist() == [0, 1, math.inf]


def test_runs_are_measured_only_against_their_own_problem():
    weekly = KnownProblem(release=Release(period=7, max_days=22))
    comparison = compare(run("a"), run("a", [(15, 900)], problem=weekly))
    assert comparison.runs["hypervolume"].tolist() == [1, 1]
    assert comparison.best_known.groupby("problem").size().to_dict() == {"wmel, period=1": 3, "wmel, period=7": 1}
    assert comparison.scales.iloc[0].tolist() == ["wmel, period=1", 10, 10, 100, 200]


def test_runs_that_found_nothing_count_in_the_medians():
    comparison = compare(run("a"), run("a", [], seed=1), run("a", [], seed=2))
    assert comparison.summary[["found", "hypervolume", "median_excess"]].iloc[0].tolist() == [1, 0, math.inf]
    assert comparison.excess[["met", "best", "median"]].iloc[0].tolist() == [1 / 3, 0, math.inf]


def test_the_median_of_two_runs_is_their_mean():
    comparison = compare(run("a", [(10, 100)]), run("a", [(10, 120)], seed=1))
    assert set(comparison.excess["median"]) == set(comparison.summary["median_excess"]) == {0.1}


def test_problem_labels_name_just_what_differs():
    pop = MODELS.load("wmelpop")()
    assert labels(SHORT) == ["wmel"]
    assert labels(KnownProblem(), KnownProblem(pop)) == ["wmel", "wmelpop"]
    periods = [KnownProblem(release=Release(period=period)) for period in (14, 7)]
    assert labels(*periods) == ["wmel, period=7", "wmel, period=14"]
    assert labels(KnownProblem(), KnownProblem(site=Site(0.14))) == ["wmel, hectares=0.14", "wmel, hectares=1"]
    assert labels(KnownProblem(pop), KnownProblem(replace(pop, eta=0.98))) == ["wmelpop, eta=0.98", "wmelpop, eta=0.99"]
    assert labels(KnownProblem(), UncertainProblem()) == ["wmel, uncertainty=field", "wmel, uncertainty=none"]
    assert labels(KnownProblem(), KnownProblem(site=Site(wild=200))) == ["wmel", "wmel, wild=200"]
    wide = UncertainProblem(uncertainty=Uncertainty(0.2))
    assert labels(UncertainProblem(), wide) == ["wmel, uncertainty.spread=0.1", "wmel, uncertainty.spread=0.2"]


def test_problems_that_differ_only_in_spelling_or_dates_are_one():
    assert labels(KnownProblem(site=Site(1)), KnownProblem(site=Site(1.0, start_date="2027-03-01"))) == ["wmel"]


def test_problems_that_read_alike_stay_apart():
    assert len(labels(*(KnownProblem(site=Site(wild=wild)) for wild in (5000.0001, 5000.0002)))) == 2


def test_two_settings_of_one_strategy_are_told_apart():
    runs = [run("ga", size=size, rate=0.5) for size in (100, 20)] + [run("b", budget=9), run("b"), run("c", size=3)]
    expected = ["b (budget=9)", "b (budget=100)", "c", "ga (size=20)", "ga (size=100)"]
    assert compare(*runs).runs["strategy"].tolist() == expected


def test_failed_and_interrupted_runs_are_listed_with_no_indicators():
    comparison = compare(run("a"), failure("a"), replace(run("b"), status="failed"))
    runs = comparison.runs
    assert runs[["problem", "strategy", "status"]].to_numpy().tolist() == [
        ["wmel", "a", "found"],
        ["wmel", "a", "failed"],
        ["wmel", "b", "failed"],
    ]
    assert runs.loc[1:, "hypervolume":"worst_excess"].isna().all(axis=None)
    assert comparison.summary["hypervolume"][0] == 1
    assert "may flatter a" in comparison.cautions["wmel"][0]


def test_a_job_with_an_invalid_problem_stands_alone():
    comparison = compare(run("a"), failure("a", period=-3))
    assert comparison.verdicts["wmel, period=-3"] == "Every run failed."
    assert list(comparison.verdicts) == ["wmel, period=1", "wmel, period=-3"]


def test_a_clear_lead_is_a_win_and_says_by_how_much():
    comparison = compare(*seeds("worse", 33), *seeds("better", 0))
    # The median runs release 7 and 40 more than the best known, which is 200 at the median deadline.
    assert comparison.summary["median_excess"].tolist() == pytest.approx([0.035, 0.2])
    verdict = comparison.verdicts["wmel"]
    assert verdict.startswith("better wins")
    assert all(part in verdict for part in ("3.50% more", "worse releases 20.00% more", "Mann–Whitney", "A = 1.00"))
    assert comparison.cautions == {"wmel": []}


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (seeds("a", 0, 3) + seeds("b", 50, 3), "too few seeds"),
        (seeds("a", 0) + seeds("b", 1), "not significant"),
        ([run("a", seed=seed) for seed in range(2)] + seeds("b", 1), "sign test, p = 6.1e-05"),
        ([run(name, BEST[cut:], seed) for cut, name in enumerate("ab") for seed in (0, 1)], "Neither depends"),
        ([run("a"), run("b")], "a and b tie"),
        ([run("a"), run("b", [])], "no other strategy found a plan"),
        ([run("a", []), run("b", [])], "No run found a plan"),
        ([run("a")], "its own best"),
        ([run("a"), run("b", [(22, 900)]), run("c", [(22, 500)])], "for c."),
    ],
)
def test_the_verdict_claims_no_more_than_the_runs_show(runs, words):
    assert words in compare(*runs).verdicts["wmel"]


def test_unequal_budgets_are_flagged():
    cautions = compare(run("a"), run("b", budget=5000), run("c", budget=None)).cautions["wmel"]
    assert "100 for a; 5,000 for b; no cap for c" in cautions[0]


def test_uncharged_work_and_plans_that_die_out_are_flagged_everywhere(tmp_path, capsys):
    comparison = compare(replace(run("sly"), uncharged=4321), replace(run("frail"), dies_out=[10, 12]), run("fair"))
    publish(comparison, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in ("\n".join(comparison.cautions["wmel"]), capsys.readouterr().out, page):
        assert "sly simulated up to 4,321" in text
        assert "dies out later under some plans of frail (10 to 12 days)" in text
        assert "fair simulated" not in text


def test_a_copied_run_is_listed_but_is_no_new_evidence():
    comparison = compare(*(run(name, BEST[cut:]) for cut, name in enumerate("ab") for _ in range(15)))
    assert len(comparison.runs) == 30
    assert comparison.summary["seeds"].tolist() == [1, 1]
    assert set(comparison.tests["outcome"]) == {"too few seeds"}


def test_progress_never_passes_the_verified_front():
    hopeful = run("a")
    hopeful.history["released"] -= 1
    progress = compare(hopeful).progress
    assert progress["median"].is_monotonic_increasing
    assert progress[["evaluations", "median"]].iloc[-1].tolist() == [100, 1]


plans = st.dictionaries(st.integers(1, 22), st.integers(0, 50), max_size=3).map(lambda each: sorted(each.items()))


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from("abc"), plans), min_size=1, max_size=7), st.randoms())
def test_the_order_of_the_runs_does_not_matter(specs, random):
    runs = [run(name, front, seed) for seed, (name, front) in enumerate(specs)]
    first, second = compare(*runs), compare(*random.sample(runs, len(runs)))
    assert first.verdicts == second.verdicts
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name])


def test_folders_are_searched_at_any_depth_and_count_once(tmp_path):
    run("a").save(tmp_path / "x" / "y" / "a")
    run("b").save(tmp_path / "b")
    run("c").save(tmp_path / ".hidden" / "c")
    (tmp_path / "x" / "loop").symlink_to(tmp_path)
    for sources in ([tmp_path, str(tmp_path / "b"), tmp_path], [tmp_path / "x/y/a", tmp_path / "x/y", tmp_path]):
        comparison = compare(*sources)
        assert [result.strategy for result in comparison.results] == ["a", "b"]
        assert not comparison.left_out


def test_what_is_not_a_sound_run_is_named_and_left_out(tmp_path):
    for name in ("good", "cut", "killed", "garbled"):
        run("a").save(tmp_path / "runs" / name)
    (tmp_path / "runs/cut/front.csv").write_text("days,released,releases\n10,300,1\n")
    (tmp_path / "runs/killed/result.json").unlink()
    (tmp_path / "runs/garbled/result.json").write_bytes(b"\xff{")
    for name in ("runs/fit", "empty"):
        (tmp_path / name).mkdir()
    (tmp_path / "runs/fit/result.json").write_text(json.dumps({"format": 1, "strategy": "fit"}))
    comparison = compare(tmp_path / "runs", tmp_path / "empty")
    assert len(comparison.runs) == 1
    assert {folder: reason.split(":")[0] for folder, reason in comparison.left_out.items()} == {
        str(tmp_path / "runs/cut"): "Damaged",
        str(tmp_path / "runs/garbled"): "Damaged",
        str(tmp_path / "runs/killed"): "Unfinished",
        str(tmp_path / "runs/fit"): "Not a run",
        str(tmp_path / "empty"): "Holds no run.",
    }


def test_nothing_to_compare_is_bad_input(tmp_path):
    (tmp_path / "front.csv").touch()
    for source, words in [
        (tmp_path, "Unfinished"),
        (tmp_path / "typo", "typo does not exist"),
        (tmp_path / "front.csv", "is not a folder"),
        ([tmp_path], "list cannot be compared"),
    ]:
        with pytest.raises(InputError, match=words):
            compare(source)


def test_the_command_compares_real_runs_under_an_awkward_path(tmp_path, capsys):
    folder = tmp_path / "São Paulo, week=1 [a]"
    for budget in (20, 2000):
        wolbframe.solve(SHORT, "random", budget=budget).save(folder / str(budget))
    assert main([str(folder), f"out={folder}"]) == 0
    small, large = pd.read_csv(folder / "comparison.csv").to_dict("records")
    assert small["hypervolume"] < large["hypervolume"] == 1  # One seed: the longer run has all that the shorter saw.
    assert str(folder / "report.html") in capsys.readouterr().out
    figures = {f"{name}.{form}" for name in KINDS for form in ("pdf", "png")}
    assert {path.name for path in (folder / "figures").iterdir()} == figures

    (folder / "figures" / "mine.png").touch()
    shutil.rmtree(folder / "20")
    shutil.rmtree(folder / "2000")
    failure("a").save(folder / "failed")
    assert main([str(folder), f"out={folder}"]) == 0
    assert pd.read_csv(folder / "comparison.csv")["status"].tolist() == ["failed"]
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.png"]


def test_a_runs_own_report_is_never_overwritten(tmp_path):
    folder = run("a").save(tmp_path / "run")
    for out in (folder, tmp_path):
        (out / "report.html").write_text("mine")
        with pytest.raises(InputError, match="Give another path"):
            main([str(folder), f"out={out}"])
        assert (out / "report.html").read_text() == "mine"
    with pytest.raises(InputError, match="run's own folder"):
        publish(compare(folder), folder)


def test_comparing_again_leaves_an_experiments_own_report(tmp_path):
    publish(compare(failure("a").save(tmp_path / "a")), tmp_path, "comparison.html")
    (tmp_path / "report.html").write_text("mine")
    failure("b").save(tmp_path / "b")
    assert main([str(tmp_path), f"out={tmp_path}"]) == 0
    assert "Comparison of 2 runs" in (tmp_path / "comparison.html").read_text(encoding="utf-8")
    assert (tmp_path / "report.html").read_text() == "mine"


def test_names_and_messages_stay_text(tmp_path, capsys):
    name, message = "=1+[/b]<i>$\\x$:cat:", "@<script>alert(1)</script> [red]é\x1b[2J"
    publish(compare(run(name), run("_b", BEST[1:]), failure("c", message)), tmp_path, "page.html")
    page, printed = (tmp_path / "page.html").read_text(encoding="utf-8"), capsys.readouterr().out
    assert "<script>" not in page
    assert "<i>" not in page
    assert name in html.unescape(page)
    assert message in html.unescape(page)
    assert name in printed
    assert "[red]é\\x1b[2J" in printed
    with (tmp_path / "comparison.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["strategy"], rows[2]["message"], rows[2]["hypervolume"]) == (f"'{name}", f"'{message}", "")


def test_the_overview_draws_the_median_excess_with_a_panel_a_problem():
    problems = [KnownProblem(release=Release(period=period, max_days=12)) for period in range(1, 14)]
    fronts = {"_a": [(10, 300), (12, 200)], "b": [(11, 330)]}
    comparison = compare(*(run(name, fronts[name], problem=problem) for problem in problems for name in fronts))
    first, second = draw(comparison, "excess")
    assert [axes.get_title() for axes in first.axes + second.axes] == [f"wmel, period={n}" for n in range(1, 14)]
    assert [text.get_text() for text in second.legends[0].get_texts()][:2] == ["_a", "b"]
    assert second.axes[0].lines[1].get_xydata() == pytest.approx(np.array([[11, 0.1], [12, 0.65]]))
