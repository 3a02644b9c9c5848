"""The person at the terminal: the bar that they watch, and their Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any


@contextmanager
def interrupts(*, stop: bool) -> Iterator[threading.Event]:
    """Note Ctrl-C, because compiled code may swallow the exception or turn it into another.

    Unless `stop`, the work goes on until a second one.
    """
    interrupted = threading.Event()

    def handle(*_: Any) -> None:
        again = interrupted.is_set()
        interrupted.set()
        if stop or again:
            raise KeyboardInterrupt

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, handle)
    try:
        yield interrupted
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def progress_bar(budget: int | None, shown: bool) -> Iterator[Callable[..., None]]:
    """Yield a function that sets the bar's `description`, or the evaluations `completed`."""
    if not shown:
        yield lambda **_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), "{task.completed:,} evaluations"
    with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
        yield partial(bar.update, bar.add_task("", total=budget))
