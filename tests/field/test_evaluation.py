import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint

from wolbframe import InputError, KnownProblem, Release, Site, UncertainProblem, Uncertainty
from wolbframe.field.evaluation import evaluate
from wolbframe.models import TwoSex, WMel, WMelPop

SADDLE = 4591.76, 1792.84  # of the paper's wMel model


def log(days, counts):
    return pd.DataFrame({"day": days, "count": counts})


def follow(counts, days):
    """The state at the end of each day, from one call a day to another solver."""
    state, path = np.array([np.log(4.55 * 28) * 1400, 0]), []
    for day in range(1, days + 1):
        start = np.add(state, [0, counts.get(day, 0)])
        state = odeint(lambda state, t: WMel().derivatives(t, state), start, [0, 1], rtol=1e-11)[1]
        path.append(state)
    return np.array(path)


def first_secure_day(path):
    inside = (path[:, 0] < SADDLE[0]) & (path[:, 1] > SADDLE[1])
    return inside.argmax() + 1 if inside.any() else None


@settings(max_examples=4)
@given(st.dictionaries(st.integers(1, 90), st.floats(0, 2500).map(lambda count: round(count, 1)), min_size=1))
def test_any_log_gets_the_day_and_the_trajectory_of_another_solver(counts):
    evaluation = evaluate(log(list(counts), list(counts.values())), KnownProblem(release=Release(max_days=10)))
    path = follow(counts, 400)
    assert evaluation.details["days"] == first_secure_day(path)
    assert evaluation.details["total"] == pytest.approx(sum(counts.values()))
    assert len(evaluation.trajectory) >= max(counts)
    assert evaluation.trajectory[["x", "y"]].to_numpy() == pytest.approx(path[: len(evaluation.trajectory)], abs=0.01)


def test_one_release_establishes_from_2807_and_arrives_long_after_the_horizon():
    problem = KnownProblem(release=Release(max_days=20))
    short, enough = (evaluate(log([1], [count]), problem).details for count in (2806, 2807))
    assert (short["days"], short["establishes"], short["reliability_day"]) == (None, False, None)
    assert 0.4 < short["reliability"] < 0.6  # At the threshold, about half of the scenarios get there in the end.
    assert enough["establishes"]
    assert enough["days"] == first_secure_day(follow({1: 2807}, 200)) > 40


def test_the_best_plan_is_set_against_what_was_released_by_the_arrival():
    evaluation = evaluate(log(range(1, 31), 750))
    details = evaluation.details
    assert (details["days"], details["released"], details["total"]) == (13, 13 * 750, 30 * 750)
    assert 4553 < details["best_released"] < 13 * 750  # 4,553 is the least known for a day later.
    assert evaluation.best_plan["count"].sum() == details["best_released"]
    assert details["reliability_day"] == 30
    assert details["reliability_on_arrival"] < 0.7 < 0.95 < details["reliability"]
    assert evaluation.notes == []

    again = evaluate(evaluation.best_plan)
    assert again.details["days"] == 13
    assert again.verdict[-1].endswith("the same as this schedule.")


def test_a_log_that_breaks_the_rules_is_noted_and_may_beat_every_plan():
    evaluation = evaluate(log([1, 3], [9000, 9000]), KnownProblem(release=Release(7, 100), target="basin"))
    assert evaluation.details["days"] == 1
    assert evaluation.details["best_released"] is None
    assert evaluation.verdict[-1].startswith("No plan that keeps release.period=7 and release.capacity=100")
    assert "2 releases are over the limit of 700" in evaluation.notes[0]
    assert "more than one release, first days 1 to 7" in evaluation.notes[1]


def test_counts_are_for_the_whole_site_and_dates_follow_day_1():
    rows = pd.DataFrame({"date": ["2027-03-04", "2027-03-04", "2027-03-11"], "count": [10_000.5, 9999.5, 30_000]})
    evaluation = evaluate(rows, KnownProblem(site=Site(hectares=10, start_date="2027-03-01")))
    path = follow({4: 2000, 11: 3000}, 60)
    assert evaluation.trajectory[["x", "y"]].to_numpy() == pytest.approx(10 * path, abs=0.1)
    assert evaluation.details["date"] == f"2027-03-{first_secure_day(path):02}"
    assert evaluate(rows, KnownProblem(site=Site(hectares=10))).details["days"] == first_secure_day(path) - 3


def test_a_table_with_days_and_dates_keeps_its_own_day_1():
    rows = pd.DataFrame({"day": [5], "count": [6000], "date": ["2027-03-05"]})
    assert evaluate(rows, KnownProblem(target="basin")).details["days"] == 5


def test_the_two_sex_model_reaches_90_percent_when_its_paper_says():
    evaluation = evaluate(log([1, 300], [2 * 168_411, 0]), KnownProblem(TwoSex(mated=True)))
    assert evaluation.details["establishes"]
    assert evaluation.trajectory.query("infected_share >= 0.9")["day"].min() == 251


def test_under_uncertainty_the_day_is_that_on_which_enough_scenarios_have_arrived():
    weekly = log([1, 8, 15], [3000, 2000, 1500])
    details = evaluate(weekly, UncertainProblem(uncertainty=Uncertainty(reliability=0.9, scenarios=64))).details
    assert details["days"] > evaluate(weekly).details["days"]
    assert details["reliability"] == pytest.approx(0.9, abs=0.05)


def test_a_log_of_years_is_evaluated_although_scenarios_linger_by_the_threshold():
    details = evaluate(log(range(1, 728, 7), [900] * 104), KnownProblem(WMelPop())).details
    assert details["days"] == oracle.secure_day(WMelPop(), np.tile([900, 0, 0, 0, 0, 0, 0], 50))
    assert details["reliability_on_arrival"] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (["2027-02-28", "2027-03-05"], "starts on 2027-02-28, before site.start_date=2027-03-01"),
        (["2027-03-01", "2072-03-05"], r"\(2072-03-05\), past the limit of 3,650 days"),
    ],
)
def test_dates_outside_the_campaign_are_refused(dates, words):
    with pytest.raises(InputError, match=words):
        evaluate(pd.DataFrame({"date": dates, "count": 100}), KnownProblem(site=Site(start_date="2027-03-01")))
