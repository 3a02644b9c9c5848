"""`wolbframe check`: the conformance checks, for a plugin's author."""

import argparse
import textwrap
import traceback
from collections.abc import Iterable

from wolbframe import testing
from wolbframe.cli.arguments import Overrides, parse
from wolbframe.cli.config import composing, load_run, one_of_each
from wolbframe.errors import InputError, check_number, suggest
from wolbframe.problem.config import chosen_plugin
from wolbframe.results.run_config import registries
from wolbframe.testing import CheckResult


def main(arguments: list[str]) -> int:
    """Run every check on one strategy, model or target. Returns 1 if any fails."""
    parser = argparse.ArgumentParser(
        prog="wolbframe check",
        description="Check that a strategy proposes valid schedules, repeats by seed, leaves the global random state "
        "alone, and copes with a tiny budget, a tiny search space and a problem with no plan; or that a model's or a "
        "target's equations are sound, compile, and give the same by both solvers.",
        epilog="Exits with 1 if a check fails. Declining some problems is not a failure.",
    )
    words = "a name from `wolbframe list`, or module:Class; also as strategy=NAME, model=NAME or target=NAME"
    parser.add_argument("plugin", metavar="PLUGIN", help=words)
    words = "its options, such as strategy.tries=500; for a target, also the model to try it on"
    parser.add_argument("options", nargs="*", default=[], metavar="key=value", help=words)
    parser.add_argument(
        "--patience",
        type=float,
        default=testing.PATIENCE,
        metavar="SECONDS",
        help="how long a strategy may go without an evaluation before it counts as hung (default: %(default)g)",
    )
    given = parser.parse_intermixed_args(arguments)
    check_number("--patience", given.patience, above=True)
    first = given.plugin if "=" in given.plugin else f"{_kind(given.plugin)}={given.plugin}"
    settings = parse([first, *given.options])
    kind = next((kind for kind in ("strategy", "target", "model") if kind in settings), None)
    if kind is None:
        raise InputError("Name a strategy, a model or a target to check, as in: wolbframe check model=two_sex")
    return _report(settings[kind], _checks(kind, settings, given.patience))


def _kind(name: str) -> str:
    """Whether a bare name is a strategy's, a model's or a target's."""
    refusals = []
    for kind in ("strategy", "model", "target"):
        try:
            registries()[kind].load(name)
        except InputError as error:
            refusals.append(str(error))
        else:
            return kind
    for refusal in refusals:
        if "is not known" not in refusal and "not a subclass" not in refusal:
            raise InputError(refusal)
    known = [each for registry in registries().values() for each in registry.load_all()]
    raise InputError(f"{name} is no strategy, model or target. {suggest(name, known)}")


def _checks(kind: str, settings: Overrides, patience: float) -> Iterable[CheckResult]:
    if kind == "strategy":
        return testing.check(load_run(settings).strategy, patience)
    for key in settings:
        if key.partition(".")[0] not in (kind, "model"):
            raise InputError(f"{key}={settings[key]} has no effect on the checks of a {kind}. Leave it out.")
    with composing() as composer:
        data = composer.data(one_of_each(settings))
    model = chosen_plugin("model", data, "wmel")
    return testing.check(chosen_plugin("target", data, "secure") if kind == "target" else model, model=model)


def _report(name: str, results: Iterable[CheckResult]) -> int:
    statuses = []
    for result in results:
        statuses.append(result.status)
        lines = [result.message, *([_origin(result.error)] if result.error else [])]
        print(f"{'FAILED' if result.status == 'failed' else result.status:<9}{result.name.replace('_', ' ')}")
        print(textwrap.indent("".join(f"{line}\n" for line in lines if line), " " * 11), end="", flush=True)
    counts = ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses), reverse=True))
    print(f"\n{name} {'does not conform' if 'failed' in statuses else 'conforms'}: {counts}.")
    return int("failed" in statuses)


def _origin(error: BaseException) -> str:
    """The plugin's own line, below the checks' frame, and the line that raised, if that is another."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename][-1:]
    return "".join(traceback.format_list(own + [frame for frame in frames[-1:] if frame not in own])).rstrip()
