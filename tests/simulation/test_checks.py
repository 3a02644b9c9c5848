"""Each slip in a user's model or target gets one message, with her own line."""

import textwrap

import pytest

HEAD = """
import math
from dataclasses import dataclass

import numpy as np
from awkward import Pond
from wolbframe import Target

@dataclass(frozen=True)
class Mine({base}):
"""
EQUATIONS = "def derivatives(self, t, state):\n    u, w = state\n    "
SLIPS = {
    "3 values": EQUATIONS + "return u, w, u  # here",
    "1 value": EQUATIONS + "return [u]  # here",
    "lacks a `return`": "def derivatives(self, t, state):  # here\n    self.breed(*state, 1)",
    "names v": 'infected = ("v",)  # here',
    "needs a comma": 'wild = ("u")  # here',
    "each of the 2 states": "def release(self):\n    return [0, 1, 0]  # here",
    "no infected mosquitoes": EQUATIONS + "one = w / w  # here\n    return self.breed(u, w, u + w * one)",
    "in place of `if`": EQUATIONS + "if u > 5:  # here\n        u = u + 0\n    return self.breed(u, w, u + w)",
    "those of `math`": EQUATIONS + "c = math.exp(-u / 1e30)  # here\n    return self.breed(u, w, c * (u + w))",
    "`max` and `min`": EQUATIONS + "return self.breed(u, w, max(u + w, 1))  # here",
    "NameError": EQUATIONS + "return self.breed(u, v, u + w)  # here",
}
MARGIN_SLIPS = {
    "lacks a `return`": "def margin(self, model, state):  # here\n    state[1] - 5",
    "in place of `if`": "def margin(self, model, state):\n    return 1 if state[1] > 5 else -1  # here",
    "IndexError": "def margin(self, model, state):\n    return state[2]  # here",
    "no infected": "def margin(self, model, state):\n    return 1 - state[0] / state[1]  # here",
}


@pytest.mark.parametrize(
    ("kind", "words", "body"),
    [("model", *slip) for slip in SLIPS.items()] + [("target", *slip) for slip in MARGIN_SLIPS.items()],
    ids=[*SLIPS, *MARGIN_SLIPS],
)
def test_a_slip_is_shown_by_a_run_and_by_check(command, install, kind, words, body):
    source = HEAD.format(base={"model": "Pond", "target": "Target"}[kind]) + textwrap.indent(body, "    ")
    install("slipped", source, **{f"{kind}s": {"mine": "Mine"}})
    number, line = next((number, line) for number, line in enumerate(source.splitlines(), 1) if "# here" in line)
    for arguments, expected in (([f"{kind}=mine"], 2), (["check", "mine"], 1)):
        code, text = command(*arguments)
        assert code == expected
        assert words in text
        assert f"slipped.py, line {number}\n" in text
        assert line.strip() in text
        assert "Traceback" not in text
