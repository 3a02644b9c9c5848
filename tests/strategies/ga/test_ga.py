import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import Declined, InputError, KnownProblem, Release, Search, Site, solve
from wolbframe.models import WMel, WMelPop
from wolbframe.strategies.ga import GeneticAlgorithm
from wolbframe.strategies.ga.paper_operators import PaperOperators, cross, mutant
from wolbframe.strategies.ga.population import Population
from wolbframe.strategies.global_random import seeded


class Recording(Search):
    """Keeps each batch that is scored."""

    def __init__(self, problem, budget=None, seed=0):
        super().__init__(problem, seed, budget)
        self.batches = []

    def evaluate(self, schedules):
        self.batches.append(schedules)
        return super().evaluate(schedules)


def outcomes(problem, budget=None, seed=0, **options):
    search = Search(problem, seed, budget)
    GeneticAlgorithm(**options).run(search)
    return search.details["deadlines"]


@pytest.mark.parametrize(
    ("model", "period", "deadline", "printed"),
    [
        (WMel, 1, 14, 5_436),
        (WMel, 7, 14, 5_226),
        (WMel, 14, 14, 4_956),
        (WMelPop, 1, 65, 24_481),
        (WMelPop, 7, 63, 27_259),
        (WMelPop, 14, 70, 31_323),
    ],
)
def test_most_seeds_release_no_more_than_the_papers_table(model, period, deadline, printed):
    problem = KnownProblem(model(), release=Release(period))
    totals = [solve(problem, GeneticAlgorithm(deadline), seed=seed).plan(deadline).sum() for seed in range(5)]
    assert sum(total <= printed for total in totals) >= 4


def test_each_generation_is_one_batch_of_children_and_a_few_mutants():
    search = Recording(KnownProblem(release=Release(7)))
    GeneticAlgorithm(deadlines=17).run(search)
    sizes = np.array([len(batch) for batch in search.batches])
    assert (len(sizes), sizes[0]) == (101, 100)
    assert sizes[1:].mean() == pytest.approx(105, abs=1)
    assert set(np.flatnonzero(np.vstack(search.batches).any(axis=0))) == set(range(17))


def test_the_fitness_is_the_total_with_a_penalty_for_missing_the_deadline():
    search = Recording(KnownProblem())
    costs = Population(PaperOperators(search, 14, 0.05), 100, np.inf).costs
    schedules = search.batches[0]
    late = search.problem.verify(schedules) > 14
    assert 0 < late.sum() < 100
    assert costs == pytest.approx(sorted(schedules.sum(axis=1) + 750 * 14 * late), abs=1)


def test_no_rank_of_the_population_ever_worsens():
    search = Search(KnownProblem(), 0, None)
    with seeded(search.rng):
        population = Population(PaperOperators(search, 20, 0.5), 21, np.inf)
        history = [population.costs]
        for _ in range(30):
            population.advance()
            history.append(population.costs)
    assert (np.diff(history, axis=0) <= 0).all()
    assert history[-1][0] < history[0][0]
    assert history[-1] == [sum(size for size, _ in each.genes) for each in population.members]


@given(st.integers(1, 12), st.integers(0, 1000))
def test_crossover_swaps_one_run_of_whole_periods(periods, seed):
    first, second = ([(size, 7 * block + size) for block in range(periods)] for size in (0, 1))
    with seeded(np.random.default_rng(seed)):
        cross(first, second)
    assert all({a, b} == {(0, 7 * i), (1, 7 * i + 1)} for i, (a, b) in enumerate(zip(first, second, strict=True)))
    assert "".join(str(size) for size, _ in first).strip("0") == "1" * sum(size for size, _ in first)
    assert any(size for size, _ in first) == (periods > 1)


@given(st.integers(1, 12), st.integers(0, 1000))
def test_mutation_redraws_one_run_of_sizes_in_a_copy(periods, seed):
    genes = [(-1, 7 * block + 3) for block in range(periods)]
    original = list(genes)
    with seeded(np.random.default_rng(seed)):
        sizes, days = np.array(mutant(original, 5)).T
    assert original == genes
    assert days.tolist() == [day for _, day in genes]
    changed = np.flatnonzero(sizes >= 0)
    assert len(changed) == changed[-1] - changed[0] + 1
    assert sizes.max() <= 5


def test_a_seed_repeats_and_the_global_generator_is_left_alone():
    state = random.getstate()
    first, again, other = (outcomes(KnownProblem(), seed=seed, deadlines=20, generations=10) for seed in (1, 1, 2))
    assert random.getstate() == state
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "stop"),
    [
        ({"satisfactory": 3_600}, "satisfactory"),
        ({"stagnation": 3}, "stagnation"),
        ({"convergence": 0.01}, "convergence"),
        ({"seconds": 1e-9}, "seconds"),
        ({"generations": 7}, "generations"),
        ({"budget": 250}, "budget"),
    ],
)
def test_each_criterion_stops_it_early(options, stop):
    (outcome,) = outcomes(KnownProblem(), deadlines=20, **{"generations": 1000, **options})
    assert outcome["stop"] == stop
    assert outcome["generations"] < 100
    assert outcome["released"] <= options.get("satisfactory", np.inf)


def test_all_is_every_period_within_reach_and_the_horizon():
    tried = outcomes(KnownProblem(WMelPop(), release=Release(14)), generations=0)
    assert [each["deadline"] for each in tried] == [100, 98, 84, 70, 56, 42]
    assert [each["deadline"] for each in outcomes(KnownProblem(), generations=0)] == list(range(60, 12, -1))


def test_all_thins_out_over_years():
    tried = outcomes(KnownProblem(release=Release(max_days=3650)), generations=0, population=2)
    assert tried[0]["deadline"] == 3650
    assert len(tried) < 120


@pytest.mark.parametrize(("model", "period", "first"), [(WMel, 1, 14), (WMelPop, 7, 63), (WMelPop, 14, 70)])
def test_paper_goes_down_from_the_optimal_time_until_a_deadline_is_missed(model, period, first):
    tried = outcomes(KnownProblem(model(), release=Release(period)), deadlines="paper", generations=20)
    assert [each["deadline"] for each in tried] == list(range(first, first - period * len(tried), -period))
    assert [each["released"] is None for each in tried] == [False] * (len(tried) - 1) + [True]


@pytest.mark.parametrize("budget", [100, 2_000, 20_000])
def test_a_budget_is_all_used_and_evenly_shared(budget):
    search = Recording(KnownProblem(), budget)
    GeneticAlgorithm().run(search)
    assert search.evaluations == budget
    assert len(search.details["deadlines"]) == 48
    generations = [each["generations"] for each in search.details["deadlines"]]
    assert max(generations) - min(generations) <= 1


@pytest.mark.parametrize("operators", ["ours", "stock"])
def test_other_operators_breed_a_child_for_each_member_and_keep_to_the_deadline(operators):
    search = Recording(KnownProblem(release=Release(7)))
    GeneticAlgorithm(deadlines=17, generations=30, population=51, operators=operators).run(search)
    assert {len(batch) for batch in search.batches[1:]} == {51}
    assert not np.vstack(search.batches)[:, 17:].any()
    # 3,387 is the best known, from a separate implementation.
    assert search.details["deadlines"][0]["released"] == pytest.approx(3387, rel=0.02 if operators == "ours" else 0.1)


def test_releasing_nothing_has_a_fitness():
    problem = KnownProblem(site=Site(wild=500, infected=5000), release=Release(3, 1, max_days=3))
    assert outcomes(problem, convergence=0.01)[0]["released"] == 0


def test_declines_a_deadline_past_the_horizon_and_a_control_that_does_not_exist():
    with pytest.raises(Declined, match=r"Raise release\.max_days to 70"):
        solve(KnownProblem(), GeneticAlgorithm([14, 70]))
    with pytest.raises(Declined, match=r"strategy\.deadlines=paper"):
        solve(KnownProblem(target="basin"), GeneticAlgorithm("paper"))


@pytest.mark.parametrize(
    "options",
    [
        *({"deadlines": value} for value in ("al", [], [14, 0], 14.5, None, True, [[14]], {"a": 1})),
        {"population": 1},
        {"mutation": 2},
        {"stagnation": 0},
        {"operators": "theirs"},
        {"mutation": 0.2, "operators": "stock"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"strategy.{next(iter(options))}"):
        GeneticAlgorithm(**options)
