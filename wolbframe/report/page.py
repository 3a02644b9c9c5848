"""Renders a page: one HTML file that needs no network, in which every value is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wolbframe.options import plain
from wolbframe.results.files import write_text


def write_page(template: str, path: Path, **values: Any) -> None:
    """Fill a file of `templates/` with `values`, and write it to `path`."""
    write_text(_environment().get_template(template).render(values), path)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("wolbframe.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"default": plain, "separators": (",", ":")}
    environment.filters["count"] = lambda number: f"{number:,.0f}"
    environment.filters["percent"] = lambda share, digits=0: f"{share:.{digits}%}"
    return environment
