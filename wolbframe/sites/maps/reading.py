"""From a file to the chosen zones. Limits and checks apply to what is chosen, however much else the file holds."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import shapely

from wolbframe.errors import InputError, check_number
from wolbframe.sites.cells import HECTARE
from wolbframe.sites.maps.coordinates import (
    DEGREE,
    Projection,
    check_latitudes,
    in_degrees,
    mended,
    within_the_meridians,
)
from wolbframe.sites.maps.formats.contents import Feature, Unusable, polygons_in
from wolbframe.sites.maps.formats.files import read_file
from wolbframe.sites.maps.ground import LEAST_AREA, Ground, Patch, lay_out
from wolbframe.sites.maps.properties import Traits, choose, listed, name_features, traits_of
from wolbframe.sites.maps.site_map import MOST_SURROUNDINGS, SiteMap

MOST_ZONES = 2_000
MOST_CORNERS = 1_000_000
MOST_HECTARES = 200_000
MOST_SPAN = 200_000
"""Metres. Within it, the projection bends no distance by more than 0.01%."""
FAR = 20_000
"""Metres. No mosquito links zones so far apart, and a namesake or a slip is likelier than a plan for both."""

Rows = list[tuple[str, Feature]]
Groups = dict[tuple[str, Traits], list[shapely.Polygon]]


def read_map(
    path: str | PathLike[str],
    zones_by: str | None = None,
    zones: Sequence[str] | None = None,
    surroundings: float = 700.0,
) -> SiteMap:
    """Read the `zones` of a map file, as named by the property `zones_by`, and what lies within `surroundings` m."""
    check_number("site.surroundings", surroundings, 0, MOST_SURROUNDINGS)
    try:
        return _read(Path(path).expanduser(), zones_by, zones, surroundings)
    except Unusable as fault:
        raise InputError(f"site.map={path} {fault}") from None


def _read(path: Path, zones_by: str | None, zones: Sequence[str] | None, surroundings: float) -> SiteMap:
    contents = read_file(path)
    labels, numbered, unnamed = name_features(contents.features, zones_by)
    names = choose(labels, zones, unnamed)
    _check_limit(len(names), MOST_ZONES, "zones")
    wanted, rows = set(names), list(zip(labels, contents.features, strict=True))
    chosen = [row for row in rows if row[0] in wanted]
    _check_limit(sum(shapely.get_num_coordinates(row[1].polygons).sum() for row in chosen), MOST_CORNERS, "corners")

    patches = _patches(chosen)
    _check_together(patches)
    projection = Projection.about([patch.shape for patch in patches])
    shapes = projection.shapes([patch.shape for patch in patches])
    others = [row for row in rows if row[0] not in wanted and _has_traits(*row)]
    near = _near(others, projection, shapes, surroundings)
    if near:
        shapes = np.concatenate([shapes, projection.shapes([patch.shape for patch in near])])
    ground, overlaps = lay_out(patches + near, shapes, names)
    _check_ground(ground, names)

    notes = [*dict.fromkeys(contents.notes)]
    if contents.skipped:
        notes.append(f"Skipped {contents.skipped_in_words()} of the map: only polygons make zones.")
    if unnamed:
        notes.append(unnamed)
    elif len(rows) > 1 and (blank := [name for name in names if name in numbered]):
        notes.append(
            f"A polygon with no name is a zone of its own, numbered by its place in the file: {listed(blank)}."
        )
    if joined := [name for name, count in Counter(name for name, _ in chosen).items() if count > 1]:
        notes.append(f"Polygons that share a name form one zone: {listed(joined)}.")
    if (ground.density != 1).any():
        low, high = ground.density.min(), ground.density.max()
        span = f"{low:g}" if low == high else f"from {low:g} to {high:g}"
        notes.append(f"The map's density ({span}) is read as that of mosquitoes, relative to the usual 1.")
    if projection.lat > 60:
        notes.append(f"The map lies at latitude {projection.lat:.0f}° N. Are its latitude and longitude swapped?")
    reach = surroundings if others else math.inf
    return SiteMap(names, (*notes, *overlaps), tuple(patches + near), projection, ground, reach)


def _patches(rows: Rows) -> list[Patch]:
    """Join the rows that share a name and traits."""
    groups: Groups = defaultdict(list)
    for name, feature in rows:
        polygons = in_degrees(feature, name)
        check_latitudes(polygons, name)
        groups[name, traits_of(feature, name)].extend(polygons)
    patches = [Patch(name, traits, mended(polygons)) for (name, traits), polygons in groups.items()]
    patches = [patch for patch in patches if not patch.shape.is_empty]
    if flat := {name for name, _ in rows} - {patch.name for patch in patches}:
        raise Unusable(f"has zones with no area: {listed(sorted(flat))}. Draw them again, or choose site.zones.")
    return patches


def _has_traits(name: str, feature: Feature) -> bool:
    try:
        return traits_of(feature, name) != Traits()
    except Unusable:
        return True  # It is reported if the polygon turns out to be near.


def _near(rows: Rows, projection: Projection, zones: np.ndarray, surroundings: float) -> list[Patch]:
    """The polygons that are not chosen but bear on the plan, cut down to the site's neighbourhood."""
    north = (np.abs(shapely.total_bounds(zones)).max() + surroundings + 1_000) * 1.1 / DEGREE
    east = north / math.cos(math.radians(abs(projection.lat) + north))
    lon, lat = projection.lon, projection.lat
    window = mended([shapely.box(*np.round([lon - east, lat - north, lon + east, lat + north], 4))])
    tree = shapely.STRtree(zones)
    groups: Groups = defaultdict(list)
    for name, feature in rows:
        polygons = [part for polygon in in_degrees(feature, name) for part in within_the_meridians(polygon)]
        if not shapely.intersects(shapely.envelope(polygons), window).any():
            continue
        shape = mended(polygons)
        parts = polygons_in(shape if window.covers(shape) else shape & window)[0]
        gaps = np.full(len(parts), math.inf)
        (found, _), distances = tree.query_nearest(projection.shapes(parts), return_distance=True)
        gaps[found] = distances
        if (gaps <= surroundings).any():
            traits = traits_of(feature, name)
            # Access and coverage mean nothing outside the zones.
            groups[name, traits].extend(parts[gaps <= (0 if traits.density == 1 else surroundings)])
    patches = [Patch(name, traits, mended(parts)) for (name, traits), parts in groups.items() if parts]
    _check_limit(sum(shapely.get_num_coordinates(patch.shape) for patch in patches), MOST_CORNERS, "corners nearby")
    return patches


def _check_together(patches: Sequence[Patch]) -> None:
    """Refuse zones in groups that are far apart, and name those outside the group with the most."""
    parts, owners = polygons_in([patch.shape for patch in patches])
    projection = Projection.about(parts[len(parts) // 2])
    outlines = shapely.transform(parts, projection.points, interleaved=False)
    bounds = np.clip(np.nan_to_num(shapely.bounds(outlines)), -2e7, 2e7)
    reaches = np.round(bounds + np.array([-1, -1, 1, 1]) * FAR / 2, -3)
    groups = shapely.get_parts(shapely.union_all(shapely.box(*np.unique(reaches, axis=0).T)))
    if len(groups) > 1:
        boxes = shapely.box(*bounds.T)
        main = max((shapely.intersects(group, boxes) for group in groups), key=np.count_nonzero)
        gap = shapely.distance(shapely.box(*shapely.total_bounds(boxes[main])), boxes[~main]).min()
        strays = dict.fromkeys(patches[owner].name for owner in owners[~main])
        split = strays.keys() & {patches[owner].name for owner in owners[main]}
        advice = "If two places share a name, set site.zones_by to a property that tells them apart."
        raise Unusable(
            f"has {'a part of ' if split else ''}{listed(strays)} far from the rest, {max(gap, FAR) / 1000:,.0f} km or "
            f"more. {advice if split else 'Choose the zones of one town with site.zones, and plan each town alone.'}"
        )
    span = (bounds[:, 2:].max(axis=0) - bounds[:, :2].min(axis=0)).max()
    if span > MOST_SPAN:
        raise Unusable(
            f"spans {span / 1000:,.0f} km, past the limit of {MOST_SPAN / 1000:,.0f}. Choose fewer zones with "
            "site.zones. If its coordinates are metres, assign its coordinate system in a GIS."
        )


def _check_ground(ground: Ground, names: Sequence[str]) -> None:
    hectares = ground.hectares()
    _check_limit(hectares.sum(), MOST_HECTARES, "hectares")
    if tiny := [name for name, area in zip(names, hectares * HECTARE, strict=True) if area < LEAST_AREA]:
        raise Unusable(
            f"has zones with under a square metre of their own: {listed(tiny)}. Leave them out of site.zones, or, if "
            "that is every zone, check the map's coordinate system."
        )
    if ground.hectares(ground.density > 0).sum() * HECTARE < LEAST_AREA:
        raise Unusable("has density 0 all over the chosen zones, so no mosquito lives there. Choose other site.zones.")


def _check_limit(count: float, most: int, what: str) -> None:
    if count > most:
        also = ", or simplify the outlines in a GIS" if "corners" in what else ""
        raise Unusable(f"has {count:,.0f} {what}, past the limit of {most:,}. Choose fewer with site.zones{also}.")
