import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import InputError, KnownProblem, Release, Site, solve
from wolbframe.models import WMel, WMelPop
from wolbframe.strategies.impulse import Impulse, printed_rule
from wolbframe.strategies.pontryagin.control import Control


def control(function, final_time):
    times = np.r_[np.arange(np.ceil(200 * final_time)) / 200, final_time]
    return Control(times, function(times), np.empty(0), np.empty(0), 0, {})


@pytest.mark.parametrize(
    ("model", "period", "daily", "rule", "total", "days"),
    [
        (WMel, 1, "integral", "sum", 5_969, 14),
        (WMel, 1, "paper", "sum", 6_132, 14),
        (WMel, 7, "paper", "sum", 6_132, 13),
        (WMel, 14, "paper", "sum", 6_132, 12),
        (WMel, 7, "paper", "max", 8_127, 12),
        (WMel, 14, "paper", "max", 10_500, 12),
        (WMelPop, 1, "integral", "sum", 29_136, 58),
        (WMelPop, 1, "paper", "sum", 29_438, 57),
        (WMelPop, 7, "paper", "sum", 29_438, 57),
        (WMelPop, 14, "paper", "sum", 29_438, 66),
        (WMelPop, 7, "paper", "max", 33_068, 56),
        (WMelPop, 14, "paper", "max", 37_688, 57),
    ],
)
def test_matches_a_separate_implementation(model, period, daily, rule, total, days):
    result = solve(KnownProblem(model(), release=Release(period)), Impulse(daily=daily, rule=rule))
    assert result.details["total"] == pytest.approx(total, abs=1)
    assert result.front["days"].tolist() == [days]
    assert ((result.schedules["day"] - 1) % period == 0).all()


@pytest.mark.parametrize(("period", "rule", "days"), [(7, "sum", 57), (14, "max", 57)])
def test_auto_takes_the_sum_unless_it_comes_late(period, rule, days):
    result = solve(KnownProblem(WMelPop(), release=Release(period)), "impulse")
    assert result.details["rule"] == rule
    assert result.front["days"].tolist() == [days]


def test_the_printed_rule_takes_trapezoids_above_a_convex_control_and_maxima_above_a_concave_one():
    assert printed_rule(control(lambda t: 10 * (3 - t) ** 2, 3)).tolist() == [65, 25, 5]
    assert printed_rule(control(lambda t: 90 - 10 * t**2, 3)).tolist() == [90, 80, 50]


@given(st.floats(0.05, 30), st.floats(0.1, 5), st.integers(1, 14))
def test_every_rule_covers_the_control(final_time, frequency, period):
    wave = control(lambda t: 100 + 100 * np.sin(frequency * t), final_time)
    edges = np.minimum(np.arange(np.ceil(final_time) + 1), final_time)
    exact = np.diff(100 * edges - 100 / frequency * np.cos(frequency * edges))
    assert wave.integrals(1) == pytest.approx(exact, abs=0.01)
    assert (printed_rule(wave) >= exact - 0.01).all()
    assert wave.integrals(period).sum() == pytest.approx(exact.sum(), abs=0.1)
    assert (period * wave.peaks(period) >= wave.integrals(period) - 1e-9).all()


def test_a_capacity_that_is_no_whole_number_is_kept():
    result = solve(KnownProblem(site=Site(hectares=0.0507), release=Release(period=2)), "impulse")
    assert result.schedules["count"].max() == 76  # 2 × 750 × 0.0507 is 76.05


@pytest.mark.parametrize("options", [{"daily": "trapezoid"}, {"rule": "mean"}, {"weight": -1}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"strategy.{next(iter(options))}"):
        Impulse(**options)
