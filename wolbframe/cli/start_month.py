"""`experiment=start_month`: the twelve starts, and the settings under which they would not compare."""

import datetime
from collections.abc import Sequence

from wolbframe.cli.arguments import Overrides, opened
from wolbframe.cli.syntax import is_sweep, value
from wolbframe.errors import InputError
from wolbframe.sites.site import read_date
from wolbframe.studies.jobs import Job, Run
from wolbframe.studies.labels import distinctions
from wolbframe.studies.starts import KEY, twelve_months


def start_dates(settings: Overrides) -> Overrides:
    """A year of starts from the date among the settings, or else from next January. Listed dates stay as they are."""
    if is_sweep(KEY, settings.get(KEY, "null")):
        return {}
    given = value(KEY, opened(settings).get(KEY, "null"))
    first = datetime.date(datetime.date.today().year + 1, 1, 1) if given is None else read_date(KEY, given)
    return {KEY: ",".join(map(str, twelve_months(first)))}


def check_starts(jobs: Sequence[Job]) -> None:
    """Refuse a study in which the month cannot matter, or in which one date's counts would stand for every month."""
    sites = [job.run.problem.site for job in jobs if isinstance(job.run, Run)]
    for name in ("wild", "past_releases"):
        if any(site.seasonal and getattr(site, name) not in (None, ()) for site in sites):
            raise InputError(
                f"site.{name} tells of one start date, and would be wrong for the other months. Leave it out, or add "
                f"'~site.{name}': each month then starts from the wild population's own cycle."
            )
    if not any(KEY in keys for keys in distinctions([job.config for job in jobs])):
        raise InputError(
            "With no seasons, every month is as good a start as any other. Give twelve monthly values, January first, "
            "such as site.abundance=[11,7,4,2,2,2,1,1,1,3,6,8], or site.temperature or site.season.NAME."
        )
