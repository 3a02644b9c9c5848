"""Settle overlaps, so that each spot has at most one zone and one set of traits."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from wolbframe.sites.cells import HECTARE
from wolbframe.sites.maps.formats.contents import Unusable, polygons_in
from wolbframe.sites.maps.properties import Traits, listed

WILD = -1
"""The zone of ground outside every chosen zone."""
LEAST_AREA = 1.0
"""Square metres. Less is a slip of the pen."""

Parts = dict[Traits, shapely.Geometry]


@dataclass(frozen=True)
class Patch:
    """The polygons that share a name and traits, in degrees, as the file draws them."""

    name: str
    traits: Traits
    shape: shapely.MultiPolygon


@dataclass(frozen=True, eq=False)
class Ground:
    """Shapes in metres that do not overlap, with an entry for each in every array."""

    shapes: np.ndarray
    zone: np.ndarray
    density: np.ndarray
    release: np.ndarray
    protect: np.ndarray

    def hectares(self, where: Any = True) -> np.ndarray:
        """Each zone's area, or that of its shapes for which `where` holds."""
        inside = self.zone != WILD
        return np.bincount(self.zone[inside], (shapely.area(self.shapes) * where)[inside]) / HECTARE


def lay_out(patches: Sequence[Patch], shapes: np.ndarray, names: Sequence[str]) -> tuple[Ground, list[str]]:
    """Stack the patches, whose `shapes` are in metres, and keep what is seen from above. Also gives notes.

    Barriers lie on top, then patches with any other trait; among equals, the smaller. A patch that is not chosen
    gives its traits to a zone under it, but takes none of its area.
    """

    def depth(at: int) -> tuple[Any, ...]:
        name, traits = patches[at].name, patches[at].traits
        return traits.density > 0, traits == Traits(), round(shapes[at].area), name, traits

    order = sorted(range(len(patches)), key=depth)
    patches, shapes = [patches[at] for at in order], shapes[order]
    numbers = {name: number for number, name in enumerate(names)}
    zone = np.array([numbers.get(patch.name, WILD) for patch in patches])
    chosen, others = np.flatnonzero(zone != WILD), np.flatnonzero(zone == WILD)

    owned = _seen_from_above(shapes[chosen], [patches[at] for at in chosen])
    rows, tree, covering = [], shapely.STRtree(shapes[others]), Counter[str]()
    for at, shape in zip(chosen, owned, strict=True):
        parts = {patches[at].traits: shape}
        for other in np.sort(others[tree.query(shape, "intersects")])[::-1]:
            parts = _overlaid(parts, shapes[other], patches[other].traits, on_top=other < at)
            covering[patches[other].name] += shapely.intersection(shape, shapes[other]).area
        rows += [(part, zone[at], *traits) for traits, part in parts.items()]
    tree, wild = shapely.STRtree(owned), [at for at in others if patches[at].traits.density != 1]
    for at, shape in zip(wild, _seen_from_above(shapes[wild]), strict=True):
        outside = shape - shapely.union_all(owned[np.sort(tree.query(shape, "intersects"))])
        rows.append((outside, WILD, *patches[at].traits))
    ground = Ground(*(np.array(column) for column in zip(*rows, strict=True)))

    notes = []
    if (twice := (shapely.area(shapes[chosen]).sum() - shapely.area(owned).sum()) / HECTARE) >= 0.01:
        notes.append(f"The zones overlap by {twice:,.2f} hectares, which are counted once.")
    if over := {name: area / HECTARE for name, area in covering.items() if area >= 0.01 * HECTARE}:
        notes.append(
            f"Polygons that are not chosen lie over {sum(over.values()):,.2f} hectares of the zones, and their "
            f"density, release and protect count there too: {listed(over)}."
        )
    return ground, notes


def _seen_from_above(shapes: np.ndarray, zones: Sequence[Patch] | None = None) -> np.ndarray:
    """Each shape less the earlier ones. If they are `zones`, refuse one that lies mostly in another."""
    tree, seen = shapely.STRtree(shapes), shapes.copy()
    areas, shared = Counter[str](), Counter[tuple[str, str]]()
    for patch, shape in zip(zones or (), shapes, strict=False):
        areas[patch.name] += shape.area
    for at, shape in enumerate(shapes):
        for above in np.sort(tree.query(shape)):
            if above >= at or not (overlap := shapely.intersection(shape, shapes[above]).area):
                continue
            seen[at] = shapely.difference(seen[at], shapes[above])
            # A lake or a closed compound drawn over a ward is meant to be there: its traits tell it apart.
            if zones and (zones[at].traits == zones[above].traits or overlap > 0.9 * shape.area):
                inner, outer = sorted([zones[at].name, zones[above].name], key=areas.__getitem__)
                shared[inner, outer] += overlap
                if inner != outer and shared[inner, outer] > areas[inner] / 2:
                    raise Unusable(
                        f"has a zone inside another: {shared[inner, outer] / areas[inner]:.0%} of {inner} lies in "
                        f"{outer}. Leave one of them out of site.zones, or cut a hole in {outer}."
                    )
    return seen


def _overlaid(parts: Parts, shape: shapely.Geometry, overlay: Traits, on_top: bool) -> Parts:
    """Split a zone's parts by a patch that is not chosen. Either can forbid, and the upper one gives the density."""
    split: dict[Traits, list[shapely.Polygon]] = defaultdict(list)
    for traits, part in parts.items():
        density = overlay.density if on_top and overlay.density != 1 else traits.density
        both = Traits(density, traits.release and overlay.release, traits.protect and overlay.protect)
        for kind, piece in ((traits, part - shape), (both, part & shape)):
            if piece.area:
                split[kind].extend(polygons_in(piece)[0])
    return {traits: shapely.union_all(pieces) for traits, pieces in split.items()}
