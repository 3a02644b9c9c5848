"""Measures the table of docs/plugins.md: stock optimizers inside `EpsilonConstraint`, against the best-known fronts.

python experiments/benchmark/optimizers.py [--seeds 3] [--models 4]
"""

import argparse
import runpy
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from best_known import BEST_KNOWN, excess
from scipy.optimize import differential_evolution

from wolbframe import EpsilonConstraint, KnownProblem, Model, Release, Strategy, solve
from wolbframe.models import MODELS, WMel, WMelPop

PERIODS = {1: "daily", 7: "weekly"}
MEDIAN, WORST = 0.003, 0.05  # the targets for CMA-ES
Case = tuple[KnownProblem, pd.DataFrame, int]  # a problem, its best-known front and a seed


@dataclass(frozen=True)
class DifferentialEvolution(EpsilonConstraint):
    """SciPy's differential evolution, with its default settings."""

    def minimize(self, cost, start, rng):
        box = [(0, 1)] * len(start)
        differential_evolution(lambda x: cost(x.T), box, x0=start, rng=rng, vectorized=True, updating="deferred")


def groups(seeds: int, models: int) -> dict[str, list[Case]]:
    """The runs behind each row of the table. The other parameters played no part in tuning."""
    rng = np.random.default_rng(20_261_223)
    others = [_random_model((WMel, WMelPop)[index % 2], rng) for index in range(models)]
    rows = {}
    for period, often in PERIODS.items():
        for name in ("wmel", "wmelpop"):
            problem = KnownProblem(MODELS.load(name)(), release=Release(period))
            rows[f"`{name}`, {often}"] = [(problem, BEST_KNOWN[name, period], seed) for seed in range(seeds)]
        problems = [KnownProblem(model, release=Release(period)) for model in others]
        rows[f"Other parameters, {often}"] = [(each, solve(each, "direct").front, 0) for each in problems]
    return rows


def measure(strategy: Strategy | str, cases: list[Case]) -> np.ndarray:
    """Each run's median and worst excess over the deadlines. A missed deadline is infinite."""
    runs = [excess(solve(problem, strategy, seed=seed, progress=False).front, best) for problem, best, seed in cases]
    return np.array([(np.median(run), run.max()) for run in runs])


def _random_model(strain: type[WMel] | type[WMelPop], rng: np.random.Generator) -> Model:
    """Rates within a fifth of a strain's, with which a plan exists."""
    while True:
        model = strain(**{name: getattr(strain(), name) * rng.uniform(0.8, 1.2) for name in strain.uncertain})
        if model.equilibria().saddle is not None and len(solve(KnownProblem(model), "constant").front):
            return model


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3, help="for each strain")
    parser.add_argument("--models", type=int, default=4, help="other sets of parameters, with one seed each")
    options = parser.parse_args()
    cma_es = runpy.run_path(str(Path(__file__).parents[1] / "cmaes_plugin/wolbframe_cmaes.py"))["CmaEs"]()

    print("| Problem | CMA-ES | Differential evolution | `random` |\n|---|--:|--:|--:|")
    missed = False
    for name, cases in groups(options.seeds, options.models).items():
        figures = [measure(each, cases) for each in (cma_es, DifferentialEvolution(), "random")]
        cells = ["{:.2%} / {:.2%}".format(*each.max(axis=0)).replace("inf%", "missed") for each in figures]
        met = (figures[0] <= (MEDIAN, WORST)).all() and (figures[1][:, 0] < figures[2][:, 0]).all()
        print(f"| {name}{'' if met else ' **missed**'} | {' | '.join(cells)} |", flush=True)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
