"""Puts each release and each trap on the map, by its coordinates or else by its zone."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.log import Log
from wolbframe.field.reading import Records
from wolbframe.field.reading.grid import fold
from wolbframe.field.reading.rows import list_rows
from wolbframe.field.timeline import daily, day_numbers
from wolbframe.sites import Site
from wolbframe.sites.points import by_zone

if TYPE_CHECKING:
    from wolbframe.sites.maps import SiteMap

NOWHERE, SWAPPED, BEYOND = "with no position", "with latitude and longitude swapped", "beyond site.surroundings"
OUTSIDE = "outside the chosen zones"
SLACK = 5.0  # metres. A position is no surer than this, so one that is this close to a zone lies in it.


@dataclass(frozen=True, eq=False)
class Placed:
    """The records that have a place on the site."""

    records: Records
    """Less the rows that have none, which their account lists."""
    rows: pd.DataFrame | None = None
    """Each one's `row`, time and counts, and its `place`. `None` if the file does not say where they lie."""
    spots: pd.DataFrame | None = None
    """The `lat`, `lon`, `east`, `north` and `part` of the points that stand for each `place`, by which it is indexed.

    `zone` is the chosen zone that a point lies in, or -1. `whole` is true where a place is all of that zone.
    """
    notes: tuple[str, ...] = ()


def positions(records: Records, site: Site) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Where the file says that its rows lie, and the columns that say so. Nothing is read without a map."""
    if not (records.places and (found := site.boundaries)):
        return pd.DataFrame(), {}
    return records.places.read(found.names, site.zones_by, several=len(found.names) > 1 or site.zones is not None)


def place(records: Records, site: Site, *, surroundings: bool = True) -> Placed:
    """Without `surroundings`, only the rows in the chosen zones are kept."""
    source, found, places = records.account.source, site.boundaries, records.places
    if not found:
        if places and places.given:
            raise InputError(f"--{next(iter(places.given))} has no effect without site.map. Add site.map=FILE.")
        return Placed(records)
    where, columns = positions(records, site)
    if not (places and columns):
        what = "its releases are spread evenly" if "count" in records.table else "its traps stand for the mean"
        return Placed(records, notes=(f"{source} gives no --lat and --lon or --zone, so {what} over the site.",))

    exact = where[["lat", "lon"]].notna().all(axis=1)
    named = ~exact & where["zone"].ne("") & (where["zone"].isin(found.names) | ("lat" not in columns))
    pairs = where.loc[exact, ["lat", "lon"]]
    points, names = pairs.drop_duplicates(ignore_index=True), pd.unique(where.loc[named, "zone"])
    where["place"] = -1
    where.loc[exact, "place"] = pairs.groupby(["lat", "lon"], sort=False).ngroup()
    where.loc[named, "place"] = len(points) + pd.Index(names).get_indexer(where.loc[named, "zone"])
    areas = _areas(source, site, found, list(names))
    spots = _located(
        found, pd.concat([points.assign(part=1.0, whole=False), areas.set_axis(areas.index + len(points))])
    )

    reach = site.surroundings + SLACK
    mirrored = _located(found, points.rename(columns={"lat": "lon", "lon": "lat"}))["gap"] <= reach
    lost = ~where["place"].isin(spots.index[spots["gap"] <= reach])
    swapped = lost & where["place"].isin(points.index[mirrored])
    if swapped.sum() > exact.sum() / 2:
        lat, lon = columns["lat"][0], columns["lon"][0]
        raise InputError(
            f"{source} has latitude and longitude swapped: its rows lie on the map only if {lat} is the longitude. "
            f"Give --lat {lon} --lon {lat}, or exchange the columns' names."
        )
    spots = spots[spots["gap"] <= (reach if surroundings else SLACK)]
    kept = where["place"].isin(spots.index)
    reasons = {NOWHERE: where["place"] < 0, SWAPPED: swapped, BEYOND: lost & ~swapped & (where["place"] >= 0)}
    reasons[OUTSIDE] = ~kept & ~lost
    left_out = {why: np.sort(where["row"][mask].to_numpy()) for why, mask in reasons.items() if mask.any()}
    if not kept.any():
        listed = "; ".join(f"{len(rows):,} {why} ({list_rows(rows)})" for why, rows in left_out.items())
        raise InputError(
            f"No row of {source} lies on site.map: {listed}. Check the map, and that positions are in degrees of "
            "WGS 84, with a minus for south and west."
        )

    table = (places.table if "count" in records.table else records.table).reset_index(drop=True)
    notes = [
        f"Left out of {source}: {len(left_out[why]):,} row{'s' * (len(left_out[why]) > 1)} {why} "
        f"({list_rows(left_out[why])})"
        + (f", with {table['count'][reasons[why]].sum():,.0f} mosquitoes." if "count" in table else ".")
        for why in left_out
    ]
    account = records.account
    account = replace(account, columns=account.columns | columns, used=kept.sum(), left_out=account.left_out | left_out)
    table = table[kept].reset_index(drop=True)
    summed = table.groupby(list(table.columns[:-1]), as_index=False).sum() if "count" in table else table
    rows = pd.concat([table, where.loc[kept, ["row", "place"]].reset_index(drop=True)], axis=1)
    records = replace(records, table=summed, account=account, rows=rows["row"].to_numpy(), places=None)
    return Placed(records, rows, spots, tuple(notes))


def release_log(placed: Placed, site: Site) -> Log:
    """Each release under the nearest zone that has access, and at its own position if it has one."""
    if placed.rows is None or placed.spots is None or not (found := site.boundaries):
        return Log(by_zone(site, daily(placed.records, site)))
    from scipy.spatial import KDTree

    from wolbframe.sites.maps.locating import nearest

    spots, metres = placed.spots, placed.spots[["east", "north"]].to_numpy()
    even = spots["whole"] & found.releasable[spots["zone"]]
    zones = np.where(even, spots["zone"], nearest(found, metres, found.releasable)[0])
    spots = spots.assign(even=even, zone=zones, cell=KDTree(site.cells.centres).query(metres)[1])
    spots = pd.concat([spots[~even], spots[even].groupby(level=0).first().assign(part=1.0)])
    rows = placed.rows.assign(day=day_numbers(replace(placed.records, table=placed.rows), site))
    rows = rows.groupby(["day", "place"], as_index=False)["count"].sum().join(spots, on="place")
    rows["count"] *= rows["part"]

    counts = np.zeros((rows["day"].max(), len(found.names)))
    np.add.at(counts, (rows["day"] - 1, rows["zone"]), rows["count"])
    # The grid cannot tell one cell's points apart, so they are joined at their centre of mass.
    rows = rows[~rows["even"] & (rows["count"] > 0)]
    rows = rows.assign(zone=rows["zone"] + 1, lat=rows["lat"] * rows["count"], lon=rows["lon"] * rows["count"])
    joined = rows.groupby(["day", "zone", "cell"], as_index=False)[["lat", "lon", "count"]].sum()
    joined[["lat", "lon"]] = joined[["lat", "lon"]].div(joined["count"], axis=0)
    return Log(counts, joined[["day", "zone", "lat", "lon", "count"]].to_numpy(float).round(6))


def _areas(source: str, site: Site, found: "SiteMap", names: list[str]) -> pd.DataFrame:
    """Points that cover each of these zones, indexed by its place among them. Some may be in the surroundings."""
    from wolbframe.sites.maps import read_map
    from wolbframe.sites.maps.locating import lattice

    maps = dict.fromkeys(found.names, found)
    if others := [name for name in names if name not in maps]:
        try:
            rest = read_map(str(site.map), None if site.zones_by == "name" else site.zones_by, others, 0)
        except InputError as error:
            raise InputError(
                f"{source} names a zone that cannot be placed. {error}\n"
                "Correct the file, name the right column with --zone, or leave such rows out with --where."
            ) from error
        spelt = {fold(name): name for name in rest.names}
        names = [name if name in (*maps, *rest.names) else spelt[fold(name)] for name in names]
        maps = dict.fromkeys(rest.names, rest) | maps
    tables = [pd.DataFrame({"lon": [], "lat": [], "part": [], "whole": np.zeros(0, bool)}, np.zeros(0, int))]
    for number, name in enumerate(names):
        lon, lat = lattice(maps[name], name, site.side / 2).T
        columns = {"lon": lon, "lat": lat, "part": 1 / len(lon), "whole": name in found.names}
        tables.append(pd.DataFrame(columns, np.full(len(lon), number)).assign(named=name))
    return pd.concat(tables)


def _located(found: "SiteMap", spots: pd.DataFrame) -> pd.DataFrame:
    """With each point's `east` and `north`, its `gap` to the chosen zones in metres, and the `zone` that it is in."""
    from wolbframe.sites.maps.locating import nearest

    real = (spots["lat"].abs() <= 90) & (spots["lon"].abs() <= 360)
    east, north = found.to_metres(spots["lon"].where(real, np.nan), spots["lat"].where(real, np.nan))
    zone, gap = nearest(found, np.column_stack([east, north]))
    if "named" in spots:  # Where zones overlap, a zone's own points must not pass to its neighbour.
        own = pd.Index(found.names).get_indexer(spots.pop("named"))
        zone, gap = np.where(own < 0, zone, own), np.where(own < 0, gap, 0)
    return spots.assign(east=east, north=north, gap=gap, zone=np.where(gap <= SLACK, zone, -1))
