"""Where and when: the area, the start and the seasons."""

from wolbframe.sites.seasons import Seasons
from wolbframe.sites.site import MOST_DAYS, MOST_MOSQUITOES, Site

__all__ = ["MOST_DAYS", "MOST_MOSQUITOES", "Seasons", "Site"]
