"""Where and when: the area and the start."""

from wolbframe.sites.site import MOST_DAYS, MOST_MOSQUITOES, Site

__all__ = ["MOST_DAYS", "MOST_MOSQUITOES", "Site"]
