"""A fit in plain words."""

from typing import Any

from wolbframe.field import scoring
from wolbframe.field.cautions import poor_fit
from wolbframe.field.estimation import Estimate
from wolbframe.field.forecast import verdict as forecast_verdict
from wolbframe.field.grid import lagging
from wolbframe.field.likelihood import DENSITY
from wolbframe.field.timeline import name_day, past_note
from wolbframe.problem import Site
from wolbframe.problem.uncertainty import DISPERSAL


def key(site: Site, name: str) -> str:
    """The setting that a fitted parameter stands for."""
    return f"{'site' if name == DISPERSAL and site.open else 'model'}.{name}"


def verdict(site: Site, details: dict[str, Any], found: Estimate) -> list[str]:
    """The main sentence comes first, and the forecast last."""
    density, (low, high), last = details[DENSITY], details[f"{DENSITY}_interval"], details["last_record"]
    lines, unlimited = poor_fit(found), found.unlimited[0]
    if unlimited.all():
        lines.append("The traps do not determine the wild density.")
    elif unlimited.any():
        limit = f"at most {high:,.0f}" if unlimited[0] else f"at least {low:,.0f}"
        lines.append(f"The traps show only that there are {limit} wild adults a hectare.")
    else:
        claim = "The model comes closest with" if found.miss else "The site carries"
        mean = " on average over the year" * site.seasonal
        lines.append(f"{claim} {density:,.0f} wild adults a hectare{mean} (95% interval: {low:,.0f} to {high:,.0f}).")
    for name, row in details["parameters"].items():
        lines.append(f"{key(site, name)} = {row['estimate']:.4g} ({row['low']:.4g} to {row['high']:.4g})")
    if (error := details["monthly_rmse"]) is not None:
        lines.append(f"The monthly root-mean-square error of the infected share is {error:.3f}.")
    lines.append(
        f"At the last record, {name_day(site, last['day'])}, the model has {last['wild']:,.0f} wild and "
        f"{last['infected']:,.0f} infected adults on the site, and an infected share of {last['infected_share']:.0%}."
    )
    fate = "establishes" if last["establishes"] else "dies out"
    lines.append(f"At the fitted values, with no further release, the infection {fate}.")
    if (noise := details["share_noise"]) is not None:
        lines.append(
            "The traps give shares with no counts, so their noise was estimated from the data: a standard deviation "
            f"of {100 * noise:.1f} percentage points at a share of a half."
            if len(found.residuals) > len(found.point) + 1
            else "The traps give shares with no counts, on too few dates to estimate their noise. It is taken as large."
        )
    if "zones" in details and site.boundaries:
        lines += lagging.verdict(details["zones"], len(site.boundaries.names))
    lines += [*past_note(site), *forecast_verdict(site, details["forecast"])]
    return lines + ([scoring.verdict(details["held_out"])] if details["held_out"] else [])
