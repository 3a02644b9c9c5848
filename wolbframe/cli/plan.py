"""`wolbframe [key=value ...]`: one run, or the way in to a sweep."""

import sys
import traceback
from pathlib import Path

from omegaconf import OmegaConf

from wolbframe.cli.arguments import Experiment, merge, parse, read_experiment, read_settings, take_out
from wolbframe.cli.config import Run, load_run
from wolbframe.errors import InputError, describe
from wolbframe.results.files import claim
from wolbframe.results.result import Result
from wolbframe.results.solve import attempt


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
    experiment = Experiment("", [{}], None) if name == "none" else read_experiment(name)
    sweeps = [merge(merge(saved, each), given) for each in experiment.sweeps]
    is_sweep = name != "none" or bool(flags - {"--cfg"})
    if "--cfg" in flags:
        print(OmegaConf.to_yaml({"sweeps": sweeps} if is_sweep else load_run(sweeps[0]).config()), end="")
        return 0
    if is_sweep:
        from wolbframe.cli.sweep import sweep

        return sweep(sweeps, out, experiment.report)
    for key in given:
        if key.startswith("hydra"):
            raise InputError(
                f"{key}={given[key]} has no effect on one run. Add -m for a sweep, or out=DIR for a folder."
            )
    return _plan(load_run(sweeps[0]), out)


def _plan(run: Run, out: Path) -> int:
    from wolbframe.report.run import write_report
    from wolbframe.report.terminal import show_front
    from wolbframe.results.follow_on import FollowOn

    with claim(out):
        try:
            result, error = attempt(run.problem, run.strategy, run.seed, run.budget, progress=True)
        except InputError:
            raise
        except Exception as early:
            result, error = Result.blank("failed", describe(early), run.config()), early
        if isinstance(error, InputError):
            raise error
        if error and not isinstance(error, KeyboardInterrupt):
            traceback.print_exception(error)
        try:
            follow_on = None if result.front.empty else FollowOn(run.problem, result)
            write_report(result, follow_on, out / "report.html")
        finally:
            result.write(out)
    if follow_on:
        show_front(follow_on)
    if result.status != "found":
        print(result.message, file=sys.stderr)
    print(f"Report: {out / 'report.html'}")
    if isinstance(error, KeyboardInterrupt):
        return 130
    return {"found": 0, "infeasible": 3, "failed": 1}[result.status]
