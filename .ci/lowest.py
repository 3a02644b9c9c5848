"""Prints pip constraints that pin each dependency of pyproject.toml to its lowest declared version."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
for requirement in map(Requirement, project["dependencies"] + extras):
    lowest = [each.version for each in requirement.specifier if each.operator == ">="]
    if not lowest:
        sys.exit(f"pyproject.toml declares no lowest version of {requirement.name}.")
    print(f"{requirement.name}=={lowest[0]}")
