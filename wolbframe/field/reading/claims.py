"""How good a claim each column's name has to be the dates, the count, the tested or the positives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from wolbframe.field.reading.grid import fold, to_text
from wolbframe.field.reading.words import heading

Names = str | Sequence[str] | None
"""The columns given for a flag, or None to have them found."""


class Usual(NamedTuple):
    """A usual kind of name. It has a word with one of the `keys` meanings, and may have `further` ones."""

    rank: int
    keys: str
    further: str = ""


# A lower rank is a better claim, and two claims whose ranks differ by no more than 1 are rivals.
_MOSQUITOES = "count insects adults strain"
_RELEASED = f"{_MOSQUITOES} released release releases positive each cumulative"
_TRAPPED = f"{_MOSQUITOES} assay cumulative"
_DAYS = "time release releases released collected trap sample campaign"
_PARTS = [Usual(3, "day", _DAYS), Usual(5, "day", f"{_DAYS} month week"), Usual(7, "week", f"{_DAYS} year")]
USUAL = {
    "--date": [Usual(1, "date", "time release releases released"), Usual(3, "released"), *_PARTS],
    "--trap-date": [Usual(0, "collected", "date time trap sample"), Usual(1, "date", "time trap sample"), *_PARTS],
    "--count": [
        Usual(0, "count released", _RELEASED),
        Usual(1, "insects adults", f"{_RELEASED} place"),
        Usual(2, "size total", "release releases cumulative"),
        Usual(3, "number cumulative"),
        Usual(5, "releases"),
    ],
    "--tested": [
        Usual(0, "tested", _TRAPPED),
        Usual(2, "assay", "count insects adults sample"),
        Usual(3, "number total size", "sample insects adults count cumulative"),
    ],
    "--positive": [
        Usual(0, "positive", _TRAPPED),
        Usual(1, "strain", _TRAPPED),
        Usual(4, "negative", _TRAPPED),
        Usual(6, "percent share", f"{_TRAPPED} positive negative"),
    ],
}
VAGUE = 2  # From this rank on, a name does not say what it counts.
ASIDE = 1  # Unknown words in brackets cost this much: such a column still rivals its plain twin.
LOOSE = 3  # Other unknown words cost this much: such a column rivals only a vague one.
DERIVED = 3  # A count per point or a running total yields to a plain count.
_ALWAYS = {"filler", "scale", "number", "total", "per"}


@dataclass(frozen=True)
class Claim:
    """A column that a flag might mean."""

    position: int
    rank: int
    unknown: tuple[str, ...] = ()
    """The words of its name that are not understood in this role."""
    readable: bool = True
    """Whether it may be read unasked. A count may not if unknown words stand outside brackets."""


def claims(names: Sequence[str], flag: str) -> list[Claim]:
    """List the columns whose names have a claim to `flag`, the best first."""
    found = [Claim(position, *claim) for position, name in enumerate(names) if (claim := _claim(name, flag))]
    return sorted(found, key=lambda claim: claim.rank)


@lru_cache(maxsize=20_000)
def _claim(name: str, flag: str) -> tuple[int, tuple[str, ...], bool] | None:
    title, found = heading(name), []
    for rank, keys, further in USUAL[flag]:
        if not title.says(*keys.split()):
            continue
        strange = [word for word in title.words if word.meaning not in {*keys.split(), *further.split(), *_ALWAYS}]
        loose = any(not word.aside or word.meaning == "percent" for word in strange)
        if flag.endswith("date"):  # "Date of visit" is a date whatever a visit is.
            rank += (LOOSE + 1) * loose
            loose &= keys != "date"
        elif title.says("each", "cumulative"):
            rank = max(rank, DERIVED + 4 * (flag != "--count"))
        rank += LOOSE if loose else ASIDE * bool(strange)
        found.append((bool(strange), loose, rank, tuple(word.text for word in strange)))
    if not found:
        return None
    if flag == "--positive" and title.says("percent", "share", "negative"):
        found = found[-1:]  # Such a word is never a mere aside to "positive".
    _, loose, rank, unknown = min(found)
    if flag == "--positive" and title.meanings <= {"percent", "share"} and len(title.words) == 1:
        loose = not fold(name).startswith("preval")  # A bare "%" does not say of what.
    return rank, unknown, not loose


def named(names: Sequence[str], given: str | Sequence[str]) -> list[tuple[str, list[int]]]:
    """Pair each name given, singly or between commas, with the columns that it could mean."""
    if isinstance(given, str):
        given = [given] if _named(names, given) else [name.strip() for name in given.split(",") if name.strip()]
    return [(name, _named(names, name)) for name in given] or [("", [])]


def _named(names: Sequence[str], wanted: str) -> list[int]:
    def bare(name: str) -> str:
        return re.sub(r"[\W_]", "", fold(name))

    for key in (to_text, fold, bare, lambda name: bare(re.sub(r"[(\[].*?[)\]]|(?<=[nN])\.?[º°]", "", name))):
        if (target := key(wanted)) and (found := [i for i, name in enumerate(names) if key(name) == target]):
            return found
    return []
