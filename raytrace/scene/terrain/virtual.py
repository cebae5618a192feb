"""A GDAL virtual raster (.vrt) that joins whole files on disk, as `gdalbuildvrt` writes one.

GDAL never sees it, since it would fetch whatever the file names. It is read here as a list of tiles.
"""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from raytrace.base.checks import local_file
from raytrace.base.errors import InputError, located
from raytrace.files.text import read_text
from raytrace.scene.gis.projection import parse_crs
from raytrace.scene.terrain.gdal import opened
from raytrace.scene.terrain.height_units import metres_in
from raytrace.scene.terrain.tile import Lattice, Tile, checked_lattice, open_tile

MOST_BYTES = 10_000_000

_SOURCES = ("SimpleSource", "ComplexSource")
_SOURCE_PARTS = {"SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "NODATA", "UseMaskBand"}
_BAND_PARTS = {*_SOURCES, "NoDataValue", "UnitType", "ColorInterp", "Description", "Metadata", "Histograms", "Overview"}
_DATASET_PARTS = {"SRS", "GeoTransform", "Metadata", "VRTRasterBand", "OverviewList"}
_REMEDY = "save it as a GeoTIFF, as `gdal_translate FILE heights.tif` does"


def open_virtual(path: Path, units: str | None, notes: list[str]) -> tuple[Lattice, list[Tile]]:
    text = read_text(path, MOST_BYTES)
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError("declares entities, which no virtual raster needs")
    try:
        root = ElementTree.fromstring(text)
        band = _only_band(root)
        lattice = _lattice_of(root)
        voids = [band.findtext("NoDataValue")]
        if not units and (units := band.findtext("UnitType")) and metres_in(units) is None:
            raise InputError(f"the unit of its heights, {units!r}, is not known: give units, such as m or ft")
        sources = [source for source in band if source.tag in _SOURCES]
        return lattice, [_tile_of(source, path.parent, lattice, voids, units, notes) for source in sources]
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, TypeError, KeyError, OverflowError) as error:
        raise InputError(f"is cut off, damaged or not a virtual raster: {error}") from None


def _only_band(root: ElementTree.Element) -> ElementTree.Element:
    band = root.find("VRTRasterBand")
    if band is None or not any(source.tag in _SOURCES for source in band):
        raise InputError(f"is a virtual raster that is no plain list of files: {_REMEDY}")
    strays = [each.attrib["subClass"] for each in (root, band) if "subClass" in each.attrib]
    strays += [each.tag for each in root if each.tag not in _DATASET_PARTS]
    strays += [each.tag for each in band if each.tag not in _BAND_PARTS]
    strays += [
        each.tag for source in band if source.tag in _SOURCES for each in source if each.tag not in _SOURCE_PARTS
    ]
    strays += ["another band than the first" for each in band.iter("SourceBand") if each.text != "1"]
    if strays:
        raise InputError(f"is a virtual raster that uses {strays[0]}, which is not read: {_REMEDY}")
    return band


def _lattice_of(root: ElementTree.Element) -> Lattice:
    matrix = np.array((root.findtext("GeoTransform") or "0,1,0,0,0,1").split(","), float).reshape(2, 3)[:, [1, 2, 0]]
    crs = (root.findtext("SRS") or "").strip() or None
    if crs:
        parse_crs(crs)
    return checked_lattice((int(root.attrib["rasterXSize"]), int(root.attrib["rasterYSize"])), matrix, crs)


def _rectangle(source: ElementTree.Element, tag: str, whole: np.ndarray) -> np.ndarray:
    """Its offset and its size in pixels, (2, 2)."""
    if (found := source.find(tag)) is None:
        return np.array([[0, 0], whole], float)
    return np.array([found.attrib[key] for key in ("xOff", "yOff", "xSize", "ySize")], float).reshape(2, 2)


def _tile_of(
    source: ElementTree.Element,
    folder: Path,
    lattice: Lattice,
    voids: list[str | None],
    units: str | None,
    notes: list[str],
) -> Tile:
    name = source.findtext("SourceFilename") or ""
    if "://" in name or name.startswith("/vsi"):
        raise InputError(f"names {name[:100]}, which is no file on disk, and nothing is fetched: download it")
    path = local_file(name, folder)
    with located(path.name):
        with opened(path) as file:
            size = np.array(file.shape[::-1])
        taken, laid = _rectangle(source, "SrcRect", size), _rectangle(source, "DstRect", size)
        if not (np.isfinite([taken, laid]).all() and min(*taken[1], *laid[1]) > 0):
            raise InputError("has no extent in the virtual raster")
        pitch = laid[1] / taken[1]
        placed = Lattice(size, lattice.places(laid[0] - taken[0] * pitch), lattice.axes * pitch, lattice.crs)
        tile = open_tile(path, units, notes, placed)
    return tile._replace(voids=(*tile.voids, *(float(each) for each in (*voids, source.findtext("NODATA")) if each)))
