"""What `templates/map.js` draws: a site's outlines, and pictures of a share on its cells."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from wolbframe.results.basemap import Basemap
from wolbframe.sites import Site

BANDS = 20  # of 5% each. Few colours make small pictures.


def map_data(site: Site, basemap: Basemap) -> dict[str, Any]:
    """The argument of `SiteMap` in the page. A disc's one zone has no name."""
    names = site.boundaries.names if site.boundaries else [""]
    return {
        "bounds": basemap.bounds.round(2),
        "habitat": _path(basemap.habitat),
        "zones": [
            {"name": name, "path": _path(rings), "spot": spot}
            for name, rings, spot in zip(names, basemap.zones, basemap.spots.round(1), strict=True)
        ],
        "shareColours": [to_hex(colour) for colour in _colours("Oranges")],
        "amountColours": [to_hex(colour) for colour in _colours("Purples", lightest=0.2)],
    }


def picture(basemap: Basemap, shares: np.ndarray) -> str:
    """A share for each of the basemap's `shown` cells, as the address of a PNG that covers its bounds."""
    image, file = Image.fromarray((shares * BANDS).clip(0, BANDS - 1).astype(np.uint8)[basemap.pixels]), io.BytesIO()
    image.putpalette((255 * _colours("Oranges")).round().astype(np.uint8).tobytes())
    image.save(file, "PNG", optimize=True)
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _colours(name: str, lightest: float = 0.0) -> np.ndarray:
    """The darkest are left out, so that outlines show."""
    return colormaps[name](np.linspace(lightest, 0.85, BANDS))[:, :3]


def _path(rings: Any) -> str:
    """As SVG has it, with y to the south."""
    return "".join("M" + " ".join(f"{east:g},{-north:g}" for east, north in ring[:-1]) + "Z" for ring in rings)
