"""Hands a fitted site on to the planner."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wolbframe.models import Model
from wolbframe.options import plain
from wolbframe.problem import ReleaseProblem, UncertainProblem, Uncertainty
from wolbframe.problem.config import to_config
from wolbframe.problem.uncertainty import draw
from wolbframe.results.files import write_text

CONFIG = "plan.yaml"


def remaining(
    problem: ReleaseProblem, model: Model, ranges: Mapping[str, tuple[float, float]], history: np.ndarray
) -> UncertainProblem:
    """The problem that starts on the day after `history`, which each scenario replays under its own parameters."""
    site = replace(
        problem.site,
        past_releases=[*problem.site.past_releases, *history.round(6)],
        start_date=problem.site.start_date and problem.site.date(len(history) + 1),
    )
    # The intervals hold with the other parameters fixed. Spreading those would replay pasts that the traps rule out.
    uncertainty = problem.uncertainty or Uncertainty(spread=0)
    uncertainty = replace(uncertainty, ranges={**uncertainty.ranges, **ranges})
    return UncertainProblem(model, site, problem.release, problem.target, uncertainty, cost=problem.cost)


def persisting_share(problem: UncertainProblem) -> float:
    """The share of its scenarios in which the infection can establish at all."""
    models = draw(problem.model, problem.uncertainty, problem.uncertainty.scenarios, stream=0)
    return float(problem.scenarios_for(models, replace(problem.site, past_releases=())).persists.mean())


def write_config(problem: ReleaseProblem, planner: Mapping[str, Any], comments: Iterable[str], folder: Path) -> None:
    """Write the file that `command` plans from."""
    config = plain({**planner, **to_config(problem)})
    config["site"] = config.pop("site")  # The long list of past releases goes last.
    header = "".join(f"# {line}\n" for comment in comments for line in comment.splitlines())
    write_text(header + yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=110), folder / CONFIG)


def command(folder: Path) -> str:
    """The shell command that plans the rest of the campaign, from any directory."""
    return shlex.join(["wolbframe", "--config", str(folder.absolute() / CONFIG)])
