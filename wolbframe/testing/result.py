"""What a check reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckResult:
    """How one check went."""

    name: str
    status: str
    """`passed`, `failed`, or `declined` if the strategy declined all of the check's problems."""
    message: str = ""
    error: BaseException | None = None
    """What the plugin raised, if it did."""
