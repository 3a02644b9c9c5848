"""Prints the two-by-two of the study's page from the study's folder.

python experiments/ga_vs_front/method_or_operators.py FOLDER
"""

import sys

import numpy as np
import pandas as pd

import wolbframe
from wolbframe.studies.significance import effect, holm, mann_whitney

BUDGET = 50_000
DEFAULT_OPERATORS = {"ga": "paper", "nsga2": "ours"}
CELLS = [("nsga2", "ours"), ("ga", "ours"), ("nsga2", "stock"), ("ga", "stock")]
CONTRASTS = {
    "Ours against stock, in `nsga2`": (CELLS[0], CELLS[2]),
    "Ours against stock, in `ga`": (CELLS[1], CELLS[3]),
    "`nsga2` against `ga`, with ours": (CELLS[0], CELLS[1]),
    "`nsga2` against `ga`, with stock": (CELLS[2], CELLS[3]),
}


def cells(folder: str) -> dict[str, dict[tuple[str, str], pd.DataFrame]]:
    """The runs of each problem and cell."""
    comparison = wolbframe.compare(folder)
    chosen = [result.config["strategy"] for result in comparison.results]
    runs = comparison.runs.assign(
        method=[each["name"] for each in chosen],
        operators=[each.get("operators", DEFAULT_OPERATORS.get(each["name"], "")) for each in chosen],
    )
    runs = runs[(runs["budget"] == BUDGET) & (runs["status"] != "failed")]
    return {
        str(problem): {cell: each[(each["method"] == cell[0]) & (each["operators"] == cell[1])] for cell in CELLS}
        for problem, each in runs.groupby("problem", sort=False)
    }


def levels(problem: dict[tuple[str, str], pd.DataFrame]) -> list[str]:
    """Each cell's excess at the median deadline and its hypervolume, as medians over the seeds."""
    medians = [problem[cell][["median_excess", "hypervolume", "missed_deadlines"]].median() for cell in CELLS]
    return [f"{over:.2%} / {volume:.1%} {'†' * round(missed)}".strip() for over, volume, missed in medians]


def contrasts(problem: dict[tuple[str, str], pd.DataFrame]) -> list[str]:
    """For each contrast, the points of hypervolume that its first side gains, and Vargha and Delaney's A."""
    pairs = [[problem[cell]["hypervolume"].to_numpy() for cell in sides] for sides in CONTRASTS.values()]
    doubtful = holm(np.array([mann_whitney(*pair) for pair in pairs])) >= 0.05
    return [
        f"{100 * (np.median(first) - np.median(second)):+.1f}, A = {effect(-first, -second):.2f}" + " (n.s.)" * doubt
        for (first, second), doubt in zip(pairs, doubtful.tolist(), strict=True)
    ]


def main(folder: str) -> None:
    problems = cells(folder)
    headings = [f"`{method}`, {operators}" for method, operators in CELLS]
    for columns, row in ((headings, levels), (list(CONTRASTS), contrasts)):
        print(f"\n| Problem | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
        for name, problem in problems.items():
            print(f"| {name} | {' | '.join(row(problem))} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
