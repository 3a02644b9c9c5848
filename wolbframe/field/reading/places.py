"""Where each row of a file lies. It is read only when there is a map, so it cannot fail a closed site's records."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import named
from wolbframe.field.reading.grid import BLANKS, Cell, fold, to_text
from wolbframe.field.reading.numbers import number_readings
from wolbframe.field.reading.rows import Rows

_WORDS = {
    "lat": {"lat", "latitude", "latitud", "lintang", "breite", "breitengrad", "y", "ycoord"},
    "lon": {"lon", "long", "lng", "longitude", "longitud", "bujur", "laengengrad", "x", "xcoord"},
}
_FILLERS = {"gps", "dd", "deg", "degrees", "decimal", "wgs", "coord", "trap", "release", "point", "site", "n", "e", "s"}
_ZONES = {"zone", "zona", "ward", "village", "district", "barrio", "bairro", "kelurahan", "desa", "area", "site"}
_ANGLE = re.compile(
    r"([nsew]?)\s*(-?)(\d+(?:[.,]\d+)?)[°ºo\s]*(?:(\d+(?:[.,]\d+)?)['′’\s]*)?(?:(\d+(?:[.,]\d+)?)[\"″”'′\s]*)?([nsew]?)"
)

Columns = str | Sequence[str] | None


class Optional(str):
    """A column's name that was given for two files, of which only one need have it."""


@dataclass(frozen=True, eq=False)
class Places:
    """The rows of a file that are in use, before those of one date are added up."""

    rows: Rows
    table: pd.DataFrame
    """Their times and counts, indexed by their place among `rows`."""
    given: Mapping[str, int]
    """The columns that were named for `lat`, `lon` and `zone`."""

    @classmethod
    def of(cls, rows: Rows, table: pd.DataFrame, wanted: Mapping[str, Columns]) -> "Places":
        """Each of `wanted` may hold several names, of which the first that the file has is taken."""
        given = {}
        for role, names in wanted.items():
            for name in [names] if isinstance(names, str) else names or ():
                absent = isinstance(name, Optional) and not all(found for _, found in named(rows.names, [name]))
                if role not in given and not absent:
                    given[role] = rows.find(f"--{role}", [name])[0]
        return cls(rows, table, given)

    def read(self, zones: Sequence[str], zones_by: str, *, several: bool) -> tuple[pd.DataFrame, dict[str, list[str]]]:
        """Each row's `row`, `lat`, `lon` and `zone`, with NaN and "" for none; and the columns that were read.

        `zones` are the chosen ones, and the map's file has `several` unless it is only one outline.
        """
        found = dict(self.given)
        if found.keys() != {"zone"}:
            found |= {role: at for role in _WORDS if role not in found and (at := self._usual(role)) is not None}
        if len(alone := found.keys() & _WORDS.keys()) == 1:
            (have,), (lack,) = alone, _WORDS.keys() - alone
            if have in self.given or len(self.rows.names[found[have]]) > 1:
                raise InputError(
                    f"{self.rows.grid.source} has --{have} but no --{lack}. Name that column with --{lack}."
                )
            del found[have]
        needed = several and "lat" not in found
        if "zone" not in found and (at := self._zones(zones, zones_by, needed=needed)) is not None:
            found["zone"] = at
        table = pd.DataFrame({"row": self.rows.numbers[self.table.index], "lat": np.nan, "lon": np.nan, "zone": ""})
        for role, at in found.items():
            values = (
                _names(self.rows.distinct[at], zones) if role == "zone" else [*map(degrees, self.rows.distinct[at])]
            )
            table[role] = np.array(values)[self.rows.codes[at][self.table.index]]
        return table, {role: [self.rows.names[at]] for role, at in found.items()}

    def _usual(self, role: str) -> int | None:
        said = [_words(name) - _FILLERS for name in self.rows.names[: self.rows.width]]
        fits = [at for at, words in enumerate(said) if words and words <= _WORDS[role]]
        fits = [at for at in fits if len(max(said[at], key=len)) > 1] or fits  # A latitude goes before a mere y.
        fits = [at for at in fits if self.rows.names[at] not in self._taken]
        if len(fits) > 1:
            self.rows.ask(f"has several columns that fit --{role}", f"--{role}", fits)
        return fits[0] if fits else None

    def _zones(self, zones: Sequence[str], zones_by: str, *, needed: bool) -> int | None:
        """The column with a usual name that names most of the map's zones. One called `zone` must do so."""
        scores = {}
        for at, name in enumerate(self.rows.names[: self.rows.width]):
            words = _words(name) - {"id", "no", "release", "trap"}
            plain = fold(name) in ("zone", fold(zones_by)) and fold(name) != "name"
            if name not in self._taken and (plain or (words and words <= {*_ZONES, "name"})):
                known = len(set(_names(self.rows.distinct[at], zones)) & set(zones))
                scores[at] = known + 0.5 * (plain and (known > 0 or needed))
        return max(scores, key=scores.__getitem__) if any(scores.values()) else None

    @property
    def _taken(self) -> list[str]:
        return [name for names in self.rows.account.columns.values() for name in names]


def degrees(cell: Cell) -> float:
    """An angle as `-16.92`, `-16,92`, `16.92 S` or `16°55'12"S`; NaN for anything else."""
    if readings := number_readings(cell):
        return min(readings.values(), key=abs)  # No angle has thousands.
    found = _ANGLE.fullmatch(to_text(cell).lower().replace("−", "-").strip())
    if not found:
        return math.nan
    before, minus, *parts, after = found.groups()
    size = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts) if part)
    return -size if minus or before + after in ("s", "w") else size


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _names(cells: Sequence[Cell], zones: Sequence[str]) -> list[str]:
    """Each cell as the zone that it names, whatever its case; else as it stands."""
    exact, loose = set(zones), {fold(zone): zone for zone in zones}

    def name(text: str) -> str:
        bare = re.sub(r"(^|;)'", r"\1", text)  # Our own files put a ' before what a spreadsheet would work out.
        whole = re.sub(r"^0*(\d+)(\.0+)?$", r"\1", text)
        known = next((each for each in (text, bare, whole) if each in exact), None) or loose.get(fold(bare))
        return known or ("" if fold(text) in BLANKS else text)

    return [name(to_text(cell)) for cell in cells]
