"""A map for Google Earth: a picture on the ground for each panel, with its legend, and a mark for each transmitter."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from matplotlib.image import imsave

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, located
from raytrace.files.atomic import replacing
from raytrace.maps.data import CoverageData
from raytrace.maps.layers import Panel, site_names
from raytrace.plots.common.figure import picture
from raytrace.plots.coverage import draw_key, facts_of
from raytrace.plots.map_colours import Colouring, colourings_of
from raytrace.scene.gis.projection import WGS84, convert

_PIXELS_A_CELL = 4
_FEWEST_PIXELS, _MOST_PIXELS = 512, 2048  # along the longer side
_LATTICE = 65  # points a side that are projected; pixels between them are interpolated
_TINT = "c0ffffff"  # alpha, blue, green and red: the ground shows through


class _Overlay(NamedTuple):
    """A picture whose sides run along meridians and parallels."""

    box: dict[str, float]
    rows: np.ndarray  # of each pixel's cell, from the north-west; -1 beyond the map
    columns: np.ndarray


def check_georeferenced(path: FilePath, crs: str | None) -> str:
    if crs is None:
        raise InputError(f"{path}: a KMZ needs a scene with a place on the Earth: give the scene an origin")
    return crs


def write_kmz(path: FilePath, panels: Sequence[Panel]) -> None:
    """Only the first panel shows until another is chosen."""
    first = panels[0].coverage
    crs, colourings = check_georeferenced(path, first.crs), colourings_of(panels)
    with located(path):
        overlay, sites = _overlay(first, crs), convert(first.tx_positions[:, 0], first.tx_positions[:, 1], crs, WGS84)
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name="Coverage")
    choice = _add(document, "Folder", name="Layers")
    _add(_add(choice, "Style"), "ListStyle", listItemType="radioFolder")
    pictures = {}
    for number, panel in enumerate(panels):
        colouring, image, key = colourings[panel.layer.name], f"files/map{number}.png", f"files/key{number}.png"
        pictures[image], pictures[key] = _image(panel, colouring, overlay), _key(panel, colouring)
        shown = int(number == 0)
        title = f"{panel.layer.title}, {panel.coverage.height:g} m high"
        folder = _add(choice, "Folder", name=title, visibility=shown, description=facts_of([panel.coverage]))
        ground = _add(folder, "GroundOverlay", name="Map", visibility=shown, color=_TINT)
        _add(ground, "Icon", href=image)
        _add(ground, "LatLonBox", **overlay.box)
        screen = _add(folder, "ScreenOverlay", name="Legend", visibility=shown)
        _add(screen, "Icon", href=key)
        for tag, place in (("overlayXY", "0"), ("screenXY", "0.02")):
            SubElement(screen, tag, x=place, y=place, xunits="fraction", yunits="fraction")
    transmitters = _add(document, "Folder", name="Transmitters")
    for name, longitude, latitude in zip(site_names(first), *sites, strict=True):
        _add(_add(transmitters, "Placemark", name=name), "Point", coordinates=f"{longitude:.8f},{latitude:.8f}")
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {"doc.kml": tostring(root, "utf-8", xml_declaration=True), **pictures}.items():
            archive.writestr(name, data)


def _add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    for name, value in children.items():
        SubElement(element, name).text = re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", str(value))  # not XML
    return element


def _overlay(coverage: CoverageData, crs: str) -> _Overlay:
    """The scene's grid may be turned against the meridians, so each pixel looks up its own cell."""
    from scipy.ndimage import map_coordinates

    x0, y0, x1, y1 = coverage.bounds
    x, y = np.meshgrid(np.linspace(x0, x1, 9), np.linspace(y0, y1, 9))
    longitude, latitude = convert(x, y, crs, WGS84)
    longitude = longitude + 360 * np.round((longitude.flat[0] - longitude) / 360)  # across the date line
    west, east, south, north = longitude.min(), longitude.max(), latitude.min(), latitude.max()
    sides = np.array([north - south, (east - west) * math.cos(math.radians((north + south) / 2))])
    longer = np.clip(_PIXELS_A_CELL * max(coverage.z.shape), _FEWEST_PIXELS, _MOST_PIXELS)
    counts = np.ceil(longer * sides / sides.max()).astype(int)
    lattice = np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(north, south, _LATTICE))
    pixels = np.meshgrid(*((np.arange(count) + 0.5) * (_LATTICE - 1) / count for count in counts), indexing="ij")
    x, y = (map_coordinates(axis, pixels, order=1) for axis in convert(lattice[0], lattice[1], WGS84, crs))
    inside = (x0 <= x) & (x < x1) & (y0 <= y) & (y < y1)
    rows = np.where(inside, np.minimum((y - y0) // coverage.cell, len(coverage.y) - 1), -1).astype(int)
    columns = np.where(inside, np.minimum((x - x0) // coverage.cell, len(coverage.x) - 1), -1).astype(int)
    return _Overlay({"north": north, "south": south, "east": east, "west": west}, rows, columns)


def _image(panel: Panel, colouring: Colouring, overlay: _Overlay) -> bytes:
    values = np.where(overlay.rows >= 0, panel.layer.values[overlay.rows, overlay.columns], np.nan)
    file = io.BytesIO()
    imsave(file, colouring.scale.to_rgba(np.ma.masked_invalid(values), bytes=True), format="png")
    return file.getvalue()


def _key(panel: Panel, colouring: Colouring) -> bytes:
    with picture(None, (2.2, 3.2)) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0.02, 0.05, 0.98, 0.8))
        axes.set_axis_off()
        draw_key(axes, colouring, panel.layer.unit, (0, 0, 0.12, 1))
        axes.set_title(panel.layer.title, fontsize=9)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100, bbox_inches="tight")
    return file.getvalue()
