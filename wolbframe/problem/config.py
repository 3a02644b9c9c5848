"""A problem as plain data, laid out like the command line's keys, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from wolbframe.models import MODELS
from wolbframe.options import build
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.known import KnownProblem
from wolbframe.problem.rules import Release
from wolbframe.problem.uncertain import UncertainProblem
from wolbframe.problem.uncertainty import Uncertainty
from wolbframe.sites import Site

KEYS = ("model", "site", "release", "target", "uncertainty")
PLUGINS = {"model": MODELS}
"""The groups whose `name` chooses a plugin. Their other keys are that plugin's fields."""
SECTIONS: dict[str, type] = {"site": Site, "release": Release}
"""The groups whose keys are the fields of one class."""


def to_config(problem: ReleaseProblem) -> dict[str, Any]:
    """The settings of a problem, with every default filled in, so that equal problems give equal data."""
    site = problem.site
    uncertainty: dict[str, Any] = {"name": "none"}
    if isinstance(problem, UncertainProblem):
        ranges = {name: list(ends) for name, ends in problem.uncertainty.ranges.items()}
        uncertainty = {"name": "field", **asdict(problem.uncertainty), "ranges": ranges}
    return {
        "model": {**asdict(problem.model), **problem.model.parameters(), "name": MODELS.name(problem.model)},
        "site": {
            **asdict(site),
            "start_date": site.start_date and str(site.start_date),
            "past_releases": list(site.past_releases),
        },
        "release": {**asdict(problem.release), "capacity": problem.capacity, "max_days": problem.max_days},
        "target": problem.target_name,
        "uncertainty": uncertainty,
    }


def from_config(config: Mapping[str, Any]) -> ReleaseProblem:
    """The problem that such data describe, with each key checked for its type and its range.

    This is the one builder: for the command line, for saved runs and for Python. A key left out has its default.
    """
    model, uncertainty = config.get("model") or {}, config.get("uncertainty") or {}
    parts = (
        build("model", MODELS.load(model.get("name", "wmel")), model),
        build("site", Site, config.get("site") or {}),
        build("release", Release, config.get("release") or {}),
        config.get("target"),
    )
    if uncertainty.get("name", "none") == "none":
        return KnownProblem(*parts)
    return UncertainProblem(*parts, build("uncertainty", Uncertainty, uncertainty))
