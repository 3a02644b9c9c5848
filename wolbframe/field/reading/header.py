"""Find the header row, and in it the wanted columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest

from wolbframe.errors import InputError, suggest
from wolbframe.field.reading.dates import date_readings, day_number
from wolbframe.field.reading.grid import Cell, Grid, fold, to_text
from wolbframe.field.reading.numbers import number_readings

HEAD_ROWS = 100

_FILLERS = "of de del da do dos des d la per no nr num n number numero nombre jumlah total"
_DATE = "date fecha data datum tanggal tgl datetime timestamp"
_DAY = "day days dia dias jour tag hari"
_RELEASE = "release releases liberacion liberaciones liberacao liberacoes soltura suelta lacher pelepasan"
_RELEASED = "released liberados liberadas soltos laches freigesetzt dilepas"
_COLLECTED = "collected collection colecta recoleccion recogida coleta collecte captura muestreo sampling sample trap"
_INSECTS = "mosquitoes mosquitos mosquito mozzies zancudos moustiques mucken nyamuk adults adultos aedes aegypti"
_COUNT = "count counts cantidad conteo recuento quantidade contagem qtd qtde quantity qty amount anzahl"
_TESTED = (
    "tested screened analysed analyzed assayed examined analizados analizadas evaluados examinados probados "
    "procesados testeados testados testadas analisados testes getestet diuji diperiksa"
)
_POSITIVE = (
    "positive positives pos infected positivos positivas positivo infectados infectadas positifs positif positiv"
)
_STRAIN = "wolbachia wolb wmel w mel walbb pcr with con com"

# A name fits a pattern (key words, further words) if it has a key word and no word outside the two or the fillers.
# An earlier pattern beats a later one. None allows any further word.
_DAY_PATTERN = (_DAY, f"{_RELEASE} {_COLLECTED} campaign")
USUAL_NAMES: dict[str, list[tuple[str, str | None]]] = {
    "--date": [(_DATE, f"{_RELEASE} {_RELEASED}"), _DAY_PATTERN, (_DATE, None)],
    "--trap-date": [(_DATE, _COLLECTED), _DAY_PATTERN, (_DATE, None), (_COLLECTED.removesuffix(" sample trap"), "on")],
    "--count": [
        (f"{_COUNT} {_RELEASED}", f"{_INSECTS} {_RELEASE} {_STRAIN} infected"),
        (_INSECTS, f"{_RELEASE} {_STRAIN} infected site point"),
        ("size total", _RELEASE),
        ("n number numero nombre jumlah", ""),
        ("releases liberaciones liberacoes", ""),
    ],
    "--tested": [(_TESTED, f"{_INSECTS} {_COUNT} {_STRAIN}"), ("n total size", f"sample {_INSECTS}")],
    "--positive": [(_POSITIVE, f"{_INSECTS} {_COUNT} {_STRAIN}"), ("wolbachia wmel mel", f"{_INSECTS} {_STRAIN}")],
    "day": [_DAY_PATTERN],
}

Wanted = dict[str, str | Sequence[str] | None]
"""For each flag, the names given for it, or None for the usual ones. The date's flag comes first."""


@dataclass(frozen=True)
class Header:
    """The column names of a grid, and how many of its rows come before the data."""

    grid: Grid
    names: list[str]
    skip: int

    def find(self, flag: str, given: str | Sequence[str] | None = None) -> list[int]:
        """Give the positions of the columns for `flag`: those named, or the one with a usual name."""
        place, choices = f"{self.grid.source} ({self.grid.layout})", [name for name in self.names if name][:60]
        positions = []
        for name, found in self.matches(flag, given):
            if not found and name is None:
                problem = f"has no column with a usual name for {flag}. Name the column with {flag}"
                raise InputError(f"{place} {problem}. Choose from: {', '.join(choices)}.")
            if not found:
                raise InputError(f"{place} has no column {name!r} for {flag}. {suggest(str(name), choices)}")
            if len(found) > 1:
                names = [self.names[position] for position in found]
                advice = f"Choose with {flag}." if len(set(names)) > 1 else "Rename all but one."
                raise InputError(f"{place} has several columns that fit {flag}: {', '.join(names)}. {advice}")
            positions += found
        return positions

    def matches(self, flag: str, given: str | Sequence[str] | None = None) -> list[tuple[str | None, list[int]]]:
        """Pair each name given (None if there is none) with the positions that it could mean."""
        if not given:
            fits = ([i for i, name in enumerate(self.names) if _fits(name, *usual)] for usual in USUAL_NAMES[flag])
            return [(None, next(filter(None, fits), []))]
        if isinstance(given, str):
            given = [given] if self._named(given) else [name.strip() for name in given.split(",") if name.strip()]
        return [(name, self._named(name)) for name in given] or [("", [])]

    def _named(self, wanted: str) -> list[int]:
        for key in (to_text, fold, lambda name: re.sub(r"[\W_]", "", fold(name)), lambda name: "".join(_words(name))):
            if found := [i for i, name in enumerate(self.names) if key(name) and key(name) == key(wanted)]:
                return found
        return []


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    """Split a name such as `NoReleased (adults)` into words, without its unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*?[)\]]|(?<=[nN])\.?[º°]", " ", name[:200])
    return tuple(re.findall(r"[^\W_]+", fold(spaced)))


def _fits(name: str, keys: str, further: str | None) -> bool:
    words = set(_words(name))
    if "%" in name or not words:
        return False
    if len(words) == 1 and further:  # Run together, as in RELEASEDATE.
        (word,) = words
        ends = {word.removeprefix(key) for key in keys.split()} | {word.removesuffix(key) for key in keys.split()}
        if (ends - {word}) & set(further.split()):
            return True
    allowed = further is None or words <= set(f"{keys} {further} {_FILLERS}".split())
    return allowed and not words.isdisjoint(keys.split())


def find_header(grids: Sequence[Grid], wanted: Wanted) -> Header:
    """Pick the grid and row that show the most wanted columns, with the most dates below them."""
    best = [max(scored, key=lambda pair: pair[0]) for grid in grids if (scored := list(_headers(grid, wanted)))]
    if not best:
        raise InputError(f"{grids[0].source} is empty. Give a table with a header and at least one row.")
    sheets = [header.grid.sheet for (found, dated, *_), header in best if found == len(wanted) and dated]
    if len(sheets) > 1 and sheets[0]:
        names = ", ".join(map(repr, sheets))
        raise InputError(f"{grids[0].source} has such records on several sheets: {names}. Choose one with --sheet.")
    return max(best, key=lambda pair: pair[0][:3])[1]


def _headers(grid: Grid, wanted: Wanted) -> Iterator[tuple[tuple[int, ...], Header]]:
    """Score each of the first rows as the header."""
    head: list[tuple[int, list[str]]] = []
    with suppress(InputError):  # A wrong separator may trip over quotes. The right one reports it when read in full.
        for index, (_, cells) in enumerate(grid.rows()):
            if any(texts := [to_text(cell)[:200] for cell in islice(cells, 1000)]):
                head.append((index, texts))
            if len(head) == HEAD_ROWS:
                break
    for at, (index, names) in enumerate(head):
        below = [cells for _, cells in head[at + 1 :]]
        if below and all(len(cells) == len(names) + 1 and cells[0] == str(n) for n, cells in enumerate(below, 1)):
            names = ["", *names]  # R writes no header cell for its row numbers.
        header = Header(grid, names, index + 1)
        bare_log = len(wanted) == len(names) == 2 and _is_time(names[0]) and number_readings(names[1])
        if bare_log and at == 0 and (grid.separator or grid.sheet):  # A DataFrame's labels are never data.
            yield (2, len(head), 2, 0), Header(grid, ["date", "count"], index)
            return
        if below and _is_upper_half(names, below[0]):
            header = Header(grid, _stack(names, below[0]), head[at + 1][0] + 1)
        found = [[columns for _, columns in header.matches(flag, given)] for flag, given in wanted.items()]
        times = found[0][0][:1]
        dated = sum(_is_time(cells[i]) for i in times for cells in below if i < len(cells))
        words = sum(bool(name) and not _is_value(name) for name in header.names)
        score = len({columns[0][0] for columns in found if all(columns)})
        # Of two full matches the lower wins: the upper is a title or a row of group names.
        yield (score, dated if score > 1 else 0, words, at if score == len(wanted) else -at), header


@lru_cache(maxsize=4096)
def _is_time(cell: Cell) -> bool:
    return day_number(cell) is not None or bool(date_readings(cell))


def _is_value(cell: Cell) -> bool:
    return _is_time(cell) or bool(number_readings(cell))


def _is_upper_half(upper: list[str], lower: list[str]) -> bool:
    """Tell whether `upper` holds group names that span the columns named in `lower`."""
    spans = any(b and not a for a, b in zip(upper, lower, strict=False))
    return spans and sum(map(bool, upper)) > 1 and not any(map(_is_value, lower))


def _stack(upper: list[str], lower: list[str]) -> list[str]:
    names, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        names.append(f"{group} {below}".strip() if below else above)
    return names
