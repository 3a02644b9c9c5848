"""The flags that `evaluate` and `fit` share, and the reading of the files that they name."""

import argparse
from pathlib import Path

from wolbframe.cli.arguments import Overrides, merge, parse, read_settings, take_out
from wolbframe.field.reading import FileFormat, Records, read_releases, read_traps

_FORMAT = {
    "sheet": ("NAME", "a workbook's sheet, by name or position"),
    "encoding": ("NAME", "such as utf-8 or cp1252"),
    "date-order": ("ORDER", "dmy, mdy or ymd"),
    "decimal": ("MARK", "the decimal mark, . or ,"),
}


def make_parser(command: str, description: str, example: str) -> argparse.ArgumentParser:
    """A parser that knows the columns of a release log and the ways to read a file."""
    parser = argparse.ArgumentParser(
        prog=f"wolbframe {command}", description=description, epilog=f"example: {example}", allow_abbrev=False
    )
    releases = parser.add_argument_group("the release log (columns with usual names are found by themselves)")
    releases.add_argument("--date", metavar="COLUMN", help="dates, or days counted from 1")
    releases.add_argument("--count", metavar="COLUMNS", help="mosquitoes released; comma-separated columns add up")
    releases.add_argument("--plan", metavar="DAYS", type=int, help="the plan to take from a run's schedules.csv")
    layout = parser.add_argument_group("where a file leaves a choice open")
    for name, (metavar, words) in _FORMAT.items():
        layout.add_argument(f"--{name}", metavar=metavar, help=words)
    return parser


def add_trap_flags(parser: argparse.ArgumentParser) -> None:
    """Teach a parser the columns of a trap file."""
    traps = parser.add_argument_group("the trap results")
    traps.add_argument("--trap-date", metavar="COLUMN", help="dates of collection, or days counted from 1")
    traps.add_argument("--tested", metavar="COLUMNS", help="mosquitoes tested; comma-separated columns add up")
    traps.add_argument("--positive", metavar="COLUMNS", help="those found infected; comma-separated columns add up")
    traps.add_argument(
        "--where", metavar="COLUMN=VALUE", action="append", default=[], help="keep such rows; repeatable"
    )
    for name, (metavar, _) in _FORMAT.items():
        traps.add_argument(f"--trap-{name}", metavar=metavar, help=f"--{name} for the trap file alone")


def read_arguments(parser: argparse.ArgumentParser, arguments: list[str]) -> tuple[argparse.Namespace, Overrides, Path]:
    """The flags, the `key=value` settings among them, and the folder to write to."""
    words = "settings as for planning, such as site.hectares=51, model=wmelpop or out=DIR"
    parser.add_argument("overrides", metavar="key=value", nargs="*", default=[], help=words)
    parser.add_argument("--config", metavar="FILE", help="take settings from a YAML file or a run's result.json")
    flags = parser.parse_intermixed_args(arguments)
    if "=" in flags.releases and (files := [word for word in flags.overrides if "=" not in word]):  # FILE came later.
        flags.overrides[flags.overrides.index(files[0])], flags.releases = flags.releases, files[0]
    out, overrides = take_out(flags.overrides)
    return flags, merge(read_settings(flags.config) if flags.config else {}, parse(overrides)), out


def releases_from(flags: argparse.Namespace) -> Records:
    """Read the release log, and print what was read."""
    options = _format(flags, "")
    return _shown(read_releases(flags.releases, date=flags.date, count=flags.count, plan=flags.plan, options=options))


def traps_from(flags: argparse.Namespace) -> Records:
    """Read the trap results, and print what was read."""
    columns = {name: getattr(flags, name) for name in ("trap_date", "tested", "positive", "where")}
    return _shown(read_traps(flags.traps, **columns, options=_format(flags, "trap_")))


def _format(flags: argparse.Namespace, prefix: str) -> FileFormat:
    names = [name.replace("-", "_") for name in _FORMAT]
    return FileFormat(**{name: getattr(flags, prefix + name) or getattr(flags, name) for name in names})


def _shown(records: Records) -> Records:
    print(*records.describe(), sep="\n  ", end="\n\n", flush=True)
    return records
