import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import Scores
from wolbframe.problem import Rules
from wolbframe.problem.prices import Cost
from wolbframe.strategies.operators import ours as operators

seeds = st.integers(0, 2**32)
any_rules = st.builds(Rules, st.integers(1, 40), st.sampled_from([1, 3, 750, 3 * 10**11]), st.integers(1, 90))
any_prices = st.sampled_from([Cost(), Cost(0.02, 5), Cost(0, 1), Cost(1e-9, 1e12)])


def copies(row, count=300):
    return np.tile(np.array(row, float), (count, 1))


def plans(days, released):
    return Scores(np.array(days), np.array(released), np.zeros(len(days)))


@given(any_rules, seeds)
def test_the_founders_keep_the_rules_and_start_with_the_full_capacity(rules, seed):
    founders = operators.founders(rules, np.random.default_rng(seed), 20)
    rules.check(founders)
    assert (founders[0, :: rules.period] == rules.limit).all()
    assert {tuple(rung) for rung in rules.ladder()} <= set(map(tuple, founders))


@given(any_rules, seeds)
def test_under_seasons_the_founders_keep_the_rules(rules, seed):
    rules.check(operators.founders(rules, np.random.default_rng(seed), 20, seasonal=True))


def test_only_under_seasons_do_some_founders_begin_late():
    rules, rng = Rules(7, 5000, 182), np.random.default_rng(0)
    assert operators.founders(rules, rng, 100)[:, 0].all()
    assert 10 < (~operators.founders(rules, rng, 100, seasonal=True)[:, :91].any(axis=1)).sum() < 50


@given(any_rules, seeds, st.integers(1, 40), st.sampled_from([0, 0.5, 1]), any_prices, st.booleans())
def test_children_keep_the_rules_whatever_their_parents_scored(rules, seed, count, missing, prices, seasonal):
    rng = np.random.default_rng(seed)
    shape = 12, len(rules.firsts)
    sizes = rng.integers(rules.limit + 1, size=shape) * (rng.random(shape) < rng.random((12, 1)))
    schedules = rules.schedules(sizes, rng.integers(rules.period, size=shape))
    missed = rng.random(12) < missing
    days = np.where(missed, rules.max_days + 1, rng.integers(1, rules.max_days + 1, 12))
    released = np.array([schedule[:day].sum() for schedule, day in zip(schedules, days, strict=True)])
    before = schedules.copy()

    scores = Scores(days, released, missed * 0.1, prices.of(rules.cut(schedules, days)))
    parents = rng.integers(12, size=count)

    children = operators.breed(rules, rng, schedules, scores, parents, prices=prices, seasonal=seasonal)

    assert rules.check(children).shape == (count, rules.max_days)
    assert (schedules == before).all()


def test_children_inherit_no_release_from_after_the_arrival():
    schedule = np.r_[[100] * 5, [0] * 15, [750] * 40]
    rng = np.random.default_rng(0)
    children = operators.breed(Rules(1, 750, 60), rng, schedule[None], plans([20], [500]), np.zeros(300, int))
    assert children.any(axis=1).all()
    assert not children[:, 20:].any()


def test_release_days_move_within_their_blocks():
    schedule = np.zeros(21, int)
    schedule[[3, 10]] = 500
    rng = np.random.default_rng(0)
    children = operators.breed(Rules(7, 5000, 21), rng, schedule[None], plans([21], [1000]), np.zeros(3000, int))
    assert children[:, :14].any(axis=0).all()


def test_a_bid_undercuts_the_front_or_pays_more_to_arrive_sooner():
    rng, days, released = np.random.default_rng(0), np.array([10, 11, 90]), np.array([5000, 3000, 3000])
    late = operators.bids(rng, np.full((500, 1), 50.0), days, released)
    assert late.min() >= 0.98 * 3000
    assert late.max() == 2999
    assert operators.bids(rng, np.full((500, 1), 1.0), days, released).min() > 5000


def test_mates_are_mostly_near_on_the_front_and_come_from_both_sides():
    scores = plans(np.arange(10, 110), np.arange(500, 400, -1))
    mates = operators.neighbours(np.random.default_rng(0), scores, np.arange(100), np.full(1000, 50))
    assert np.median(np.abs(mates - 50)) <= 5
    assert 0.4 < (mates > 50).mean() < 0.6
    assert 50 not in mates


@pytest.mark.parametrize(
    ("sizes", "total", "expected"),
    [
        ([10, 20, 0, 30], 120, [20, 40, 0, 60]),
        ([100, 40, 20], 145, [100, 30, 15]),
        ([100, 80, 10], 230, [100, 100, 30]),
        ([100, 100, 0], 150, [75, 75, 0]),
        ([100, 100, 0], 900, [100, 100, 0]),
        ([0, 0], 50, [0, 0]),
    ],
)
def test_rescaling_keeps_the_shape_and_the_full_releases(sizes, total, expected):
    assert operators.rescale(copies(sizes, 1), np.array([[total]]), limit=100).tolist() == [expected]


@given(st.lists(st.floats(1, 100), min_size=1, max_size=50), st.integers(0, 1000))
def test_rounding_loses_no_mosquito(sizes, total):
    assert operators.rescale(copies(sizes, 1), np.array([[total]]), limit=1000).sum() == total


def test_a_visit_saved_buys_its_price_in_mosquitoes():
    sizes, deadlines = np.array([[500, 500, 0], [400, 300, 300]] * 100), np.full((200, 1), 50.0)
    front = np.array([10]), np.array([26.0])  # 1,000 mosquitoes in three visits
    totals = operators.priced_bids(np.random.default_rng(0), deadlines, *front, sizes, Cost(0.02, 2), 750)
    assert (totals[::2].max(), totals[1::2].max()) == (1099, 999)
