"""The `wolbframe` command. Hydra and OmegaConf appear in this package alone."""

import os
import sys
from importlib import import_module

from wolbframe.errors import InputError, suggest
from wolbframe.report.console import plain_text

SUBCOMMANDS = {"compare": "compare", "evaluate": "evaluate", "fit": "fit", "check": "check", "list": "listing"}

USAGE = """\
Plan releases of Wolbachia-carrying mosquitoes: the whole trade-off between days and mosquitoes.

  wolbframe [key=value ...]                  plan: one run
  wolbframe -m key=a,b ...                   a sweep, followed by its comparison
  wolbframe experiment=NAME                  a named sweep; start_month says when to start, given seasons
  wolbframe experiment=suite strategy=NAME   score a strategy on the benchmark suite; also problem=wmel,priced
  wolbframe compare DIR... [out=DIR]         compare finished runs
  wolbframe evaluate FILE [key=value ...]    what does my own schedule achieve?
  wolbframe fit --releases FILE --traps FILE [key=value ...]
  wolbframe check PLUGIN                     run the conformance checks on a plugin
  wolbframe list                             models, targets, strategies and experiments

Keys, with their defaults:
  model=wmel               and its parameters, such as model.nu=0.95
  site.hectares=1          also site.wild, site.infected, site.start_date=2027-03-01; for seasons,
                           twelve monthly values in site.abundance, site.temperature or site.season.NAME
  site.dispersal           17 opens the borders: adults move in and out (metres a root day) of a disc
  site.map=FILE            or a town's polygons; also site.zones_by=name, site.zones=[North,East],
                           site.surroundings=700, site.cell, release.evenly=false, target.coverage=0.8
  release.period=1         also release.capacity, release.max_days, release.timing=start|end|spread,
                           release.weekdays=[tue,fri], release.closed=[2027-12-24..2027-12-31];
                           for eggs and losses, release.survival=1 and release.delay=0
  cost.mosquito=1          also cost.visit=0 and cost.currency: fronts are then in days and cost
  target=secure            or basin: stop releasing as soon as the infection will establish;
                           or protected, the default with seasons or open borders, with target.share=0.6;
                           any target may have to last for target.hold days
  uncertainty=none         or field: plans that hold when the rates are off by up to 10%
  strategy=nsga2           or direct, the best front in the least time; see `wolbframe list`
  budget, seed=0, out=DIR  the cap on evaluations, the random seed, and where to write

A model, target or strategy may also be my_module:MyClass, and any group a file: model=dry.yaml.

Options:
  -m, --multirun           sweep over comma-separated values, also with hydra/launcher=joblib;
                           with hydra/sweeper=optuna, tune "strategy.population=int(interval(20,200))"
  --config FILE            take keys from a YAML file or a run's result.json; repeatable
  --config-dir DIR         your own config groups; also --config-path and --config-name, as in Hydra
  --cfg [--resolve]        print every key with its value, and stop; also --info and --hydra-help
  -h, --help, --version    each subcommand has its own --help

Exit codes: 0 done, 1 a run crashed or a check failed, 2 bad input, 3 no plan.
"""


def main(arguments: list[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    with plain_text():
        try:
            return _dispatch(sys.argv[1:] if arguments is None else arguments)
        except InputError as error:
            print(error, file=sys.stderr)
            return 2
        except BrokenPipeError:  # as in `wolbframe | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return 130


def _dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else "-"
    if first in SUBCOMMANDS:
        return import_module(f"wolbframe.cli.{SUBCOMMANDS[first]}").main(arguments[1:])
    if first == "help" or {"-h", "--help"} & set(arguments):
        print(USAGE, end="")
        return 0
    if "--version" in arguments:
        print("wolbframe", import_module("wolbframe").__version__)
        return 0
    if "=" not in first and not first.startswith(("-", "~")):
        raise InputError(f"{first} is neither a command nor key=value. {suggest(first, SUBCOMMANDS)}")
    return import_module("wolbframe.cli.plan").main(arguments)
