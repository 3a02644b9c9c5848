"""`wolbframe.sweep` and `wolbframe.suite`: sweeps from Python, which end in their reports."""

import itertools
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from wolbframe.errors import InputError, check_number
from wolbframe.problem import KnownProblem, ReleaseProblem
from wolbframe.report.comparison import write_comparison
from wolbframe.report.suite import write_suite
from wolbframe.results.files import comparison_page, dated_folder, make_folder
from wolbframe.strategies import STRATEGIES, Strategy
from wolbframe.studies.comparison import Comparison, compare
from wolbframe.studies.jobs import MOST_JOBS, Job, Placed, Run, check_size, place
from wolbframe.studies.running import ending_with_workers, progress_line, run_here
from wolbframe.studies.suite.problems import SEEDS, chosen
from wolbframe.studies.suite.scorecard import Scorecard, scorecard


def sweep(
    problems: ReleaseProblem | Iterable[ReleaseProblem] | None = None,
    strategies: Strategy | str | Iterable[Strategy | str] = "nsga2",
    seeds: Iterable[int] = (0,),
    *,
    budget: int | None = None,
    out: str | PathLike[str] | None = None,
    workers: int = 1,
    progress: bool = True,
) -> Comparison:
    """Run each strategy on each problem with each seed, and compare all the runs in `out`, as `wolbframe -m` does.

    Jobs that `out` holds already are not run again; by default it is a new dated folder. `workers` is the number of
    processes, and -1 takes every core. A job that raises is listed as `failed`, with a warning, and the others go on.
    """
    listed = [(problem, budget) for problem in _listed(KnownProblem() if problems is None else problems)]
    folder, _ = _run(listed, strategies, seeds, out, workers, progress)
    return _compared(folder)


def suite(
    strategies: Strategy | str | Iterable[Strategy | str] = "nsga2",
    seeds: Iterable[int] = SEEDS,
    *,
    problems: str | Iterable[str] | None = None,
    budget: int | None = None,
    out: str | PathLike[str] | None = None,
    workers: int = 1,
    progress: bool = True,
) -> Scorecard:
    """Score strategies on the benchmark suite, as `wolbframe experiment=suite` does.

    `problems` names some of the suite's, and `budget` replaces each one's own. The rest is as for `sweep`.
    """
    named = chosen(None if problems is None else _listed(problems))
    listed = [(each.problem, each.budget if budget is None else budget) for each in named]
    folder, jobs = _run(listed, strategies, seeds, out, workers, progress)
    _compared(folder, "comparison.html")
    card = scorecard(jobs)
    write_suite(card, folder)
    return card


def _run(
    problems: Sequence[tuple[ReleaseProblem, int | None]],
    strategies: Strategy | str | Iterable[Strategy | str],
    seeds: Iterable[int],
    out: str | PathLike[str] | None,
    workers: int,
    progress: bool,
) -> tuple[Path, list[Placed]]:
    """Run what `out` lacks. Each problem comes with its budget."""
    if workers != -1:
        check_number("workers", workers, 1, whole=True)
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds={seeds} is not a list of seeds. Give one such as range({seeds}) or [{seeds}].")
    built = [STRATEGIES.load(each)() if isinstance(each, str) else each for each in _listed(strategies)]
    axes = problems, built, _listed(seeds)
    check_size(len(axes[0]) * len(axes[1]) * len(axes[2]))
    runs = [Run(problem, strategy, seed, budget) for (problem, budget), strategy, seed in itertools.product(*axes)]
    jobs = [Job(run.config(), run) for run in runs]

    folder = dated_folder() if out is None else Path(out).expanduser().absolute()
    comparison_page(folder)  # refuses before any job runs
    placed = place(jobs, make_folder(folder))
    pending = [each for each in placed if not each.finished]
    with ending_with_workers(), progress_line([each.folder / "result.json" for each in pending], shown=progress):
        run_here(pending, workers)
    return folder, placed


def _compared(folder: Path, page: str | None = None) -> Comparison:
    comparison = compare(folder)
    write_comparison(comparison, folder, page)
    if len(failed := comparison.runs[comparison.runs["status"] == "failed"]):
        first = failed.iloc[0]
        warnings.warn(f"{len(failed)} of the jobs failed. {first['folder']}: {first['message']}", stacklevel=3)
    return comparison


def _listed(given: Any) -> list[Any]:
    single = isinstance(given, str) or not isinstance(given, Iterable)
    return [given] if single else list(itertools.islice(given, MOST_JOBS + 1))
