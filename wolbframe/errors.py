"""The errors that a user can mend, and the checks that raise them."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """A setting or a file is wrong. The message names it, its value and what would work."""


class Declined(InputError):
    """A strategy cannot treat this problem. The message says why."""


def describe(error: BaseException) -> str:
    """An error in a line or two, with its kind unless it is one of ours."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def suggest(name: str, known: Iterable[str]) -> str:
    """Word the way out of a mistyped name: the nearest spelling, then every choice."""
    choices = sorted(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), lowered, n=1)
    guess = f"Did you mean {lowered[nearest[0]]}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(choices)}."


def check_kind(name: str, value: object, kind: type, example: str) -> None:
    """Refuse an argument that is not an instance of `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name}={value!r} is not a {kind.__name__}. Give an instance, such as {example}.")


def check_choice(key: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of `choices`."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{key}={value} is not known. {suggest(str(value), choices)}")


def check_number(
    key: str, value: object, low: float = 0, high: float = math.inf, *, above: bool = False, whole: bool = False
) -> None:
    """Refuse a value that is not a finite number from `low` (left out if `above`) to `high`."""
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number: float = value  # type: ignore[assignment]
        if abs(number) < math.inf and (low < number if above else low <= number) and number <= high:
            return
    start, end = f"{low:,.15g}", f"{high:,.15g}"
    if high == math.inf:
        span = f"above {start}" if above else f"of {start} or more"
    else:
        span = f"above {start} and at most {end}" if above else f"from {start} to {end}"
    raise InputError(f"{key}={value} is not allowed. Give {'a whole' if whole else 'a'} number {span}.")
