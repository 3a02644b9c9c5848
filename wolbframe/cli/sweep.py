"""`wolbframe -m`: runs the jobs that are not yet finished through one of Hydra's launchers, then compares them."""

import sys
from collections.abc import Callable
from pathlib import Path

from hydra.types import RunMode

from wolbframe.cli.command_line import CommandLine
from wolbframe.cli.compare import publish
from wolbframe.cli.config import Composer
from wolbframe.cli.experiments import Experiment
from wolbframe.cli.launching import Worksite, hydra_context, launcher
from wolbframe.cli.start_month import check_starts
from wolbframe.errors import Declined, InputError, describe
from wolbframe.results.files import comparison_page, make_folder
from wolbframe.results.result import Result
from wolbframe.studies.jobs import Job, Placed, finished, place
from wolbframe.studies.running import ending_with_workers, progress_line
from wolbframe.studies.suite.entries import entries


def sweep(line: CommandLine, composer: Composer) -> int:
    """Run every combination of the listed values, and return the exit code."""
    config = composer.whole(line.sweeps[0])
    out = line.folder(config, "hydra.sweep.dir")
    comparison_page(out)  # refuses before any job runs
    built = [(Job.build(composer.data(settings)), settings) for settings in line.jobs(composer)]
    refusals = [job.run for job, _ in built if isinstance(job.run, InputError) and not isinstance(job.run, Declined)]
    if len(refusals) == len(built):
        raise refusals[0]
    if line.experiment.report == "start_month":
        check_starts([job for job, _ in built])
    if line.experiment.report == "suite":
        entries([job for job, _ in built])  # refuses before any job runs
    settings = {job.identity: each for job, each in built}

    with hydra_context(composer, config, out, RunMode.MULTIRUN) as context:
        launch = launcher(context, config, Worksite(out, Path.cwd()))
        jobs = place((job for job, _ in built), make_folder(out))
        pending = [each for each in jobs if not each.finished]
        done = f", of which {len(jobs) - len(pending)} are finished already" if len(pending) < len(jobs) else ""
        print(f"{len(jobs)} job{'s' * (len(jobs) > 1)} in {out}{done}.", flush=True)
        context.callbacks.on_multirun_start(config=config, config_name=composer.name)
        with progress_line([each.folder / "result.json" for each in pending]):
            overrides = {each.folder.name: composer.overrides(settings[each.job.identity]) for each in pending}
            code, reason = carry_out(lambda: launch(overrides))

        unfinished = [each for each in pending if not finished(each.folder)]
        lost = [each for each in unfinished if not (each.folder / "result.json").exists()]
        if line.experiment.report == "paper" and len(unfinished) > len(lost):
            print(f"{len(unfinished) - len(lost)} jobs failed. The comparison has their messages.", file=sys.stderr)
        if lost:
            reason = reason or "Its launcher did not run it."
            advice = f"Run the same command with out={out} to do the {len(unfinished)} jobs left."
            print(reason, advice, sep="\n", file=sys.stderr)
        with ending_with_workers():
            blanks = [Result.blank("failed", reason, each.job.config) for each in lost if code != 130]
            _conclude(out, jobs, blanks, line.experiment)
        context.callbacks.on_multirun_end(config=config, config_name=composer.name)
    return code or int(bool(unfinished))


def carry_out(work: Callable[[], object]) -> tuple[int, str]:
    """Wait for a launcher or a sweeper. If it stops early, return the exit code and the reason."""
    try:
        with ending_with_workers():
            work()
    except KeyboardInterrupt:
        return 130, "The sweep was interrupted."
    except Exception as error:  # A worker was killed, or the cluster refused the jobs.
        return 1, f"The launcher stopped. {describe(error)}"
    return 0, ""


def _conclude(out: Path, jobs: list[Placed], lost: list[Result], experiment: Experiment) -> None:
    from wolbframe.report.comparison import write_comparison
    from wolbframe.studies.comparison import compare

    ran = any(out.glob("*/result.json"))
    if not (ran or lost):
        return
    comparison = compare(*[out] * ran, *lost)
    if experiment.report == "paper":  # The paper's own tables are what its reader came for.
        from wolbframe.report.paper import write_paper_report

        write_comparison(comparison, out, "comparison.html", description=experiment.description)
        write_paper_report(comparison.results, out)
        print(f"Comparison of the methods: {out / 'comparison.html'}\nReport: {out / 'report.html'}")
    elif experiment.report == "suite":
        from wolbframe.report.suite import show_suite, write_suite
        from wolbframe.studies.suite.scorecard import scorecard

        write_comparison(comparison, out, "comparison.html")
        card = scorecard(jobs)
        show_suite(card, write_suite(card, out))
    else:
        publish(comparison, out, description=experiment.description)
