"""Ctrl-C during a run."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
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
