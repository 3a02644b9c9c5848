"""Groups runs by their settings, and names each group by what sets it apart.

A failed run's settings may be invalid, so they are treated as data and no problem is built from them.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from wolbframe.options import defaults
from wolbframe.problem import Uncertainty
from wolbframe.problem.config import KEYS, SECTIONS
from wolbframe.results.result import Result
from wolbframe.results.run_config import ORIGINS, registries

FlatConfig = dict[str, Any]
"""Settings by their keys on the command line. `GROUP.code` tells an outside plugin or a map from its namesakes."""
_FROM_MODEL = ("release.capacity", "release.max_days", "target")  # The model sets their defaults.
_CALENDAR = ("release.weekdays", "release.closed", "site.abundance", "site.season", "site.temperature")
_OF_THE_RUN = ("strategy", "budget", "seed", ORIGINS)
_MAY_LACK = (*_FROM_MODEL, "target.hold", "site.start_date", "budget")  # To lack one of these is no choice.


@dataclass(frozen=True)
class Variant:
    """One of the problems, or of the strategies, among some runs."""

    label: str
    settings: FlatConfig
    """Its value for each key that varies among them."""


def problem_variants(results: Sequence[Result]) -> list[Variant]:
    """For each run, its problem. The label is the model and the settings that differ: `wmel, period=7`."""

    def label(problem: FlatConfig, keys: list[str]) -> str:
        pairs = [f"{short(key)}={text(problem[key])}" for key in keys if key != "model" and problem[key] is not None]
        return ", ".join([str(problem.get("model", "unknown")), *pairs])

    return _variants([_problem(result.config) for result in results], results, label)


def strategy_variants(results: Sequence[Result]) -> list[Variant]:
    """For each run, its strategy. The label has any options in which that strategy's runs differ: `ga (budget=900)`."""

    def label(strategy: FlatConfig, keys: list[str]) -> str:
        pairs = [f"{key.removeprefix('strategy.')}={text(strategy[key])}" for key in keys if key != "strategy"]
        return f"{strategy['strategy']} ({', '.join(pairs)})" if pairs else strategy["strategy"]

    return _variants([_strategy(result) for result in results], results, label)


def distinctions(configs: Sequence[Mapping[str, Any]]) -> list[FlatConfig]:
    """For each config, the settings that set its problem apart from the others'."""
    problems = [_problem(config) for config in configs]
    return [{key: each[key] for key in keys} for each, keys in zip(problems, _differing(problems), strict=True)]


def natural(label: str) -> tuple[Any, ...]:
    """A sort key that puts `period=7` before `period=14`."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", label)
    return tuple(float(part) if index % 2 else part for index, part in enumerate(parts)), label


def short(key: str) -> str:
    """A key without a group that goes without saying."""
    return re.sub(r"^(model|site|release)\.", "", key)


def text(value: Any, *, whole: bool = False) -> str:
    """A value much as it is typed on the command line. A long one is shortened, unless it is wanted `whole`."""
    if isinstance(value, tuple | list):
        inner = ",".join(text(each, whole=whole) for each in value)
        return f"[{inner if whole or len(inner) <= 40 else inner[:39] + '…'}]"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e12 else str(value) if whole else f"{value:g}"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _problem(config: Mapping[str, Any]) -> FlatConfig:
    groups = [group for group in dict.fromkeys([*KEYS, *SECTIONS, *config]) if group not in _OF_THE_RUN]
    settings = {key: value for group in groups for key, value in _group_keys(config, group).items()}
    settings.pop("cost.currency", None)  # It is only a label.
    if not any(key.startswith(_CALENDAR) and value not in (None, ()) for key, value in settings.items()):
        settings.pop("site.start_date", None)  # It only puts dates on the days.
    if "site.code" in settings:  # That tells maps apart, wherever they were kept.
        settings["site.map"] = PureWindowsPath(settings["site.map"]).name
    settings["release.weekdays"] = settings.get("release.weekdays") or "all"
    return settings


def _strategy(result: Result) -> FlatConfig:
    options = result.config.get("strategy")
    named = {**(options if isinstance(options, dict) else {}), "name": result.strategy}
    settings, budget = _group_keys({**result.config, "strategy": named}, "strategy"), result.config.get("budget")
    return settings if budget is None and result.status == "failed" else settings | {"budget": _frozen(budget)}


def _group_keys(config: Mapping[str, Any], group: str) -> FlatConfig:
    """A group's keys, with those that a saved config leaves out at their default."""
    given = config.get(group)
    section = dict(given) if isinstance(given, Mapping) else {"name": given}
    name, origins = section.pop("name", None), config.get(ORIGINS)
    origin = origins.get(group) if isinstance(origins, Mapping) else None
    if group in registries():
        section = {"code_" if key == "code" else key: each for key, each in section.items()}  # We need that name.
        kind = registries()[group].built_in(str(name))
        kind = None if isinstance(origin, Mapping) and not str(origin.get("source")).startswith("wolbframe.") else kind
    else:
        kind = Uncertainty if (group, name) == ("uncertainty", "field") else SECTIONS.get(group)
    settings = {group: _frozen(name)} if name is not None else {}
    settings |= _flat((defaults(kind) if kind else {}) | section, group)
    if isinstance(origin, Mapping):
        settings[f"{group}.code"] = str(origin.get("code"))[:8]
    # A run that could not be built holds `None` where the others hold the default's value.
    return {key: value for key, value in settings.items() if value is not None or key not in _FROM_MODEL}


def _flat(section: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Hashable]]:
    for name, value in section.items():
        key = f"{prefix}.{name}"
        yield from _flat(value, key) if isinstance(value, Mapping) else [(key, _frozen(value))]


def _frozen(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return tuple((key, _frozen(value[key])) for key in sorted(value))
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _variants(
    settings: list[FlatConfig], results: Sequence[Result], label: Callable[[FlatConfig, list[str]], str]
) -> list[Variant]:
    for kind in registries():
        _match_code(settings, kind)
    groups, members = _group(settings, results)
    differing = _differing(groups)
    varying = dict.fromkeys(key for keys in differing for key in keys)
    names = [label(group, keys) for group, keys in zip(groups, differing, strict=True)]
    counts, met, variants = Counter(names), Counter[str](), []
    for name, group in zip(names, groups, strict=True):
        met[name] += 1  # Groups that read alike, because their values are shortened, are numbered.
        numbered = f"{name} #{met[name]}" if counts[name] > 1 else name
        variants.append(Variant(numbered, {key: group.get(key) for key in varying}))
    return [variants[member] for member in members]


def _match_code(settings: list[FlatConfig], group: str) -> None:
    """Give the same code one name. A run that is too old to record its code joins its namesake, if it has just one."""
    key, names, codes = f"{group}.code", defaultdict(set), defaultdict(set)
    for each in settings:
        if key in each:
            names[each[key]].add(each[group])
            codes[each[group]].add(each[key])
    for each in settings:
        if key not in each and len(codes[name := str(each.get(group))]) == 1 and not registries()[group].built_in(name):
            (each[key],) = codes[name]
        if key in each:
            each[group] = min(names[each[key]])


def _group(settings: list[FlatConfig], results: Sequence[Result]) -> tuple[list[FlatConfig], list[int]]:
    """The distinct settings, and the index of each run's. A failed run joins the one group that fills its gaps."""
    keys = [frozenset(each.items()) for each in settings]
    whole = {key: each for key, each, result in zip(keys, settings, results, strict=True) if result.status != "failed"}
    groups, homes = dict(whole), {key: key for key in whole}
    for key, each in zip(keys, settings, strict=True):
        if key not in homes:
            fitting = [other for other in whole if key <= other and all(name in _MAY_LACK for name, _ in other - key)]
            homes[key] = fitting[0] if len(fitting) == 1 else key
            groups.setdefault(homes[key], each)
    indices = {key: index for index, key in enumerate(groups)}
    return list(groups.values()), [indices[homes[key]] for key in keys]


def _differing(groups: list[FlatConfig]) -> list[list[str]]:
    """For each group, the keys in which it differs from others that could have had the same value."""
    values, rates = defaultdict(set), defaultdict(set)
    for key in {key for group in groups for key in group}:
        for group in groups:
            if key in group or key not in _MAY_LACK:
                values[_scope(group, key)].add(group.get(key))
                rates[_scope(group, key)].add(_rate(group, key))
    varying = {scope for scope in values if len(values[scope]) > 1 and len(rates[scope]) > 1}
    return [[key for key in group if _scope(group, key) in varying] for group in groups]


def _scope(settings: FlatConfig, key: str) -> tuple[Any, ...]:
    """What follows from a choice, such as the model, is worth naming only if it differs within that choice."""
    if key in ("site.code", "site.hectares"):
        return key, *(settings.get(f"site.{name}") for name in ("map", "zones_by", "zones"))
    if key == "release.max_days":
        return key, settings.get("model"), settings.get("target")
    owner = "model" if key in _FROM_MODEL else "strategy" if key == "budget" else key.partition(".")[0]
    return key, None if owner == key else settings.get(owner)


def _rate(settings: FlatConfig, key: str) -> Hashable:
    """A setting's value, with capacity counted by the hectare, because its default grows with the site."""
    value, hectares = settings.get(key), settings.get("site.hectares")
    if key == "release.capacity" and isinstance(value, int | float) and isinstance(hectares, int | float) and hectares:
        return f"{value / hectares:.12g}"
    return value
