"""The bar that shows a run's progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial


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
