"""Hands jobs to Hydra's launchers and sweepers, with the callbacks that a user has configured."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate
from omegaconf import DictConfig

from wolbframe.cli.config import Composer, away_from_braces, resolved, short_errors
from wolbframe.cli.syntax import spell
from wolbframe.errors import InputError, describe
from wolbframe.report.console import plain_text
from wolbframe.results.result import Result
from wolbframe.studies.jobs import Job


@dataclass(frozen=True)
class Worksite:
    """What a job must know in whichever process its launcher chose."""

    out: Path
    cwd: Path

    def build(self, config: DictConfig, **changes: Any) -> Job:
        """The job of a composed config. Its paths and modules are found from where the command was given."""
        with chdir(self.cwd):
            return Job.build(resolved(config, **changes))

    def perform(self, job: Job, folder: Path) -> Result:
        """Run a job, from its own folder if `hydra.job.chdir` asks for that."""
        folder.mkdir(exist_ok=True)
        with chdir(folder if HydraConfig.get().job.chdir else self.cwd), plain_text():
            return job.perform(folder)

    def __call__(self, config: DictConfig) -> None:
        self.perform(self.build(config), self.out / HydraConfig.get().sweep.subdir)


@contextmanager
def hydra_context(composer: Composer, config: DictConfig, out: Path, mode: RunMode) -> Iterator[HydraContext]:
    """Point Hydra's config at `out`, and yield what its plugins need. Nothing has been written yet."""
    if mode is RunMode.MULTIRUN and "submitit" in config.hydra.launcher._target_:
        for mark in (mark for mark in ("%", "${") if mark in str(out)):
            raise InputError(f"out={out} holds a {mark}, which this launcher reads as a pattern. Give another path.")
    with short_errors():
        context = HydraContext(composer.loader, cast(Any, _Callbacks(config)))
    with ExitStack() as stack:
        if "${" in str(out):  # Hydra reads its own paths twice, so no escape would last.
            link = Path(stack.enter_context(tempfile.TemporaryDirectory()), "out")
            link.symlink_to(out, target_is_directory=True)
            out = link
        config.hydra.mode = mode
        config.hydra.run.dir = config.hydra.sweep.dir = str(out)
        config.hydra.overrides.hydra += [f"hydra.sweep.dir={spell(str(out))}", "hydra.sweep.subdir=.hydra"]
        yield context


def launcher(context: HydraContext, config: DictConfig, site: Worksite) -> Callable[[dict[str, list[str]]], None]:
    """A function that launches jobs, given the overrides of each by the name of its folder."""
    with short_errors():
        plugin = Plugins.instance().instantiate_launcher(context, site, config)

    def launch(jobs: dict[str, list[str]]) -> None:
        listed = [[*overrides, f"hydra.sweep.subdir={spell(name)}"] for name, overrides in jobs.items()]
        size = config.hydra.sweeper.get("max_batch_size") or -1
        size = size if size > 0 else max(len(listed), 1)
        for first in range(0, len(listed), size):
            with away_from_braces():
                for outcome in plugin.launch(listed[first : first + size], initial_job_idx=first):
                    _ = outcome.return_value  # raises what a job could not record, such as a full disk

    return launch


class _Callbacks:
    """Passes each event on to `hydra.callbacks`. Hydra's own class for this is private."""

    def __init__(self, config: DictConfig) -> None:
        self.callbacks = [instantiate(each) for each in config.hydra.callbacks.values()]

    def __getattr__(self, event: str) -> Callable[..., None]:
        if not event.startswith("on_"):
            raise AttributeError(event)
        return partial(self._notify, event)

    def _notify(self, event: str, **details: Any) -> None:
        for callback in reversed(self.callbacks) if event.endswith("_end") else self.callbacks:
            try:
                getattr(callback, event)(**details)
            except Exception as error:
                warnings.warn(f"{type(callback).__name__}.{event} failed. {describe(error)}", stacklevel=1)
