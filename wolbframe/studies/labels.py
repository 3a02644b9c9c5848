"""Groups runs by their settings, and names each group by what sets it apart.

A failed run's settings may be invalid, so they are treated as data and no problem is built from them.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from wolbframe.problem.config import KEYS
from wolbframe.results.result import Result

FlatConfig = dict[str, Any]
_FROM_MODEL = ("model.", "release.capacity", "release.max_days", "target")  # The model sets their defaults.


def problem_labels(results: Sequence[Result]) -> list[str]:
    """For each run, its model and the settings that differ between the problems: `wmel, period=7`."""
    problems, members = _group([_problem(result) for result in results], results)
    values = defaultdict(set)
    for problem in problems:
        for key in problem:
            values[_scope(problem, key)].add(_choice(problem, key))

    def label(problem: FlatConfig) -> str:
        named = [key for key in problem if key != "model.name" and len(values[_scope(problem, key)]) > 1]
        named = [key for key in named if problem[key] is not None]
        short = [re.sub(r"^(model|site|release)\.|\.name$", "", key) for key in named]
        pairs = [f"{name}={_text(problem[key])}" for name, key in zip(short, named, strict=True)]
        return ", ".join([str(problem.get("model.name", "unknown")), *pairs])

    return _spread(label, problems, members)


def strategy_labels(results: Sequence[Result]) -> list[str]:
    """For each run, its strategy and any options in which that strategy's runs differ: `ga (budget=1000)`."""
    strategies, members = _group([_strategy(result) for result in results], results)
    values = defaultdict(set)
    for strategy in strategies:
        for key, value in strategy.items():
            values[strategy["name"], key].add(value)

    def label(strategy: FlatConfig) -> str:
        name = strategy["name"]
        pairs = [f"{key}={_text(value)}" for key, value in strategy.items() if len(values[name, key]) > 1]
        return f"{name} ({', '.join(pairs)})" if pairs else name

    return _spread(label, strategies, members)


def natural(label: str) -> tuple[Any, ...]:
    """A sort key that puts `period=7` before `period=14`."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", label)
    return tuple(float(part) if index % 2 else part for index, part in enumerate(parts)), label


def _problem(result: Result) -> FlatConfig:
    settings: FlatConfig = {}
    for key in KEYS:
        section = result.config.get(key)
        flat = (
            {f"{key}.{name}": each for name, each in section.items()} if isinstance(section, dict) else {key: section}
        )
        settings |= {name: _frozen(value) for name, value in flat.items()}
    settings.pop("site.start_date", None)  # It only puts dates on the days.
    return _without_defaults(settings, _FROM_MODEL) if result.status == "failed" else settings


def _strategy(result: Result) -> FlatConfig:
    options = result.config.get("strategy")
    settings = {key: _frozen(value) for key, value in options.items()} if isinstance(options, dict) else {}
    settings |= {"name": result.strategy, "budget": _frozen(result.config.get("budget"))}
    return _without_defaults(settings, ("budget",)) if result.status == "failed" else settings


def _without_defaults(settings: FlatConfig, keys: tuple[str, ...]) -> FlatConfig:
    """A run that failed early holds `None` where the others hold the default's value."""
    return {key: value for key, value in settings.items() if value is not None or not key.startswith(keys)}


def _group(settings: list[FlatConfig], results: Sequence[Result]) -> tuple[list[FlatConfig], list[int]]:
    """The distinct settings, and the index of each run's. A failed run joins the one group that fills its gaps."""
    keys = [frozenset(each.items()) for each in settings]
    whole = {key: each for key, each, result in zip(keys, settings, results, strict=True) if result.status != "failed"}
    groups, homes = dict(whole), {key: key for key in whole}
    for key, each in zip(keys, settings, strict=True):
        if key not in homes:
            fitting = [other for other in whole if key <= other]
            homes[key] = fitting[0] if len(fitting) == 1 else key
            groups.setdefault(homes[key], each)
    indices = {key: index for index, key in enumerate(groups)}
    return list(groups.values()), [indices[homes[key]] for key in keys]


def _scope(problem: FlatConfig, key: str) -> tuple[str, Any]:
    """What follows from the model is worth naming only if it differs between problems of one model."""
    return key, problem.get("model.name") if key.startswith(_FROM_MODEL) else None


def _choice(problem: FlatConfig, key: str) -> Hashable:
    """A setting's value, with capacity counted by the hectare, because its default grows with the site."""
    value, hectares = problem[key], problem.get("site.hectares")
    if key == "release.capacity" and isinstance(value, int | float) and isinstance(hectares, int | float) and hectares:
        return f"{value / hectares:.12g}"
    return value


def _spread(label: Callable[[FlatConfig], str], groups: list[FlatConfig], members: list[int]) -> list[str]:
    """Each run's label. Groups that read alike, because their values are shortened, are numbered."""
    names = [label(group) for group in groups]
    counts, met = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        if counts[name] > 1:
            met[name] += 1
            names[index] = f"{name} #{met[name]}"
    return [names[member] for member in members]


def _frozen(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return tuple((key, _frozen(value[key])) for key in sorted(value))
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _text(value: Any) -> str:
    """A value much as it is typed on the command line."""
    if isinstance(value, tuple):
        text = ",".join(map(_text, value))
        return f"[{text if len(text) <= 40 else text[:39] + '…'}]"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e12 else f"{value:g}"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
