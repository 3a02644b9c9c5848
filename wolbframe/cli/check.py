"""`wolbframe check`: the conformance checks, for a plugin's author."""

import argparse
import textwrap
import traceback

from wolbframe import testing
from wolbframe.cli.arguments import parse
from wolbframe.cli.config import load_run
from wolbframe.errors import check_number


def main(arguments: list[str]) -> int:
    """Run every check on one strategy. Returns 1 if any fails."""
    parser = argparse.ArgumentParser(
        prog="wolbframe check",
        description="Check that an installed strategy proposes valid schedules, repeats by seed, leaves the global "
        "random state alone, and copes with a tiny budget, a tiny search space and a problem with no plan.",
        epilog="Exits with 1 if a check fails. Declining some problems is not a failure.",
    )
    parser.add_argument("strategy", metavar="STRATEGY", help="a name from `wolbframe list`")
    parser.add_argument("options", nargs="*", default=[], metavar="strategy.OPTION=VALUE", help="its options")
    parser.add_argument(
        "--patience",
        type=float,
        default=testing.PATIENCE,
        metavar="SECONDS",
        help="how long it may go without an evaluation before it counts as hung (default: %(default)g)",
    )
    given = parser.parse_intermixed_args(arguments)
    check_number("--patience", given.patience, above=True)
    name, statuses = given.strategy.removeprefix("strategy="), []
    for outcome in testing.check(load_run(parse([f"strategy={name}", *given.options])).strategy, given.patience):
        statuses.append(outcome.status)
        lines = [outcome.message, *([_origin(outcome.error)] if outcome.error else [])]
        print(f"{'FAILED' if outcome.status == 'failed' else outcome.status:<9}{outcome.name.replace('_', ' ')}")
        print(textwrap.indent("".join(f"{line}\n" for line in lines if line), " " * 11), end="", flush=True)
    counts = ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses), reverse=True))
    print(f"\n{name} {'does not conform' if 'failed' in statuses else 'conforms'}: {counts}.")
    return int("failed" in statuses)


def _origin(error: BaseException) -> str:
    """The strategy's own line, below the checks' frame, and the line that raised, if that is another."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename][-1:]
    return "".join(traceback.format_list(own + [frame for frame in frames[-1:] if frame not in own])).rstrip()
