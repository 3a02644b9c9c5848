"""Hands a fitted site on to the planner."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from wolbframe.errors import InputError
from wolbframe.field.cautions import WIDE_DISPERSAL
from wolbframe.field.log import Log, untouched
from wolbframe.models import Model
from wolbframe.options import Usual, plain
from wolbframe.problem import ReleaseProblem, UncertainProblem, Uncertainty
from wolbframe.problem.config import to_config
from wolbframe.problem.uncertainty import DISPERSAL, draw
from wolbframe.results.files import write_text

CONFIG = "plan.yaml"


def hand_on(
    problem: ReleaseProblem, model: Model, draws: pd.DataFrame, fitted: pd.DataFrame, history: Log
) -> tuple[UncertainProblem | None, str]:
    """The rest of the campaign if it can be planned, and any warning about that."""
    scenario, cannot = (
        problem.scenarios_for([model], untouched(problem.site)),
        "The rest of the campaign cannot be planned",
    )
    advice = "Fit fewer parameters, or add later trap results."
    if not (scenario.persists[0] and (scenario.bistable[0] or problem.site.seasonal)):
        fate = "spreads from any number" if scenario.persists[0] else "cannot persist"
        return None, f"{cannot}: at the fitted values the infection {fate}, so there is no threshold to cross. {advice}"
    try:
        remaining = _remaining(problem, model, draws, fitted, history)
    except InputError as error:  # At the fitted values the target may be out of reach.
        return None, f"{cannot}. {error}"
    if (persists := _persisting_share(remaining)) >= remaining.uncertainty.reliability:
        return remaining, ""
    doubt = f"the infection can persist in only {persists:.0%} of the draws that explain the traps"
    if persists < 0.5:
        return None, f"{cannot}: {doubt}. {advice}"
    return remaining, f"No plan can be as sure as uncertainty.reliability asks: {doubt}. Lower that. {advice}"


def _remaining(
    problem: ReleaseProblem, model: Model, draws: pd.DataFrame, fitted: pd.DataFrame, history: Log
) -> UncertainProblem:
    """The problem that starts on the day after `history`, which each draw replays under its own parameters.

    `fitted` has the `estimate`, `low` and `high` of each fitted parameter.
    """
    site = history.behind(problem.site)
    if DISPERSAL in fitted.index and DISPERSAL not in model.parameters():
        # Where the traps leave it open, the estimate may lie at an edge that would make a poor grid.
        best, low, high = fitted.loc[DISPERSAL, ["estimate", "low", "high"]].to_numpy()
        site = replace(site, dispersal=best if high <= WIDE_DISPERSAL * low else draws[DISPERSAL].median())
    given = problem.uncertainty or Uncertainty()
    spans = {name: pd.concat([draws[name], row[["low", "high"]]]) for name, row in fitted.iterrows()}
    uncertainty = replace(
        given,
        spread=0,  # The draws hold it already.
        ranges={**given.ranges, **{str(name): (span.min(), span.max()) for name, span in spans.items()}},
        # At least half are kept from the search, to measure its plans.
        scenarios=len(draws) // (4 if site.open else 2) if isinstance(given.scenarios, Usual) else given.scenarios,
        draws={str(name): column.tolist() for name, column in draws.items()},
    )
    return UncertainProblem(model, site, problem.release, problem.target, uncertainty, cost=problem.cost)


def _persisting_share(problem: UncertainProblem) -> float:
    """The share of its scenarios in which the infection can establish at all."""
    models = draw(problem.model, problem.uncertainty, problem.uncertainty.scenarios, stream=0)
    return float(problem.scenarios_for(models, untouched(problem.site)).persists.mean())


def write_config(problem: ReleaseProblem, planner: Mapping[str, Any], comments: Iterable[str], folder: Path) -> None:
    """Write the file that `command` plans from."""
    config = plain({**planner, **to_config(problem)})
    config |= {key: config.pop(key) for key in ("site", "uncertainty")}  # The long lists go last.
    header = "".join(f"# {line}\n" for comment in comments for line in comment.splitlines())
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # Where PyYAML has it, it writes the draws far sooner.
    text = yaml.dump(config, Dumper=dumper, sort_keys=False, default_flow_style=None, width=110)
    write_text(header + text, folder / CONFIG)


def command(folder: Path) -> str:
    """The shell command that plans the rest of the campaign, from any directory."""
    return shlex.join(["wolbframe", "--config", str(folder.absolute() / CONFIG)])
