"""Draw maps in metres, and save them as a GIS would."""

import json

import numpy as np
import pyogrio
import shapely
from pyproj import Proj, Transformer

JAVA = (110.4, -7.8)


def in_degrees(shape, at=JAVA):
    """By another projection than the product's. Within a town, both are true to a part in a million."""
    place = Proj(proj="aeqd", lon_0=at[0], lat_0=at[1], ellps="WGS84")
    return shapely.transform(shape, lambda x, y: place(x, y, inverse=True), interleaved=False)


def collection(*rows, at=JAVA):
    """Each row is a shape in metres and its properties, or just its name."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": properties} if isinstance(properties, str) else properties,
            "geometry": json.loads(shapely.to_geojson(in_degrees(shape, at))),
        }
        for shape, properties in rows
    ]
    return {"type": "FeatureCollection", "features": features}


def save(folder, document, name="town.geojson", encoding="utf-8"):
    text = document if isinstance(document, str) else json.dumps(document, ensure_ascii=False)
    (folder / name).write_text(text, encoding)
    return folder / name


def draw(folder, *rows, at=JAVA):
    return save(folder, collection(*rows, at=at))


def export(path, shapes, columns, crs="EPSG:4326", **options):
    """Write shapes in metres with GDAL, as QGIS does, in the format that the suffix names."""
    move = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = shapely.transform(in_degrees(shapes), move, interleaved=False)
    values = [np.array(column, object if isinstance(column[0], str) else None) for column in columns.values()]
    kind = shapes[0].geom_type
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), geometry_type=kind, crs=crs, **options)
    return path


def square(column, row=0, side=400):
    return shapely.box(column * side, row * side, (column + 1) * side, (row + 1) * side)
