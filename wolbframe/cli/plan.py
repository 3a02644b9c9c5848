"""`wolbframe [key=value ...]`: one run, or the way in to a sweep."""

import sys
import traceback
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from wolbframe.cli.arguments import Experiment, merge, parse, read_experiment, read_settings, take_out
from wolbframe.cli.config import Run, load_run
from wolbframe.errors import InputError
from wolbframe.results.files import claim
from wolbframe.results.result import Result
from wolbframe.results.solve import UNFINISHED, solve


def main(arguments: list[str]) -> int:
    words, flags, saved = [], set(), {}
    remaining = iter(arguments)
    for word in remaining:
        if word == "--config" or word.startswith("--config="):
            if not (path := word.partition("=")[2] or next(remaining, "")):
                raise InputError("--config needs the path of a file.")
            saved = read_settings(path)
        elif word in ("-m", "--multirun", "--cfg"):
            flags.add(word)
        elif not (word == "job" and "--cfg" in flags):  # Hydra's users are used to `--cfg job`.
            words.append(word)
    out, words = take_out(words)
    given = parse(words)
    name = given.pop("experiment", "none")
    if "--cfg" in flags:
        print(OmegaConf.to_yaml(load_run(merge(saved, given)).config()), end="")
        return 0
    if flags or name != "none":
        from wolbframe.cli.sweep import sweep

        experiment = Experiment("", [{}], None) if name == "none" else read_experiment(name)
        return sweep([merge(merge(saved, each), given) for each in experiment.sweeps], out, experiment.report)
    for key in given:
        if key.startswith("hydra"):
            raise InputError(
                f"{key}={given[key]} has no effect on one run. Add -m for a sweep, or out=DIR for a folder."
            )
    return _plan(load_run(merge(saved, given)), out)


def failure(config: dict[str, Any], message: str, status: str = "failed") -> Result:
    """The result of a run that has nothing to show."""
    seed = config["seed"] if isinstance(config["seed"], int) else 0
    return Result(status, message, config["strategy"]["name"], seed, config, finished=status != "failed")


def describe(error: BaseException) -> str:
    """An error as a result's message."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _plan(run: Run, out: Path) -> int:
    from wolbframe.report.run import Outlook, write_report
    from wolbframe.report.terminal import show_front

    with claim(out):
        try:
            result = solve(run.problem, run.strategy, seed=run.seed, budget=run.budget)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            result = failure(run.config(), describe(error))
        try:
            outlook = None if result.front.empty else Outlook(run.problem, result)
            write_report(result, outlook, out / "report.html")
        finally:
            result.write(out)
    if outlook:
        show_front(outlook)
    if result.status != "found":
        print(result.message, file=sys.stderr)
    print(f"Report: {out / 'report.html'}")
    interrupted = result.message.startswith(UNFINISHED)
    return {"found": 0, "infeasible": 3, "failed": 130 if interrupted else 1}[result.status]
