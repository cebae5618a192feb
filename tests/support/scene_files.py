"""Fixtures written on the spot, and measures of a scene's triangles."""

import json
import warnings
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pytest

import raytrace as rt
from raytrace.scene.scene import model_of

# The ways in which one text gets saved.
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be, unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(function, *arguments, **options):
    with pytest.raises(rt.InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(each.message) for each in caught]


def triangles_of(scene, prefix=""):
    """Of the surfaces whose names start so, but never of an endless ground."""
    chosen = (
        np.array([name.startswith(prefix) for name in model_of(scene).surface_names], bool)
        & ~model_of(scene).soup.endless
    )
    return model_of(scene).soup.triangles[chosen[model_of(scene).soup.triangle_surface]]


def normals(triangles):
    """As long as each triangle's area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def area(triangles):
    return np.linalg.norm(normals(triangles), axis=1).sum()


def volume(triangles):
    """Enclosed above z = 0, by the divergence theorem: positive if the fronts look outwards."""
    return (normals(triangles)[:, 2] * triangles[:, :, 2].mean(axis=1)).sum()


def made_of(scene):
    return {
        name: scene.materials[n]
        for name, n in zip(model_of(scene).surface_names, model_of(scene).surface_material, strict=True)
    }


def assert_same(one, other):
    for ours, theirs in zip(model_of(one).soup, model_of(other).soup, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert made_of(one) == made_of(other)
    for key in ("transmitters", "receivers", "frequency", "limits", "georeference"):
        assert getattr(one, key) == getattr(other, key), key


def rectangle(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]


def feature(*rings, kind="Polygon", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": list(rings)}}


def geojson(path, *features, **members):
    document = {"type": "FeatureCollection", **members, "features": features}
    return written(path, json.dumps(document, indent=1, ensure_ascii=False))


def metres_a_degree(latitude):
    """East and north, from the WGS 84 ellipsoid's two radii of curvature."""
    a, e2, phi = 6378137.0, 6.69437999014e-3, np.radians(latitude)
    w = np.sqrt(1 - e2 * np.sin(phi) ** 2)
    return np.radians(1) * np.array([a / w * np.cos(phi), a * (1 - e2) / w**3])


def in_degrees(points, origin=(11.5, 48.0)):
    """Good to a millimetre within 50 m of the origin."""
    return (np.add(origin, np.divide(points, metres_a_degree(origin[1])))).tolist()


def geotiff(path, heights, west, north, step, crs, **profile):
    import rasterio

    heights = np.asarray(heights)
    bands = heights.reshape(-1, *heights.shape[-2:])
    layout = {"width": bands.shape[2], "height": bands.shape[1], "count": len(bands), "dtype": bands.dtype}
    profile = {"transform": rasterio.Affine(step, 0, west, 0, -step, north), **layout, **profile}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, **profile) as file:
        file.write(bands)
    return path


def xlsx(path, **sheets):
    """A workbook of the fewest parts. A sheet is a list of rows, or of (row number, row)."""
    schemas = "http://schemas.openxmlformats.org"
    main, kinds = f"{schemas}/spreadsheetml/2006/main", f"{schemas}/officeDocument/2006/relationships"

    def cell(value, column, row):
        place = f"{'XFD' if column == 16383 else chr(65 + column)}{row}"
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def links(*targets):
        listed = (
            f'<Relationship Id="r{n}" Type="{kinds}/{kind}" Target="{to}"/>' for n, (kind, to) in enumerate(targets)
        )
        return f'<Relationships xmlns="{schemas}/package/2006/relationships">{"".join(listed)}</Relationships>'

    names = "".join(f'<sheet name="{name}" sheetId="{n + 1}" r:id="r{n}"/>' for n, name in enumerate(sheets))
    parts = {
        "_rels/.rels": links(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{kinds}"><sheets>{names}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": links(*(("worksheet", f"worksheets/sheet{n}.xml") for n in range(len(sheets)))),
    }
    for n, rows in enumerate(sheets.values()):
        body = ""
        for number, row in (each if isinstance(each, tuple) else (at, each) for at, each in enumerate(rows, 1)):
            cells = (cell(value, column, number) for column, value in enumerate(row) if value is not None)
            body += f'<row r="{number}">{"".join(cells)}</row>'
        parts[f"xl/worksheets/sheet{n}.xml"] = f'<worksheet xmlns="{main}"><sheetData>{body}</sheetData></worksheet>'
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path
