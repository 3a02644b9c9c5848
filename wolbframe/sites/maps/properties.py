"""The properties that we use: a polygon's name, which says what zone it is in, and its traits."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from wolbframe.errors import InputError
from wolbframe.sites.maps.formats.contents import Feature, Unusable

MOST_DENSITY = 100
MOST_LISTED = 20
_YES, _NO = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")


class Traits(NamedTuple):
    """What a polygon says about the ground under it."""

    density: float = 1.0
    release: bool = True
    protect: bool = True

    def stated(self) -> dict[str, Any]:
        """Those that differ from the default."""
        return {key: value for key, value in self._asdict().items() if value != self._field_defaults[key]}


def traits_of(feature: Feature, name: str) -> Traits:
    """Parse the traits, which KML and many tables hold as text. A blank is the default."""

    def flag(key: str) -> bool:
        word = _value(feature.properties, key) or "true"
        if word.lower() not in _YES + _NO:
            raise Unusable(f"has {key}={word} in {name}. Give true or false, or rename the property.")
        return word.lower() in _YES

    text = _value(feature.properties, "density") or "1"
    try:
        # A comma is a decimal one, unless it could be that of a census's 12,500.
        density = float(text if re.fullmatch(r"[1-9]\d*,\d{3}", text) else text.replace(",", "."))
    except ValueError:
        density = math.nan
    if not 0 <= density <= MOST_DENSITY:
        raise Unusable(
            f"has density={text} in {name}. That is the density of mosquitoes relative to the usual 1, from 0 (a "
            f"barrier) to {MOST_DENSITY}. If the property means something else, such as people, rename it."
        )
    # Seven digits are what a column of single precision keeps.
    return Traits(float(f"{abs(density):.7g}"), flag("release"), flag("protect"))


def name_features(features: Sequence[Feature], zones_by: str | None) -> tuple[list[str], set[str], str]:
    """Each feature's zone, the zones that had to be numbered, and a note on how to name them if none has a name."""
    key = "name" if zones_by is None else _text(zones_by)
    names = [_value(feature.properties, key) for feature in features]
    note = ""
    if not any(names):
        values: dict[str, set[str]] = {}
        for feature in features:
            for known, value in feature.properties.items():
                if _text(value):
                    values.setdefault(known, set()).add(_text(value))
        telling = sorted(values, key=lambda known: -len(values[known]))
        if zones_by is not None:
            way_out = _suggest(key, telling) if telling else "They have none: leave it out."
            raise InputError(f"site.zones_by={zones_by} is not a property that the map's polygons fill in. {way_out}")
        note = "The map's polygons have no name, so the zones are numbered in the file's order."
        telling = [known for known in telling if len(values[known]) > 1 and known.lower() not in Traits._fields]
        if telling:
            note += f" To name them, set site.zones_by to one of: {listed(telling)}."
    taken, numbered = set(names), set()
    for row, name in enumerate(names):
        if not name:
            number = str(row + 1)
            while number in taken:
                number = f"unnamed {number}"
            names[row] = number
            numbered.add(number)
    return names, numbered, note if len(features) > 1 else ""


def choose(names: Iterable[str], zones: Sequence[str] | None, hint: str) -> tuple[str, ...]:
    """The zones asked for, as the file spells them."""
    known = dict.fromkeys(names)
    if zones is None:
        return tuple(known)
    asked = [_text(zone) for zone in ([zones] if isinstance(zones, str | int) else zones)]
    if not asked:
        raise InputError("site.zones=[] chooses no zone. List some, or leave it out to plan them all.")
    alike: dict[str, list[str]] = {}
    for name in known:
        alike.setdefault(_loosely(name), []).append(name)
    chosen = []
    for zone in asked:
        matches = [zone] if zone in known else alike.get(_loosely(zone), [])
        if len(matches) != 1:
            raise InputError(f"site.zones: {zone} is not a zone of the map. {_suggest(zone, known)} {hint}".strip())
        chosen += matches
    if twice := [name for name, count in Counter(chosen).items() if count > 1]:
        raise InputError(f"site.zones lists {listed(twice)} more than once. List each zone once.")
    return tuple(chosen)


def listed(names: Iterable[str]) -> str:
    """The first few, and how many more."""
    names = list(names)
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + more


def _suggest(name: str, known: Iterable[str]) -> str:
    """The near spellings, and no more of the choices than a screen holds: a country has thousands."""
    choices = list(known)
    near = get_close_matches(name.casefold(), {choice.casefold() for choice in choices}, n=3)
    guesses = [choice for match in near for choice in choices if choice.casefold() == match]
    return (f"Did you mean {' or '.join(guesses)}? " if guesses else "") + f"Choose from: {listed(choices)}."


def _loosely(name: str) -> str:
    """The command line reads ward 07 as the number 7."""
    return (name.lstrip("0") or "0") if name.isdecimal() else name.casefold()


def _value(properties: Mapping[str, Any], key: str) -> str:
    """The property spelled so, or else in another case."""
    alike = (_text(value) for known, value in properties.items() if known.strip().casefold() == key.casefold())
    return _text(properties.get(key)) or next(filter(None, alike), "")


def _text(value: Any) -> str:
    """A value as it is typed: one line, with accents composed. A column with gaps holds 7 as 7.0, and a gap as NaN."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    printable = re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", str(value))
    return " ".join(unicodedata.normalize("NFC", printable).split())
