"""Sets of parameters that explain the traps, drawn jointly."""

import math

import numpy as np
import pandas as pd

from wolbframe.field import noise
from wolbframe.field.estimation import Estimate
from wolbframe.field.likelihood import Axis, Likelihood
from wolbframe.field.sampling import sample
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem, Uncertainty
from wolbframe.problem.uncertainty import DISPERSAL, ranges

BEYOND = 5  # The fit held the other parameters fixed, so the density may lie this many times beyond its interval.
SWARM, SWARM_ON_CELLS = 512, 64  # half of the draws
ROUGHER = 4  # The dispersal is less well known than any rate: by this many times `uncertainty.spread`.
DIGITS = 6  # as `plan.yaml` holds them


def draw_parameters(
    problem: ReleaseProblem, likelihood: Likelihood, found: Estimate, between_traps: float
) -> pd.DataFrame:
    """A row a draw, and a column for each parameter that is fitted or uncertain."""
    axes, uncertainty = _axes(problem, likelihood, found), problem.uncertainty or Uncertainty()
    shares = likelihood.positive / likelihood.tested
    sampling = np.fmax(between_traps, 1) / likelihood.tested * likelihood.counted

    def values(points: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({axis.name: axis.values(places) for axis, places in zip(axes, points.T, strict=True)})

    def log_likelihood(points: np.ndarray) -> np.ndarray:
        if not likelihood.used.any():
            return np.zeros(len(points))
        predicted = likelihood.predict(variants(problem.model, values(points)))
        return noise.log_likelihood(predicted, shares, sampling, likelihood.days)

    size = SWARM_ON_CELLS if problem.site.open else SWARM
    draws = values(sample(log_likelihood, len(axes), size, np.random.default_rng(uncertainty.seed)))
    rounded = draws.map(lambda value: float(f"{value:.{DIGITS}g}"))
    return rounded.clip([axis.low for axis in axes], [axis.high for axis in axes])


def variants(model: Model, draws: pd.DataFrame) -> list[Model]:
    """The model of each draw."""
    names = list(draws)
    return [model.substitute(dict(zip(names, row, strict=True))) for row in draws.to_numpy().tolist()]


def _axes(problem: ReleaseProblem, likelihood: Likelihood, found: Estimate) -> list[Axis]:
    """What is taken as possible before the traps are seen: every place along each of these is as likely."""
    model, uncertainty = problem.model, problem.uncertainty or Uncertainty()
    values, density = model.parameters(), str(model.density)

    def most(name: str) -> float:
        return model.bounds(name)[1] / max(1, *problem.site.season.get(name, [1])) if name in values else math.inf

    # A probability near 1, such as that of transmission, sets the share at which the site ends. None is known exactly.
    chances = {name: value for name, value in values.items() if model.bounds(name) == (0, 1)}
    reach = {name: min(uncertainty.spread * value, most(name) - value) for name, value in chances.items()}
    spans = {name: (value - reach[name], value + reach[name]) for name, value in chances.items()}
    axes = {name: Axis(name, *span) for name, span in spans.items()}
    if (usual := problem.site.dispersal) and DISPERSAL not in values and uncertainty.spread:
        factor = (1 + uncertainty.spread) ** ROUGHER
        axes[DISPERSAL] = Axis(DISPERSAL, usual / factor, min(usual * factor, 1000), 2 * math.log(factor))
    axes |= {name: Axis(name, *span) for name, span in ranges(model, uncertainty).items()}
    axes |= {axis.name: axis for axis in likelihood.axes[1:]}

    ends = found.ends.reshape(-1, len(found.point)) if likelihood.used.any() else [found.point]
    fitted = [getattr(likelihood.model(end), density) for end in ends]
    low, high = max(min(fitted) / BEYOND, model.bounds(density)[0]), min(max(fitted) * BEYOND, most(density))
    axes[density] = Axis(density, low, high, math.log(high / low))
    kept = [Axis(name, axis.low, min(axis.high, most(name)), axis.bend) for name, axis in axes.items()]
    return [axis for axis in kept if not axis.low == axis.high == values.get(axis.name)]
