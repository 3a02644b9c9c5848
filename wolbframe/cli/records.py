"""The flags that `evaluate` and `fit` share, and the reading of the files that they name."""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wolbframe.cli.arguments import Overrides, merge, parse, read_settings, take_out
from wolbframe.errors import InputError, suggest
from wolbframe.field.placing import positions
from wolbframe.field.reading import FileFormat, ReadingWarning, Records, read_releases, read_traps
from wolbframe.field.reading.claims import named
from wolbframe.field.reading.filters import IfPresent
from wolbframe.field.reading.places import Optional
from wolbframe.sites import Site

_FORMAT = {
    "sheet": ("NAME", "a workbook's sheet, by name or position"),
    "encoding": ("NAME", "such as utf-8 or cp1252"),
    "date-order": ("ORDER", "dmy, mdy or ymd"),
    "decimal": ("MARK", "the decimal mark, . or ,"),
}
_PLACES = {"lat": "degrees north", "lon": "degrees east", "zone": "the name of a zone of the map"}


def make_parser(command: str, description: str, example: str) -> argparse.ArgumentParser:
    """A parser that knows the columns of a release log and the ways to read a file."""
    parser = argparse.ArgumentParser(
        prog=f"wolbframe {command}", description=description, epilog=f"example: {example}", allow_abbrev=False
    )
    words = "keep such rows, in each file that has the column; also !=, <, <=, > and >=; repeatable"
    parser.add_argument("--where", metavar="COLUMN=VALUE", action="append", default=[], help=words)
    releases = parser.add_argument_group("the release log (columns with usual names are found by themselves)")
    releases.add_argument("--date", metavar="COLUMN", help="dates, weeks or days; or DAY,MONTH,YEAR")
    releases.add_argument("--count", metavar="COLUMNS", help="mosquitoes released; comma-separated columns add up")
    releases.add_argument("--plan", metavar="DAYS", type=int, help="the plan to take from a run's schedules.csv")
    places = parser.add_argument_group("with site.map, in each file that has the column (usual names are found)")
    for name, words in _PLACES.items():
        places.add_argument(f"--{name}", metavar="COLUMN", action="append", default=[], help=f"{words}; repeatable")
    layout = parser.add_argument_group("where a file leaves a choice open")
    for name, (metavar, words) in _FORMAT.items():
        layout.add_argument(f"--{name}", metavar=metavar, help=words)
    return parser


def add_trap_flags(parser: argparse.ArgumentParser) -> None:
    """Teach a parser the columns of a trap file."""
    traps = parser.add_argument_group("the trap results")
    traps.add_argument("--trap-date", metavar="COLUMN", help="as --date, for the dates of collection")
    traps.add_argument("--tested", metavar="COLUMNS", help="mosquitoes tested; comma-separated columns add up")
    traps.add_argument("--positive", metavar="COLUMNS", help="those found infected; comma-separated columns add up")
    traps.add_argument("--share", metavar="COLUMN", help="the share or percentage infected, if there are no counts")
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


def releases_from(flags: argparse.Namespace, site: Site) -> Records:
    """Read the release log, and print what was read."""
    with _quiet():
        releases = _releases(flags, flags.where, {name: getattr(flags, name) for name in _PLACES})
    _show(releases, site)
    return releases


def records_from(flags: argparse.Namespace, site: Site) -> tuple[Records, Records]:
    """Read the release log and the trap results, each under the conditions that it has the columns for."""
    where = [IfPresent(condition) for condition in flags.where]
    columns = {name: getattr(flags, name) for name in ("trap_date", "tested", "positive", "share")}
    places: dict[str, Any] = {name: [*map(Optional, getattr(flags, name))] for name in _PLACES}
    with _quiet():
        releases = _releases(flags, where, places)
        traps = read_traps(flags.traps, **columns, **places, where=where, options=_format(flags, "trap_"))
    names = {*releases.account.names, *traps.account.names} - {""}
    for flag, name in ((flag, name) for flag, given in places.items() for name in given):
        if not all(found for _, found in named(sorted(names), [name])):
            raise InputError(f"--{flag} {name} names no column of either file. {suggest(name, names)}")
    for condition in where:
        if condition not in releases.account.filters | traps.account.filters:
            raise InputError(f"--where {condition} names no column of either file. {suggest(condition.column, names)}")
    _show(releases, site)
    _show(traps, site)
    return releases, traps


def _releases(flags: argparse.Namespace, where: Sequence[str], places: dict[str, Any]) -> Records:
    columns = {name: getattr(flags, name) for name in ("date", "count", "plan")}
    return read_releases(flags.releases, **columns, **places, where=where, options=_format(flags, ""))


def _quiet() -> warnings.catch_warnings:
    """The reader's warnings are printed in its account, and need not come twice."""
    return warnings.catch_warnings(action="ignore", category=ReadingWarning)


def _format(flags: argparse.Namespace, prefix: str) -> FileFormat:
    names = [name.replace("-", "_") for name in _FORMAT]
    return FileFormat(**{name: getattr(flags, prefix + name) or getattr(flags, name) for name in names})


def _show(records: Records, site: Site) -> None:
    account = replace(records.account, columns=records.account.columns | positions(records, site)[1])
    print(*replace(records, account=account).describe(), sep="\n  ", end="\n\n", flush=True)
