"""Writers of small maps and plans, in each format that buildings come in."""

import json

import numpy as np
import shapely

from tests.support.scene_files import written


def osm(path, *elements, head='<?xml version="1.0" encoding="UTF-8"?>\n'):
    return written(path, f'{head}<osm version="0.6">\n{chr(10).join(elements)}\n</osm>\n')


def _tags(tags):
    return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in tags.items())


def node(number, place, **tags):
    return f'<node id="{number}" lon="{place[0]:.12f}" lat="{place[1]:.12f}">{_tags(tags)}</node>'


def nodes(first, places):
    return "\n".join(node(first + index, place) for index, place in enumerate(places))


def way(number, references, attributes="", **tags):
    listed = "".join(f'<nd ref="{each}"/>' for each in references)
    return f'<way id="{number}" {attributes}>{listed}{_tags(tags)}</way>'


def multipolygon(number, ways, **tags):
    members = "".join(f'<member type="way" ref="{each}" role=""/>' for each in ways)
    return f'<relation id="{number}">{members}{_tags({"type": "multipolygon", **tags})}</relation>'


def layer(path, shapes, crs, name=None, **columns):
    """A shapefile, or one more layer of a GeoPackage."""
    import pyogrio.raw

    values = [np.array(column, object if isinstance(column[0], str) else float) for column in columns.values()]
    kind = shapes[0].geom_type
    pyogrio.raw.write(str(path), shapely.to_wkb(shapes), values, list(columns), layer=name, geometry_type=kind, crs=crs)
    return path


def prism(outline, bottom, top):
    """The vertices and the faces of a solid over an anticlockwise outline."""
    count = len(outline)
    walls = [[[n, (n + 1) % count, (n + 1) % count + count, n + count]] for n in range(count)]
    faces = [[list(range(count))[::-1]], [list(range(count, 2 * count))], *walls]
    return [[*corner, z] for z in (bottom, top) for corner in outline], faces


def solid(faces, lod="1.2", kind="Building", **members):
    return {"type": kind, "geometry": [{"type": "Solid", "lod": lod, "boundaries": [faces]}], **members}


def city(objects, vertices, shift=(0, 0, 0), code=None, **members):
    """A CityJSON document whose vertices are millimetres from `shift`."""
    metadata = {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{code}"} if code else {}
    return {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.001] * 3, "translate": list(shift)},
        "metadata": metadata,
        "CityObjects": objects,
        "vertices": np.round(np.multiply(vertices, 1000)).astype(int).tolist(),
        **members,
    }


def json_file(path, *records):
    return written(path, "\n".join(map(json.dumps, records)))
