"""The look of every matplotlib figure, and how one gets into a page or a file."""

import base64
import io
import itertools
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from wolbframe.report.console import printable

# Okabe and Ito's colours, and Tol's, stay distinct to colour-blind readers.
WILD, INFECTED, INK = "#0072B2", "#D55E00", "#222222"
_STRATEGIES = {
    "direct": "#009E73",
    "nsga2": "#0072B2",
    "ga": "#D55E00",
    "smsemoa": "#CC79A7",
    "random": "#888888",
    "pontryagin": "#332288",
    "impulse": "#E69F00",
    "constant": "#56B4E9",
    "single": "#999933",
}
_SPARE = ("#882255", "#44AA99", "#661100", "#AA4499", "#117733", "#DDCC77")
DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))


def colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label: a built-in strategy's is always the same, and the others take turns."""
    spare = itertools.cycle(_SPARE)
    return {label: _STRATEGIES.get(label) or next(spare) for label in dict.fromkeys(labels)}


def distinct(count: int) -> list[dict[str, Any]]:
    """So many line styles: seven colours, and then the same again with other dashes."""
    palette = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288", "#56B4E9")
    styles = itertools.cycle({"color": colour, "linestyle": dashes} for dashes in DASHES for colour in palette)
    return list(itertools.islice(styles, count))


def spans_decades(values: np.ndarray) -> bool:
    """Whether these numbers need a logarithmic axis."""
    known = values[np.isfinite(values)]
    return len(known) > 0 and 0 < 30 * known.min() < known.max()


def figure(rows: int = 1, columns: int = 1, *, width: float = 5.2, height: float = 3.6) -> Figure:
    """A grid of panels, each so many inches, in `figure.axes`. It leaves pyplot and its global state alone."""
    made = Figure(figsize=(columns * width, rows * height), layout="constrained")
    for axes in made.subplots(rows, columns, squeeze=False).flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
    return made


def literal(text: str) -> str:
    """A user's text as a label, with no part of it read as mathematics."""
    return printable(text).replace("$", r"\$")  # An SVG file may hold no control code.


def wrapped(text: str, width: int) -> str:
    """A user's text as a `literal` label of at most three lines."""
    return literal(textwrap.fill(text, width, max_lines=3, placeholder=" …"))


def legend(drawn: Figure, keys: Mapping[str, Artist], **options: Any) -> None:
    """Give the figure a legend of these labels."""
    made = drawn.legend(list(keys.values()), ["-"] * len(keys), frameon=False, **options)
    for text, label in zip(made.get_texts(), keys, strict=True):
        text.set_text(label)  # Given at once, a label that starts with an underscore may be dropped.


def embed(drawn: Figure) -> str:
    """The figure as the `src` of an `<img>`."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "wolbframe"}):  # with no date, the same figure gives the same bytes
        drawn.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def save(drawn: Figure, stem: Path) -> None:
    """Write the figure beside `stem` as PDF, for a paper, and as PNG."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # Journals refuse Type 3 fonts.
        drawn.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    drawn.savefig(f"{stem}.png", dpi=150)
