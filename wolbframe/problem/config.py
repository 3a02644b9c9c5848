"""A problem as plain data, laid out like the command line's keys, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from wolbframe.models import MODELS
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.known import KnownProblem
from wolbframe.problem.settings import Release, Site, Uncertainty
from wolbframe.problem.uncertain import UncertainProblem

KEYS = ("model", "site", "release", "target", "uncertainty")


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
    """The problem that such data describe."""
    model, uncertainty = dict(config["model"]), dict(config["uncertainty"])
    parts = MODELS.load(model.pop("name"))(**model), Site(**config["site"]), Release(**config["release"])
    if uncertainty.pop("name") == "none":
        return KnownProblem(*parts, config["target"])
    return UncertainProblem(*parts, config["target"], Uncertainty(**uncertainty))
