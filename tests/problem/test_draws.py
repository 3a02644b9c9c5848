import numpy as np
import pytest

from wolbframe import InputError, Site, UncertainProblem, Uncertainty
from wolbframe.problem.config import from_config, to_config

DISC = Site(hectares=20, dispersal=17)
DRAWS = {"sigma": np.linspace(6e-4, 9e-4, 12).tolist(), "nu": np.linspace(0.92, 0.98, 12).tolist()}


def pairs(models):
    return [(model.sigma, model.nu) for model in models]


def test_draws_stay_joint_and_the_search_never_sees_those_that_measure_it():
    problem = UncertainProblem(uncertainty=Uncertainty(spread=0, scenarios=4, draws=DRAWS))
    problem = from_config(to_config(problem))
    assert pairs(problem.variants()) + pairs(problem.unseen_variants) == list(zip(*DRAWS.values(), strict=True))


def test_a_range_chooses_among_the_draws():
    uncertainty = Uncertainty(spread=0, scenarios=6, draws=DRAWS, ranges={"nu": (0.95, 1)})
    assert pairs(UncertainProblem(uncertainty=uncertainty).variants()) == list(zip(*DRAWS.values(), strict=True))[6:]


def test_each_scenario_moves_at_its_own_dispersal():
    problem = UncertainProblem(site=DISC, uncertainty=Uncertainty(ranges={"dispersal": (10, 30)}))
    dispersals = np.sqrt(2 * problem.scenarios.landscape.diffusion)
    assert np.sort(dispersals) == pytest.approx(np.linspace(10, 30, 32), abs=0.7)


def test_cells_have_32_scenarios_unless_a_number_is_given():
    def scenarios(site, **keys):
        return from_config({"site": site, "uncertainty": {"name": "field", **keys}}).uncertainty.scenarios

    assert [scenarios({}), scenarios({"dispersal": 17}), scenarios({"dispersal": 17}, scenarios=1024)] == [
        1024,
        32,
        1024,
    ]


@pytest.mark.parametrize(
    ("site", "keys", "words"),
    [
        (Site(), {"ranges": {"dispersal": (10, 30)}}, "no effect on a closed site"),
        (DISC, {"ranges": {"dispersal": (-1, 30)}}, "goes too far"),
        (Site(), {"draws": {"nu": [0.9, 1.2]}}, "goes too far"),
        (Site(), {"draws": {"nu": [0.9], "eta": [0.9, 1]}}, "one for every draw"),
        (Site(), {"draws": DRAWS, "ranges": {"nu": (0.5, 0.6)}}, "holds none"),
    ],
)
def test_uncertainty_that_cannot_be_meant_is_refused(site, keys, words):
    with pytest.raises(InputError, match=words):
        UncertainProblem(site=site, uncertainty=Uncertainty(**keys))
