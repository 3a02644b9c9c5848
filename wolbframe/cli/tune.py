"""`wolbframe -m hydra/sweeper=optuna`: a sweeper proposes options, and each trial returns its hypervolume."""

import shlex
import shutil
import sys
import warnings
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import IntervalSweep
from hydra.core.plugins import Plugins
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from wolbframe.cli.arguments import Overrides, lay, opened, parse
from wolbframe.cli.command_line import CommandLine
from wolbframe.cli.config import Composer, away_from_braces, is_hydras, one_of_each, resolved, short_errors
from wolbframe.cli.groups import known_keys
from wolbframe.cli.launching import Worksite, hydra_context, launcher
from wolbframe.cli.sweep import carry_out
from wolbframe.cli.syntax import UNSET, choices, is_sweep, parsed, value
from wolbframe.errors import InputError
from wolbframe.problem.config import PLUGINS, SECTIONS
from wolbframe.results.files import comparison_page, make_folder
from wolbframe.results.result import Result
from wolbframe.studies import tuning
from wolbframe.studies.indicators import Yardstick
from wolbframe.studies.jobs import Job, Run, check_size, finished, place
from wolbframe.studies.running import counting_line, ending_with_workers

_TRIALS = Path(".hydra", "trials")


def tune(line: CommandLine, composer: Composer) -> int:
    """Run the study, report on it, and return the exit code."""
    if len(line.sweeps) > 1:
        raise InputError(
            f"This experiment has {len(line.sweeps)} sweeps, and a sweeper takes one. Tune each by itself."
        )
    (settings,) = line.sweeps
    seeds = choices("seed", settings.get("seed", "0"))
    check_size(len(seeds))
    tuned = {key: text for key, text in settings.items() if key != "seed" and is_sweep(key, text)}
    first = _checked(line, composer, tuned)
    config = composer.whole(settings)
    _configure(config.hydra.sweeper, line.hydras, bool(tuned))
    out = line.folder(config, "hydra.sweep.dir")
    comparison_page(out)  # refuses before any job runs

    problem = {key: text for key, text in first.items() if not _is_tunable(key) and key != "seed"}
    problem |= {"strategy": "direct", "budget": "null", "seed": "0"}
    reference = Run.build(composer.data(problem))
    site = Worksite(out, Path.cwd())
    with hydra_context(composer, config, out, RunMode.MULTIRUN) as context:
        launch = launcher(context, config, site)
        (job,) = place([Job(reference.config(), reference)], make_folder(out))
        print(f"Tuning in {out}. One run of direct fixes the scale.", flush=True)
        context.callbacks.on_multirun_start(config=config, config_name=composer.name)
        code, reason = carry_out(lambda: launch({} if job.finished else {job.folder.name: composer.overrides(problem)}))
        if code or (best_known := Result.load(job.folder)).front.empty:
            print(
                reason or f"There is no scale to tune on, as direct has no plan. {best_known.message}", file=sys.stderr
            )
            return code or (3 if best_known.finished else 1)

        if not config.hydra.sweeper.get("storage"):  # With one, the study goes on from its earlier trials.
            shutil.rmtree(out / _TRIALS, ignore_errors=True)
        earlier = len(tuning.recorded(make_folder(out / _TRIALS)))
        fixed, space = _arguments(composer, settings, first, tuned, "Grid" in str(config.hydra.sweeper.get("sampler")))
        values = [value("seed", seed) for seed in seeds]
        objective = _Objective(site, parse(fixed), values, best_known.config, tuning.scale_from(best_known), earlier)
        with short_errors():
            sweeper = Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=objective, config=config
            )
        total = config.hydra.sweeper.get("n_trials")
        with (
            counting_line(lambda: len(list((out / _TRIALS).glob("[0-9]*"))) - earlier, total, "trials"),
            away_from_braces(),
        ):
            code, reason = carry_out(lambda: sweeper.sweep([*fixed, *space]))
        if reason:
            print(reason, file=sys.stderr)
        if trials := tuning.recorded(out / _TRIALS):
            with ending_with_workers():
                _conclude(line, trials, seeds[0], out)
        context.callbacks.on_multirun_end(config=config, config_name=composer.name)
    return code or int(any(trial.status == "failed" for trial in trials[earlier:]))


@dataclass(frozen=True)
class _Objective:
    """A trial, in whichever process the launcher chose. Each seed is a job like any other, and is found again."""

    site: Worksite
    fixed: Overrides
    seeds: list[Any]
    reference: dict[str, Any]
    scale: Yardstick
    earlier: int

    def __call__(self, config: DictConfig) -> float:
        hydra = HydraConfig.get()
        overrides = cast(list[str], OmegaConf.to_container(hydra.overrides.task))
        typed = {key: text for key, text in parse(overrides).items() if key not in self.fixed}
        # Where the strategy itself is tuned, an option goes to those that have it.
        with chdir(self.site.cwd):
            known = known_keys(resolved(config))
        options = cast(dict[str, Any], OmegaConf.to_container(config.strategy))
        options = {name: each for name, each in options.items() if f"strategy.{name}" in known}
        typed = {key: text for key, text in typed.items() if ".".join(key.split(".")[:2]) in known}

        jobs = [self.site.build(config, strategy=options, seed=seed) for seed in self.seeds]
        for job in (job for job in jobs if isinstance(job.run, Run)):
            for group in (
                group
                for group in (*PLUGINS, *SECTIONS, "uncertainty")
                if job.config.get(group) != self.reference.get(group)
            ):
                raise InputError(f"A trial has changed `{group}`. Scores on different problems do not compare.")
        # Another trial may have the same options, and be writing to the same folders.
        placed = place(jobs, self.site.out)
        runs = [
            (each.finished and finished(each.folder)) or self.site.perform(each.job, each.folder) for each in placed
        ]
        values = {key: value(key, text) for key, text in typed.items()}
        trial = tuning.Trial.of(self.earlier + int(hydra.job.num), values, typed, runs, self.scale)
        trial.record(self.site.out / _TRIALS)
        return trial.score


def _is_tunable(key: str) -> bool:
    return key.partition(".")[0] in ("strategy", "budget")


def _checked(line: CommandLine, composer: Composer, tuned: Overrides) -> Overrides:
    """The settings of one trial, once the keys and the kinds of their values are known to be right."""
    for key in (key for key in tuned if not _is_tunable(key)):
        advice = "Tune the strategy's keys alone, and sweep this one without hydra/sweeper."
        raise InputError(f"{key}={tuned[key]} changes the problem, so the trials' scores would not compare. {advice}")
    samples = {}
    for key, text in tuned.items():
        span = override.value() if (override := parsed(key, text)) else None
        if isinstance(span, IntervalSweep) and span.start is not None and span.end is not None:
            inside = span.start + 0.381966 * (span.end - span.start)
            samples[key] = str(round(inside) if isinstance(span.start, int) else inside)
        else:
            check_size(len(listed := choices(key, text)))
            samples[key] = text if key == "strategy" else listed[0]
    for text in choices("strategy", tuned["strategy"]) if "strategy" in tuned else ():
        if opened({"strategy": text}) != {"strategy": text}:
            raise InputError(f"strategy={text} cannot be a sweeper's choice. Name the strategies, and give their keys.")
    jobs = replace(line, typed=lay(line.typed, samples | {"seed": choices("seed", line.sweeps[0].get("seed", "0"))[0]}))
    for settings in (trials := jobs.jobs(composer)):
        error = Job.build(composer.data(settings)).run
        # A value that the sweeper proposes may be refused, and scores 0. Any other fault would spoil every trial.
        key = next((key for key in samples if key != "strategy" and f"{key}=" in str(error)), "")
        if isinstance(error, InputError) and not key:
            raise error
        if isinstance(error, InputError) and key and "whole number" in str(error) and "." in samples[key]:
            raise InputError(f"{key}={tuned[key]} proposes fractions. Give {key}=int({tuned[key]}).")
    return trials[0]


def _configure(sweeper: DictConfig, given: Overrides, has_space: bool) -> None:
    if not (has_space or sweeper.get("search_space") or sweeper.get("custom_search_space")):
        raise InputError('There is nothing to tune. Give a key such as "strategy.population=int(interval(20,200))".')
    if "params" in sweeper:
        sweeper.params = None  # They are among the settings by now.
    if "optuna" not in sweeper._target_:
        warnings.warn("A trial returns its hypervolume. Make sure that this sweeper maximizes it.", stacklevel=1)
        return
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    if (direction := given.get("hydra.sweeper.direction", "maximize")) != "maximize":
        raise InputError(f"hydra.sweeper.direction={direction} would seek the worst front. Leave it out.")
    sweeper.direction = "maximize"
    if sweeper.sampler.get("seed", 0) is None and not sweeper.storage:
        sweeper.sampler.seed = 0  # The same command then proposes the same trials, and finds their jobs finished.


def _arguments(
    composer: Composer, settings: Overrides, first: Overrides, tuned: Overrides, is_grid: bool
) -> tuple[list[str], list[str]]:
    """The overrides that every trial has, and those of the search space."""
    single = one_of_each({key: text for key, text in settings.items() if key not in tuned and key != "seed"})
    anywhere = "strategy" in tuned  # Not every one of them has each option.
    options = {key: text for key, text in single.items() if anywhere and key.startswith("strategy.") and text != UNSET}
    shared = {key: text for key, text in first.items() if key != "seed" and key not in options}
    words = {word.lstrip("+").partition("=")[0]: word for word in composer.overrides(shared)}
    fixed = [word for key, word in words.items() if key not in tuned] + [
        f"++{key}={text}" for key, text in options.items()
    ]
    space = []
    for key, text in tuned.items():
        spelled = f"++{key}" if anywhere and key.startswith("strategy.") else words[key].partition("=")[0]
        space.append(f"{spelled}={_distribution(key, text, is_grid)}")
    return fixed, space


def _distribution(key: str, text: str, is_grid: bool) -> str:
    """A sweep as Optuna must be told it. Unlike Hydra, it takes in the end of a range, except on a grid."""
    override = parsed(key, text)
    if override and override.is_interval_sweep():
        return text
    listed = choices(key, text)
    numbers = [value(key, each) for each in listed] if override and override.is_range_sweep() else []
    if len(numbers) > 1 and all(type(each) is int for each in numbers) and not is_grid:
        return f"range({min(numbers)},{max(numbers)},{abs(numbers[1] - numbers[0])})"
    return f"choice({','.join(listed)})"


def _conclude(line: CommandLine, trials: list[tuning.Trial], seed: str, out: Path) -> None:
    from wolbframe.report.comparison import write_comparison
    from wolbframe.report.tuning import publish_tuning
    from wolbframe.studies.comparison import compare

    write_comparison(compare(out), out, "comparison.html", description=line.experiment.description)
    winner = tuning.best(trials)
    publish_tuning(trials, _command(line, winner, seed) if winner else "", line.experiment.description, out)


def _command(line: CommandLine, trial: tuning.Trial, seed: str) -> str:
    """The shell command for one run with a trial's options."""
    files = [
        word for flag in line.flags if flag.startswith("--config") for each in line.flags[flag] for word in (flag, each)
    ]
    given = lay(line.experiment.sweeps[0], line.typed)
    keys = {key: text for key, text in given.items() if not (is_hydras(key) or is_sweep(key, text))}
    unused = {key: UNSET for key, text in line.saved.items() if is_sweep(key, text)}
    keys = unused | keys | trial.typed | ({"seed": seed} if "seed" in line.sweeps[0] else {})
    return shlex.join(
        ["wolbframe", *files, *(f"~{key}" if text == UNSET else f"{key}={text}" for key, text in keys.items())]
    )
