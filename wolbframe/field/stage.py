"""Makes sure that a log of eggs is not taken for one of adults."""

from wolbframe.errors import InputError
from wolbframe.field.reading import Records
from wolbframe.problem import ReleaseProblem


def check_stage(releases: Records, problem: ReleaseProblem) -> None:
    """Refuse a log of eggs or larvae until the problem says how many of them become adults."""
    if releases.unit in ("eggs", "larvae") and problem.release.survival == 1:
        raise InputError(
            f"{releases.account.source} counts {releases.unit}, and the model needs adults. Give the share that "
            "become adults, below 1, and the days that it takes, such as release.survival=0.5 release.delay=11."
        )
