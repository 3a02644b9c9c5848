from dataclasses import dataclass

import numpy as np
import pytest
from awkward import FewFemales, Pond, SterileMales, SumOfList

from wolbframe import Equilibria, Target
from wolbframe.testing import check


def statuses(*arguments, **keywords):
    return {each.name: (each.status, each.message) for each in check(*arguments, **keywords)}


@pytest.mark.parametrize(("plugin", "model"), [(Pond(), None), (SterileMales(), None), (FewFemales(), SterileMales())])
def test_sound_models_and_targets_pass(plugin, model):
    found = statuses(plugin, model=model)
    assert {status for status, _ in found.values()} == {"passed"}
    assert found.keys() >= {"equations", "solvers_agree", "gradients"}


def test_a_model_that_mixes_up_a_batch_is_told_so():
    assert "one by one" in statuses(SumOfList())["batches"][1]


@dataclass(frozen=True)
class Leaking(Pond):
    def derivatives(self, t, state):
        du, dw = super().derivatives(t, state)
        return du - 1e-3 * state[1], dw


@dataclass(frozen=True)
class WrongForm(Pond):
    def equilibria(self):
        return Equilibria(np.array([5400.0, 0]), np.array([3000.0, 1000]), np.array([0, 3900.0]))


@dataclass(frozen=True)
class YesOrNo(Target):
    def margin(self, model, state):
        return (state[1] > 3000) - 0.5


@pytest.mark.parametrize(
    ("plugin", "name", "words"),
    [
        (Leaking(), "no_negative_counts", "u is 0 and still falls"),
        (WrongForm(), "equilibria", "saddle equilibrium"),
        (YesOrNo(), "gradients", "not true or false"),
    ],
)
def test_each_check_catches_its_fault(plugin, name, words):
    status, message = next(each for each in ((r.status, r.message) for r in check(plugin) if r.name == name))
    assert status == "failed"
    assert words in message


def test_the_command_takes_a_model_or_a_target_by_any_of_its_names(command):
    assert "two_sex conforms" in command("check", "model=two_sex", "model.mated=true")[1]
    assert "secure conforms" in command("check", "secure", "model=wmelpop")[1]
    code, text = command("check", "wmel", "release.period=7")
    assert (code, "has no effect" in text) == (2, True)
