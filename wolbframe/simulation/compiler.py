"""Writes a traced function out as a loop over the kernel's lanes, and compiles it with numba.

The written module is named for the hash of its own text and imports nothing of ours, so the cache can never
serve old equations.
"""

import math
from collections.abc import Sequence

import casadi

from wolbframe.errors import InputError
from wolbframe.simulation import cache, kernel

_FORMS = {
    "ASSIGN": "{}",
    "ADD": "{} + {}",
    "SUB": "{} - {}",
    "MUL": "{} * {}",
    "DIV": "{} / {}",
    "NEG": "-{}",
    "INV": "1.0 / {}",
    "TWICE": "2.0 * {}",
    "SQ": "{0} * {0}",
    "POW": "{} ** {}",
    "CONSTPOW": "{} ** {}",
    "EXP": "exp({})",
    "FMIN": "min({}, {})",
    "FMAX": "max({}, {})",
    "LT": "1.0 if {} < {} else 0.0",
    "LE": "1.0 if {} <= {} else 0.0",
    "EQ": "1.0 if {} == {} else 0.0",
    "NE": "1.0 if {} != {} else 0.0",
    "NOT": "0.0 if {} else 1.0",
    "AND": "1.0 if {} and {} else 0.0",
    "OR": "1.0 if {} or {} else 0.0",
    "IF_ELSE_ZERO": "{1} if {0} else 0.0",
    "REMAINDER": "{0} - {1} * np.rint({0} / {1})",
    "ATAN2": "math.atan2({}, {})",
    "ERF": "math.erf({})",
}
_FORMS |= {name.upper(): f"np.{name}({{}}, {{}})" for name in ("fmod", "hypot", "copysign")}
_FORMS |= {
    name.upper(): f"np.{name}({{}})" for name in ("sqrt", "log", "log1p", "expm1", "fabs", "sign", "floor", "ceil")
}
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh"):
    _FORMS |= {_name.upper(): f"math.{_name}({{}})", f"A{_name.upper()}": f"math.a{_name}({{}})"}
_OPERATIONS = {getattr(casadi, f"OP_{name}"): form for name, form in _FORMS.items()}

# A call to libm's exp would stop the loop from vectorizing. This one is within 1e-11 of it.
_MODULE = """\
import math
from math import inf, nan

import numpy as np
from numba import cfunc, njit, types

OPTIONS = dict(fastmath={{"contract"}}, error_model="numpy")
SHIFT = 1.5 * 2**52 + 1023  # adding this rounds to a whole number, and leaves its biased value in the low bits


@njit(forceinline=True, **OPTIONS)
def exp(x):
    x = min(max(x, -700.0), 700.0)
    shifted = x * {log2e!r} + SHIFT
    r = x - (shifted - SHIFT) * {ln2!r}
    return ({series}) * np.int64(np.float64(shifted).view(np.int64) << 52).view(np.float64)


@cfunc(types.void(types.CPointer(types.float64)), cache=CACHE, **OPTIONS)
def function(tile):
    for lane in range({lanes}):
        {body}
"""


def address(function: casadi.Function, reads: Sequence[int], writes: Sequence[int]) -> int:
    """Compile a function of (t, state, constants, ...) into a C function of one of the kernel's tiles or gauges.

    The first three are read from their usual places. `reads` has the block of each further input, and `writes` that of
    each output.
    """
    rows = max(function.numel_in(k) for k in range(function.n_in()) if k != 2)
    width = kernel.width(max(rows, function.numel_out(0)), function.numel_in(2))
    constants = kernel.CONSTANTS * width
    inputs = [constants, kernel.STAGE * width, constants + kernel.LANES, *(block * width for block in reads)]
    return cache.module(_source(function, inputs, [block * width for block in writes])).function.address


def _source(function: casadi.Function, inputs: list[int], outputs: list[int]) -> str:
    lines = []
    for k in range(function.n_instructions()):
        operation, reads, writes = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if operation == casadi.OP_INPUT:
            lines.append(f"v{writes[0]} = tile[{inputs[reads[0]] + reads[1] * kernel.LANES} + lane]")
        elif operation == casadi.OP_OUTPUT:
            lines.append(f"tile[{outputs[writes[0]] + writes[1] * kernel.LANES} + lane] = v{reads[0]}")
        elif operation == casadi.OP_CONST:
            lines.append(f"v{writes[0]} = {function.instruction_constant(k)!r}")
        elif operation in _OPERATIONS:
            lines.append(f"v{writes[0]} = " + _OPERATIONS[operation].format(*(f"v{i}" for i in reads)))
        else:
            name = next(name for name in dir(casadi) if name.startswith("OP_") and getattr(casadi, name) == operation)
            raise InputError(f"The equations use {name[3:].lower()}, which the kernel does not have.")
    series = repr(1 / math.factorial(9))
    for power in reversed(range(9)):
        series = f"{1 / math.factorial(power)!r} + r * ({series})"
    body = "\n        ".join(lines or ["pass"])
    return _MODULE.format(log2e=1 / math.log(2), ln2=math.log(2), series=series, lanes=kernel.LANES, body=body)
