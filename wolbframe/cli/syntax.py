"""Values in Hydra's override syntax: reading them, listing those of a sweep, and writing them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString
from hydra.errors import HydraException

from wolbframe.errors import InputError
from wolbframe.studies.jobs import MOST_JOBS, check_size

NO_CHOICE = "default"
"""The option of a group that has no other by default: a section's own keys, or a plugin left to the problem."""
UNSET = "\0"
"""The value of a key that `~key` has put back to its default. Nobody can type it."""
_RANGE = re.compile(r"\brange\s*\([^()]*\)")
_CALL = re.compile(r"\s*\w+\s*\(.*\)\s*")
_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|[^\[\],]*[^\[\],\s])\s*""")


def readable(text: str) -> str:
    """A list as people type it, with quotes on each item that Hydra would not take, as in `[São João,Centro]`."""
    if not text.startswith("[") or _numbers(text) is not None or _parsed(text):
        return text
    quoted = _ITEM.sub(lambda item: item[1] if _parsed(item[1]) else _quoted(item[1]), text)
    return quoted if _parsed(quoted) else text


def is_sweep(key: str, text: str) -> bool:
    """Whether a value stands for several."""
    if _numbers(text) is not None:
        return False
    override = parsed(key, text)
    return override.is_sweep_override() if override else "," in text


def choices(key: str, text: str) -> list[str]:
    """The values that `a,b` or `range(3)` sweeps over. Text that Hydra cannot parse, such as `é`, is quoted."""
    if text == UNSET or _numbers(text) is not None:
        return [text]
    if not (override := parsed(key, text)):
        return [_quoted(part) for part in text.split(",")]
    if not override.is_sweep_override():
        return [text]
    if override.is_interval_sweep():
        advice = "List the values, as in a,b,c or range(5), or tune it with hydra/sweeper=optuna."
        raise InputError(f"{key}={text} cannot be swept. {advice}")
    if isinstance(pattern := override.value(), Glob):
        options = GlobalHydra.instance().config_loader().get_group_options(key)
        return [spell(name) for name in pattern.filter(options) if name != NO_CHOICE]
    if "sort" in text and (span := _RANGE.search(text)):  # Hydra sorts a range by its ends, which changes its values.
        check_size(len(values := choices(key, span[0])))
        return choices(key, text.replace(span[0], f"choice({','.join(values)})"))
    try:
        values = list(islice(override.sweep_string_iterator(), MOST_JOBS + 1))
    except (HydraException, ValueError):
        raise InputError(f"{key}={text} cannot be swept. List the values, as in a,b,c or range(5).") from None
    if _RANGE.search(text):  # 0.1 and twice 0.1 more make 0.30000000000000004.
        values = [repr(float(f"{float(each):.14g}")) if re.fullmatch(r"-?\d+\.\d+", each) else each for each in values]
    return values


def value(key: str, text: str) -> Any:
    """One value as plain data, with any `${...}` left as it is."""
    if text == UNSET:
        return None
    if (numbers := _numbers(text)) is not None:
        return numbers
    override = parsed(key, text)
    return override.value() if override else text


def parsed(key: str, text: str) -> Override | None:
    """Hydra's reading of a value, or nothing if it is plain text with letters that Hydra does not take."""
    override = _parsed(text)
    unpaired = any(text.count(opening) != text.count(closing) for opening, closing in ("[]", "()"))
    if not override and (unpaired or text.startswith(("{", "[")) or _CALL.fullmatch(text)):
        raise InputError(f"{key}={text} cannot be read. Check its brackets, or put it in quotes.")
    return override


def spell(data: Any) -> str:
    """Plain data as a value. Any `${...}` in it will be worked out, unless it has been through `literal`."""
    if isinstance(data, Mapping):
        keys = [re.sub(r"([\\()\[\]{}:=, \t])", r"\\\1", str(key)) for key in data]
        return f"{{{','.join(f'{key}:{spell(each)}' for key, each in zip(keys, data.values(), strict=True))}}}"
    if isinstance(data, list):
        return f"[{','.join(map(spell, data))}]"
    if isinstance(data, str):
        return data if data.isascii() and data.isidentifier() and value("", data) == data else _quoted(data)
    return repr(data) if isinstance(data, float) else json.dumps(data)


def literal(data: Any) -> Any:
    """Plain data with each `${` escaped, so that its text stays text."""
    if isinstance(data, Mapping):
        return {key: literal(each) for key, each in data.items()}
    if isinstance(data, list):
        return [literal(each) for each in data]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", data) if isinstance(data, str) else data


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([f"key={text}"])[0]
    except HydraException:
        return None


def _numbers(text: str) -> list[Any] | None:
    """A list of numbers. A fitted site has thousands, over which Hydra's parser would take seconds."""
    if re.fullmatch(r"\[[-+\d.eE,\[\] ]*\]", text):
        with suppress(ValueError):
            return json.loads(text)
    return None
