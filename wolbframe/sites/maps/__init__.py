"""Boundary files read as zones, and cut into cells. Only this package imports the map libraries."""

from wolbframe.sites.maps.cutting import MOST_CELLS
from wolbframe.sites.maps.reading import read_map
from wolbframe.sites.maps.site_map import SiteMap

__all__ = ["MOST_CELLS", "SiteMap", "read_map"]
