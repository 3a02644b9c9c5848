"""The page for a fitted site."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.stats import beta

from wolbframe.field.continuation import command
from wolbframe.field.fitting import Fit
from wolbframe.field.forecast import verdict
from wolbframe.field.summary import key
from wolbframe.field.timeline import name_day
from wolbframe.field.trapping import as_given
from wolbframe.options import plain
from wolbframe.report.figures import INFECTED, INK, WILD, embed, figure
from wolbframe.report.map import map_data, picture
from wolbframe.report.page import write_page


def write_report(fit: Fit, path: Path) -> None:
    """Write the estimates, the warnings and the figure as one HTML file, in the folder where the fit is saved."""
    outlook = verdict(fit.problem.site, fit.details["forecast"])
    figures = {"figure": embed(draw(fit)), "forecast": embed(draw_forecast(fit))}
    parts = {"outlook": outlook, "data": _map(fit), "key": partial(key, fit.problem.site)}
    write_page("fit.html", path, findings=fit, **parts, **figures, command=command(path.parent))


def _map(fit: Fit) -> dict[str, Any] | None:
    """What `templates/fit_map.js` draws."""
    if not (drawn := fit.on_map):
        return None
    site, last, periods = fit.problem.site, fit.table.index.max(), []
    for (period, days), shares in zip(drawn.periods.iterrows(), drawn.shares, strict=True):
        traps = drawn.traps.loc[drawn.traps["period"] == period, ["east", "north", "tested", "found", "predicted"]]
        first, middle, end = (name_day(site, days[each]) for each in ("first", "middle", "last"))
        held = ", which were held out," * int(days["first"] > last)
        words = f"The traps of {first} to {end}{held} over the model on {middle}."
        periods.append({"picture": picture(drawn.basemap, shares), "words": words, "traps": traps.round(3).to_numpy()})
    opening = (drawn.periods["first"] <= last).sum() - 1
    return plain({"map": map_data(site, drawn.basemap), "periods": periods, "opening": opening})


def draw(fit: Fit) -> Figure:
    """The fitted share over the traps' results, with the releases below."""
    drawn, share = _over_releases(fit, len(fit.trajectory))
    curve = fit.trajectory
    times = curve["date" if "date" in curve else "day"]
    _traps(share, fit.table, "traps", INK)
    if fit.on_map:  # Traps inside and out are no sample of the site, so the model is read where they stood.
        share.plot(fit.table["date"], fit.table["predicted"], color=INFECTED, label="fitted model, at those traps")
    else:
        share.plot(times, curve["infected_share"], color=INFECTED, label="fitted model")
        label = "the model at the ends of the 95% intervals"
        share.fill_between(times, curve["share_low"], curve["share_high"], color=INFECTED, alpha=0.2, lw=0, label=label)
    share.set_title("Infected share: the fitted model over the traps")
    share.legend(frameon=False)
    return drawn


def draw_forecast(fit: Fit) -> Figure:
    """The forecast and its band, under the traps that it was fitted to and any that were held out."""
    curve, stopped, details = fit.forecast, fit.forecast_if_stopped, fit.details["forecast"]
    drawn, share = _over_releases(fit, len(fit.schedule))
    label = "forecast" if stopped is None else "forecast, with the planned releases"
    share.plot(curve["date"], curve["share"], color=INFECTED, label=label)
    share.fill_between(curve["date"], curve["low"], curve["high"], color=INFECTED, alpha=0.2, lw=0, label="90% band")
    if stopped is not None:
        ahead = stopped.loc[details["day"] :]
        share.plot(ahead["date"], ahead["share"], "--", color=WILD, label="if releasing stops now, and its 90% band")
        share.plot(ahead["date"], ahead[["low", "high"]], ":", color=WILD, linewidth=1)
    seen, later, last = fit.table, fit.held_out, fit.table.index.max()
    if fit.on_map:
        inside = as_given(fit.on_map.on_site, "share" not in seen)
        seen, later = inside.loc[:last], inside.loc[last + 1 :]
    _traps(share, seen, "traps in the zones" if fit.on_map else "traps", INK)
    if len(later):
        _traps(share, later, "later traps, held out", "white")
    share.axhline(details["protective_share"], color="#666666", linewidth=0.8, label="protective share")
    for axes in drawn.axes:
        axes.axvline(_times(fit, np.array([details["day"]]))[0], color="#666666", linestyle="-.", lw=0.8, label="now")
    share.set_title("Infected share: the forecast")
    drawn.legend(*share.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return drawn


def _over_releases(fit: Fit, days: int) -> tuple[Figure, Axes]:
    """A figure with the releases of so many days, and the empty axes for a share above them."""
    drawn = figure(2, width=10.4, height=2.9)
    share, releases = drawn.axes
    share.get_gridspec().set_height_ratios([3, 1])  # type: ignore[union-attr]
    releases.sharex(share)
    share.set(ylabel="infected share", ylim=(0, 1))
    share.yaxis.set_major_formatter(PercentFormatter(1))

    released, dated = np.flatnonzero(fit.schedule[:days]), fit.problem.site.start_date
    releases.vlines(_times(fit, released + 1), 0, fit.schedule[released], color=INK, linewidth=2)
    releases.set(title="Releases", xlabel="date" if dated else "day", ylabel="mosquitoes", ylim=(0, None))
    releases.yaxis.set_major_formatter("{x:,.10g}")
    if dated:
        locator = AutoDateLocator()
        releases.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return drawn, share


def _times(fit: Fit, days: np.ndarray) -> np.ndarray:
    site = fit.problem.site
    return np.datetime64(site.date(1)) + (days - 1) if site.start_date else days


def _traps(axes: Axes, table: pd.DataFrame, label: str, fill: str) -> None:
    tested, positive = table["tested"], table["positive"]
    if "share" not in table:
        low, high = (beta.ppf(level, positive + 0.5, tested - positive + 0.5) for level in (0.025, 0.975))
        axes.vlines(table["date"], low, high, color="#aaaaaa", linewidth=0.8)
        label += ", with the 95% range of sampling noise" * (fill == INK)
    found = table["share"] if "share" in table else positive / tested
    axes.plot(table["date"], found, "o", color=INK, markerfacecolor=fill, markersize=3.5, label=label, clip_on=False)
