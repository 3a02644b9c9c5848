"""The page for a fitted site."""

from pathlib import Path

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.stats import beta

from wolbframe.field.continuation import command
from wolbframe.field.fitting import Fit
from wolbframe.report.figures import INFECTED, INK, embed, figure
from wolbframe.report.page import write_page


def write_report(fit: Fit, path: Path) -> None:
    """Write the estimates, the warnings and the figure as one HTML file, in the folder where the fit is saved."""
    write_page("fit.html", path, findings=fit, figure=embed(draw(fit)), command=command(path.parent))


def draw(fit: Fit) -> Figure:
    """The fitted share over the traps' results, with the releases below."""
    drawn = figure(2, width=10.4, height=2.9)
    share, releases = drawn.axes
    share.get_gridspec().set_height_ratios([3, 1])  # type: ignore[union-attr]
    releases.sharex(share)
    curve, traps = fit.trajectory, fit.table
    times = curve["date" if "date" in curve else "day"]

    tested, positive = traps["tested"], traps["positive"]
    low, high = (beta.ppf(level, positive + 0.5, tested - positive + 0.5) for level in (0.025, 0.975))
    share.vlines(traps["date"], low, high, color="#aaaaaa", linewidth=0.8)
    label = "traps, with the 95% range of sampling noise"
    share.plot(traps["date"], positive / tested, "o", color=INK, markersize=3.5, label=label, clip_on=False)
    share.plot(times, curve["infected_share"], color=INFECTED, label="fitted model")
    label = "the model at the ends of the 95% intervals"
    share.fill_between(times, curve["share_low"], curve["share_high"], color=INFECTED, alpha=0.2, lw=0, label=label)
    share.set(title="Infected share: the fitted model over the traps", ylabel="infected share", ylim=(0, 1))
    share.yaxis.set_major_formatter(PercentFormatter(1))
    share.legend(frameon=False)

    released = np.flatnonzero(fit.schedule)
    releases.vlines(times.iloc[released], 0, fit.schedule[released], color=INK, linewidth=2)
    releases.set(title="Releases", xlabel=times.name, ylabel="mosquitoes", ylim=(0, None))
    releases.yaxis.set_major_formatter("{x:,.10g}")
    if "date" in curve:
        locator = AutoDateLocator()
        releases.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return drawn
