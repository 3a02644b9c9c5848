"""`wolbframe list`: the plugins and the experiments, one line each."""

import argparse

from wolbframe.cli.experiments import experiments, read_experiment
from wolbframe.plugins import summary
from wolbframe.results.run_config import registries


def main(arguments: list[str]) -> int:
    description = "List the installed plugins and the experiments. `wolbframe strategy=NAME --cfg` shows options."
    argparse.ArgumentParser("wolbframe list", description=description).parse_args(arguments)
    sections = {
        f"{group.capitalize().replace('gy', 'gie')}s ({group}=NAME)": {
            name: summary(plugin) for name, plugin in registry.load_all().items()
        }
        for group, registry in registries().items()
    }
    sections["Experiments (experiment=NAME)"] = {name: read_experiment(name).description for name in experiments()}
    width = max(len(name) for lines in sections.values() for name in lines)
    for title, lines in sections.items():
        print(title, *(f"  {name:{width}}  {line}" for name, line in lines.items()), sep="\n")
    return 0
