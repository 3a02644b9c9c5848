"""`experiment=suite`: a sweep for each of the suite's problems."""

from pathlib import Path

from wolbframe.cli.arguments import Overrides, file_settings, lay
from wolbframe.cli.syntax import choices, literal, spell, value
from wolbframe.errors import InputError
from wolbframe.problem.config import KEYS, SECTIONS
from wolbframe.studies.suite.problems import SEEDS, chosen

KEY = "problem"


def suite_sweeps(sweeps: list[Overrides], saved: Overrides, typed: Overrides) -> list[Overrides]:
    """Each sweep on each problem that `problem=` names, or on all. Any seed or budget beats the suite's own."""
    expanded = []
    for sweep in sweeps:
        given = saved | sweep | typed
        for key in (key for key in given if key.partition(".")[0] in {*KEYS, *SECTIONS}):
            raise InputError(
                f"{key}={given[key]} would change the suite's problems, which are fixed. Leave it out, and choose "
                "among them as in problem=wmel,priced."
            )
        for each in chosen(_names(given[KEY]) if KEY in given else None):
            usual = {"budget": spell(each.budget), "seed": f"range({len(SEEDS)})"}
            usual = {key: text for key, text in usual.items() if key not in saved}
            expanded.append(lay(file_settings(literal(dict(each.keys)), Path()) | usual, without_problem(sweep)))
    if not expanded:
        raise InputError(f"{KEY}=[] names no problem. Leave it out for all of them.")
    return expanded


def without_problem(settings: Overrides) -> Overrides:
    """`problem=` is the suite's key, and no run has it."""
    return {key: text for key, text in settings.items() if key != KEY}


def _names(text: str) -> list[object]:
    values = [value(KEY, each) for each in choices(KEY, text)]
    return [name for each in values for name in (each if isinstance(each, list) else [each])]
