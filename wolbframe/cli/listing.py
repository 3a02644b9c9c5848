"""`wolbframe list`: the models, strategies and experiments, one line each."""

import argparse

from wolbframe.cli.arguments import experiments, read_experiment
from wolbframe.models import MODELS
from wolbframe.plugins import summary
from wolbframe.strategies import STRATEGIES


def main(arguments: list[str]) -> int:
    description = (
        "List the installed models, strategies and experiments. `wolbframe strategy=NAME --cfg` shows options."
    )
    argparse.ArgumentParser("wolbframe list", description=description).parse_args(arguments)
    sections = {
        "Models (model=NAME)": {name: summary(each) for name, each in MODELS.load_all().items()},
        "Strategies (strategy=NAME)": {name: summary(each) for name, each in STRATEGIES.load_all().items()},
        "Experiments (experiment=NAME)": {name: read_experiment(name).description for name in experiments()},
    }
    width = max(len(name) for lines in sections.values() for name in lines)
    for title, lines in sections.items():
        print(title, *(f"  {name:{width}}  {line}" for name, line in lines.items()), sep="\n")
    return 0
