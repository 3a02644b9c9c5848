"""The strategies that need no gradient, on maps of zones and on discs."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pytest
from deap import algorithms, tools
from drawing import draw, square
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe import Cost, Declined, EpsilonConstraint, KnownProblem, Release, Search, Site, Strategy, solve
from wolbframe.strategies import STRATEGIES
from wolbframe.strategies.deap_toolbox import DeapEvolution
from wolbframe.strategies.evolution import Evolution, Nsga2, SmsEmoa
from wolbframe.strategies.ga import GeneticAlgorithm
from wolbframe.strategies.operators import operator_set, zone_mutations
from wolbframe.strategies.random import Random
from wolbframe.strategies.search import BudgetSpent
from wolbframe.strategies.zones import Geography
from wolbframe.targets import Protected

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::wolbframe.results.solve.PlanWarning")
BRIEF = Protected(hold=10)


@dataclass(frozen=True)
class Jitter(EpsilonConstraint):
    def minimize(self, cost, start, rng):
        while True:
            points = np.clip(start + rng.normal(0, 0.1, (10, len(start))), 0, 1)
            start = points[cost(points).argmin()]


@dataclass(frozen=True)
class Simple(DeapEvolution):
    def evolve(self, population, toolbox):
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.05, indpb=0.3)
        toolbox.register("select", tools.selTournament, tournsize=2)
        algorithms.eaSimple(population, toolbox, 0.5, 0.5, 10, verbose=False)


@dataclass(frozen=True)
class OwnCrossover(Evolution):
    def algorithm(self, **parts):
        from pymoo.algorithms.moo.spea2 import SPEA2
        from pymoo.operators.crossover.ux import UniformCrossover

        return SPEA2(crossover=UniformCrossover(), **parts)


@dataclass(frozen=True)
class Decoder(Strategy):
    def run(self, search):
        search.evaluate(search.problem.sample(search.rng, 50))
        search.evaluate(search.problem.decode(search.rng.random((50, search.problem.dimension))))


PLANNERS = [
    *(Nsga2(), Nsga2(operators="stock"), SmsEmoa(), SmsEmoa(operators="stock"), OwnCrossover()),
    *(GeneticAlgorithm(population=20, operators=each) for each in ("paper", "ours", "stock")),
    *(Jitter(), Simple(), Random(), Decoder()),
]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Two zones to protect, one that does not count, and one with no access."""
    park, shut = {"name": "Park", "protect": False}, {"name": "Shut", "release": False, "protect": False}
    rows = (square(0), "West"), (square(1), "East"), (square(3), park), (square(2), shut)
    site = Site(map=draw(tmp_path_factory.mktemp("town"), *rows), surroundings=200, cell=200, start_date="2027-03-01")
    return KnownProblem(site=site, release=Release(7, max_days=70), target=BRIEF)


@pytest.fixture(scope="module")
def awkward(town):
    release = Release(7, 40_000, max_days=90, weekdays=["tue", "fri"], closed="2027-03-08..2027-03-15", delay=3)
    return replace(town, release=release, cost=Cost(0.01, 50))


def plans(strategy, problem, budget):
    search = Search(problem, 0, budget)
    strategy.prepare(problem)
    with suppress(BudgetSpent):
        strategy.run(search)
    return search._archive.plans()


@pytest.mark.parametrize("strategy", PLANNERS, ids=lambda each: type(each).__name__ + getattr(each, "operators", ""))
def test_it_plans_zones_under_prices_a_calendar_a_delay_and_a_shared_capacity(awkward, strategy):
    found = plans(strategy, awkward, 200)
    assert found
    for plan in found:
        assert not plan[:, 3].any()
        assert set(np.flatnonzero(plan.any(axis=1)) % 7) <= {1, 4}  # Day 1 is a Monday.
        assert np.add.reduceat(plan.sum(axis=1), np.arange(0, len(plan), 7)).max() <= 7 * 40_000


@pytest.mark.parametrize("strategy", [Nsga2(), Jitter(days=70)], ids=["nsga2", "epsilon"])
def test_it_learns_to_leave_out_a_distant_zone_that_does_not_count(town, strategy):
    plan, evenly = plans(strategy, town, 1000)[-1], replace(town, release=replace(town.release, evenly=True))
    assert plan[:, 2].sum() < 0.05 * plan.sum()
    # An even release wastes a third on that zone.
    assert plan.sum() < 0.75 * plans(STRATEGIES.load("constant")(), evenly, None)[-1].sum()


@pytest.mark.parametrize("strategy", [Nsga2(), Jitter(days=70)], ids=["nsga2", "epsilon"])
@pytest.mark.parametrize(("evenly", "visits"), [(True, 3), (False, 2)])
def test_dear_visits_are_counted_by_zone_and_cut_to_one_round(town, strategy, evenly, visits):
    problem = replace(town, release=Release(7, 10**6, max_days=70, evenly=evenly), cost=Cost(1e-6, 100))
    assert problem.price(plans(strategy, problem, 800)[-1]) // 100 == visits


@pytest.mark.parametrize("strategy", [Nsga2(), Jitter(days=70)], ids=["nsga2", "epsilon"])
def test_on_a_disc_it_comes_close_to_the_gradient_method(strategy):
    disc = KnownProblem(site=Site(hectares=51, dispersal=17, cell=100), release=Release(7, max_days=70), target=BRIEF)
    best = plans(STRATEGIES.load("direct")(days=70), disc, None)[-1].sum()
    assert plans(strategy, disc, 1000)[-1].sum() < 1.05 * best


@settings(max_examples=15)
@given(st.integers(1, 9), st.sampled_from([1, 900, 10**6]), st.integers(1, 30), st.booleans(), st.integers(0, 99))
def test_our_operators_breed_only_valid_schedules(town, period, capacity, last_day, priced, seed):
    problem = replace(
        town, release=Release(period, capacity, max_days=30, weekdays="tue-fri"), cost=Cost(visit=100 * priced)
    )
    search = Search(problem, seed, None)
    operators = operator_set("ours", search, last_day)
    genes = operators.founders(10)
    children = operators.breed(genes, search.evaluate(operators.schedules(genes)), np.arange(100) % len(genes))
    noise = operators.repair(search.rng.normal(0, capacity * period, children.shape))
    assert not problem.rules.check(operators.schedules(np.vstack([children, noise])))[:, last_day:].any()
    assert (operators.repair(children) == children).all()


@given(st.integers(0, 2**32))
def test_queueing_keeps_each_periods_and_each_zones_total(seed):
    rng = np.random.default_rng(seed)
    sizes, patch = rng.random((20, 6, 4)), rng.random((20, 4)) < 0.5
    queued = zone_mutations.queue(rng, sizes, patch, np.full(4, 0.25))
    assert queued.sum(axis=1) == pytest.approx(sizes.sum(axis=1))
    assert queued.sum(axis=2) == pytest.approx(sizes.sum(axis=2))
    assert not np.allclose(queued, sizes)


def test_the_middle_of_a_town_is_deepest_and_groups_are_neighbours(tmp_path):
    path = draw(tmp_path, *((square(column, row), f"{row}{column}") for row in range(3) for column in range(3)))
    land = Geography.of(Site(map=path, cell=100))
    assert land.depths[4] == 1 > land.depths[1::2].max() >= land.depths[1::2].min() > land.depths[[0, 2, 6, 8]].max()
    assert land.groups(20).sum(axis=1).tolist() == [1] * 9
    assert land.groups(3).sum(axis=0).tolist() == [1] * 9
    assert land.patches(np.random.default_rng(0), 200).any(axis=1).all()


def test_a_large_batch_moves_the_progress_and_scores_as_it_would_whole(town):
    seen = []
    search = Search(town, 0, None, seen.append)
    schedules = town.sample(search.rng, 250)
    assert search.evaluate(schedules).cost.tolist() == town.score(schedules).cost.tolist()
    assert seen == [100, 200, 250]


def test_default_deadlines_and_budgets_are_few_on_cells(town):
    search = Search(replace(town, release=Release(max_days=70)), 0, 600)
    GeneticAlgorithm(population=2, generations=1).run(search)
    assert len(search.details["deadlines"]) == 12
    assert GeneticAlgorithm().budget_for(town) == Nsga2().budget_for(town) <= 10_000
    assert GeneticAlgorithm().budget_for(KnownProblem()) is None


@pytest.mark.parametrize("name", ["constant", "single"])
def test_the_baselines_decline_zones(town, name):
    with pytest.raises(Declined, match=r"Add release\.evenly=true"):
        solve(town, name)


@pytest.mark.parametrize("name", ["pontryagin", "impulse", "dynamic"])
def test_methods_for_one_population_decline_cells(town, name):
    with pytest.raises(Declined, match="needs a closed site"):
        solve(town, name)


@pytest.mark.parametrize(
    "propose",
    [
        lambda problem, rng: np.zeros((5, problem.max_days)),
        lambda problem, rng: problem.rules.ladder(),
        lambda problem, rng: problem.sample(rng, 5) * np.ones(problem.max_days),
        lambda problem, rng: problem.sample(rng, 5).astype(bool) * problem.rules.limit,
    ],
)
def test_a_plugin_that_knows_one_zone_is_pointed_to_even_releases(town, propose):
    @dataclass(frozen=True)
    class OneZone(Strategy):
        def run(self, search):
            search.evaluate(propose(search.problem, search.rng))

    with pytest.raises(Declined, match=r"release\.evenly=true"):
        solve(town, OneZone())
