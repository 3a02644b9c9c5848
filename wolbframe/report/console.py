"""Keeps users' text from being obeyed by a terminal."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

# Control codes other than tab and newline, the marks that reorder a line, and bytes of a name that are no text.
_OBEYED = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text in which whatever a terminal would obey is spelled out."""
    return _OBEYED.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def plain_text() -> Iterator[None]:
    """Make `printable` all that is printed or warned of. Only rich may still style the terminal and draw its bars."""
    os.environ.setdefault("PYTHON_COLORS", "0")  # From Python 3.14, argparse writes colour codes of its own.
    with redirect_stdout(_Plain(sys.stdout)), redirect_stderr(_Plain(sys.stderr)), warnings.catch_warnings():
        # Under a progress bar, rich stands in for the stream.
        warnings.showwarning = lambda message, *_, **__: print(printable(f"Warning: {message}"), file=sys.stderr)
        yield


def console(*, stderr: bool = False) -> "Console":
    """The rich console for anything that may hold a user's text: no string is read as markup or as a control code."""
    from rich.console import Console

    class Literal(Console):
        def render_str(self, text: str, **options: Any) -> Any:  # type: ignore[override]
            return super().render_str(printable(text), **options)

    return Literal(stderr=stderr, markup=False, emoji=False, highlight=False)


class _Plain:
    """A stream that makes `printable` what is written to it."""

    def __init__(self, stream: Any) -> None:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A terminal's encoding may lack a user's letters.
        self._stream = self.rich_proxied_file = stream  # rich writes to the second, past this and any other stand-in
        while hasattr(self.rich_proxied_file, "rich_proxied_file"):
            self.rich_proxied_file = self.rich_proxied_file.rich_proxied_file

    def write(self, text: str) -> int:
        self._stream.write(printable(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
