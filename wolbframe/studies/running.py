"""Runs a sweep's jobs on this machine, and watches over them wherever they run."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from wolbframe.studies.jobs import Job, Placed


def run_here(pending: list[Placed], workers: int) -> None:
    """Run jobs in this process, or in so many others. Classes that a notebook defines are sent to them whole."""
    from joblib import Parallel, delayed

    Parallel(workers)(delayed(_perform)(each.job, each.folder) for each in pending)


def _perform(job: Job, folder: Path) -> None:
    job.perform(folder)


@contextmanager
def ending_with_workers() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, which launchers answer by stopping their workers, and then exit."""
    received: list[int] = []

    def handle(number: int, frame: Any) -> None:
        received.append(number)
        if callable(interrupt := signal.getsignal(signal.SIGINT)):
            interrupt(signal.SIGINT, frame)  # A search takes note, as compiled code may swallow the exception.
        raise KeyboardInterrupt

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    ours = threading.current_thread() is threading.main_thread()
    numbers = [number for number in numbers if ours and signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            raise SystemExit(128 + received[0])


def _new_files(paths: list[Path]) -> Callable[[], int]:
    """A function that counts how many of these files have been written since now."""

    def stamp(path: Path) -> int | None:
        try:
            return path.stat().st_mtime_ns
        except OSError:
            return None

    def count() -> int:
        for path in [path for path, before in waiting.items() if stamp(path) not in (before, None)]:
            del waiting[path]
        return len(paths) - len(waiting)

    waiting = {path: stamp(path) for path in paths}
    return count


def progress_line(files: list[Path], *, shown: bool = True) -> AbstractContextManager[None]:
    """On a terminal, count the jobs' files as they are written, which works wherever the jobs run."""
    return counting_line(_new_files(files), len(files), "jobs") if shown else nullcontext()


@contextmanager
def counting_line(count: Callable[[], int], total: int | None, noun: str) -> Iterator[None]:
    """On a terminal, show how many of `total` are done, and how long the rest will take."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    def watch() -> None:
        while not over.wait(0.5):
            line.update(task, completed=count())

    columns = BarColumn(), MofNCompleteColumn(), noun, TimeElapsedColumn(), "gone,", TimeRemainingColumn(), "left"
    over = threading.Event()
    with Progress(*columns, console=Console(stderr=True), transient=True) as line:
        task = line.add_task("", total=total)
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            over.set()
