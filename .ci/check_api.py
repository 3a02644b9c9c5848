"""Checks with griffe that the documented API of each release still stands. Undocumented names may move."""

import inspect
import pkgutil
import sys
from collections.abc import Iterator

import griffe

RELEASES = ["20e1e64"]
WHOLE = ["models", "testing"]  # and the package itself
NAMED = {
    "errors": ["check_choice", "check_number"],
    "field.reading": ["FileFormat", "read_releases", "read_traps"],
    "report.comparison": ["write_comparison"],
    "report.evaluation": ["draw", "write_report"],
    "report.fit": ["draw", "write_report"],
    "strategies.baselines": ["Constant", "Single"],
    "strategies.direct": ["Direct"],
    "strategies.evolution": ["Evolution", "Nsga2", "SmsEmoa"],
    "strategies.ga": ["GeneticAlgorithm"],
    "strategies.impulse": ["Impulse"],
    "strategies.pontryagin": ["Pontryagin"],
    "strategies.random": ["Random"],
}


def documented(package: griffe.Module) -> Iterator[str]:
    """The paths within a release that its manual calls public."""
    for name, member in package.members.items():
        if member.is_alias and member.target_path.startswith("wolbframe."):
            yield name
    yield from (f"{module}.{name}" for module in WHOLE for name in package[module].exports)
    yield from (f"{module}.{name}" for module, names in NAMED.items() for name in names)


def surface(package: griffe.Module, paths: list[str]) -> griffe.Module:
    """A module of just those objects, wherever each is defined now."""
    module = griffe.Module("documented", filepath=package.filepath)
    for path in paths:
        parent, _, name = path.rpartition(".")
        members = (package[parent] if parent else package).members
        if name in members:
            found = members[name].final_target if members[name].is_alias else members[name]
            # An old name that is kept as `Old = New` stands for the class.
            if found.is_attribute and str(found.value) in found.parent.members:
                found = found.parent[str(found.value)]
            module.members[path] = alias = griffe.Alias(path, found, parent=module)
            alias.public = True
    return module


def only_respelled(breakage: griffe.Breakage) -> bool:
    """Whether a default is written in another way, and still equals the literal that it was."""
    if breakage.kind is not griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:
        return False
    parameter = inspect.signature(pkgutil.resolve_name(breakage.obj.path)).parameters[breakage.old_value.name]
    return repr(parameter.default) == str(breakage.old_value.default)


if __name__ == "__main__":
    now, faults = griffe.load("wolbframe", search_paths=["."]), []
    for release in RELEASES:
        then = griffe.load_git("wolbframe", ref=release)
        paths = list(documented(then))
        for breakage in griffe.find_breaking_changes(surface(then, paths), surface(now, paths)):
            # A dataclass's defaults are checked as its parameters. Other values are compared as source text.
            if breakage.kind is not griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE and not only_respelled(breakage):
                faults.append(f"{breakage.obj.path}: {breakage.kind.value} ({breakage.old_value})")
        print(f"{len(paths)} documented names checked against {release}.")
    sys.exit("\n".join(faults) or 0)
