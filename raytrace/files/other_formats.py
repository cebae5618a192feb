"""Formats that users bring and a reader does not take. A sound file of one is named, with a way to convert it."""

import functools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError

Reader = TypeVar("Reader", bound=Callable[..., Any])

_HEAD_BYTES = 4096
_XML = rb"\s*(?:<\?[^>]*>\s*|<!--[^>]*-->\s*){0,9}<(?:\w+:)?"

_IN_BLENDER = "open it in Blender, and export it as GLB or OBJ"
_FROM_CAD = "export it as OBJ or STL, as FreeCAD can"
_BY_GDAL = "convert it with `ogr2ogr buildings.geojson FILE`, or export it as GeoJSON in QGIS"
_AS_PATTERN = "write its far field as CSV, with the columns theta_deg, phi_deg and gain_db"
_AS_MSI = "ask its maker for the Planet MSI file, or convert it with Antenna Pattern Editor"
_AS_CSV = "export it as CSV"


class Format(NamedTuple):
    name: str
    advice: str
    extensions: str = ""  # separated by spaces
    start: bytes = b""  # a pattern that its first bytes match
    read_as: str = ""  # the extension under which it is read, if any


def _misnamed(name: str, extension: str, start: bytes) -> Format:
    """A format that is read, but under another extension or for another purpose."""
    return Format(name, f"for a scene or a sweep, give it the extension {extension}", "", start, extension)


# The first that fits is taken, so what is packed in a ZIP archive comes before ZIP.
FORMATS = (
    Format("a pointer of Git LFS", "fetch the file itself with `git lfs pull`", "", rb"version https://git-lfs"),
    Format("a web page", "download the file itself, or save the table as CSV", "", rb"(?i)\s*<(!doctype html|html)"),
    Format("a PDF document", "ask for the numbers as a file of data", ".pdf", rb"%PDF-"),
    Format("rich text", "save it as plain text", ".rtf", rb"\{\\rtf"),
    Format("a picture", "ask for the numbers as a file of data", ".png .jpg .jpeg", rb"\x89PNG|\xff\xd8\xff"),
    Format("glTF in text", _IN_BLENDER, ".gltf", rb'\s*\{.*"(?:accessors|bufferViews|scenes)"\s*:'),
    Format("a GLB of glTF 1", "convert it to glTF 2 with `gltf-pipeline`", "", rb"glTF\x01\x00"),
    Format("an FBX model", _IN_BLENDER, ".fbx", rb"Kaydara FBX|; FBX"),
    Format("a Blender file", _IN_BLENDER, ".blend", rb"BLENDER"),
    Format("a COLLADA model", "export it as OBJ, as MeshLab can", ".dae", _XML + rb"COLLADA"),
    Format("a USD scene", _IN_BLENDER, ".usd .usda .usdc .usdz", rb"#usda|PXR-USDC"),
    Format("a mesh in another format", "export it as OBJ, as MeshLab can", ".3ds .3mf .off .x3d .wrl"),
    Format("a SketchUp or Rhino model", "export it as OBJ or STL", ".skp .3dm"),
    Format("an IFC model", "convert it with `IfcConvert FILE model.obj`", ".ifc", rb"ISO-10303-21.*'IFC"),
    Format("a Revit model", "export it as OBJ or STL", ".rvt"),
    Format("a CAD solid", _FROM_CAD, ".step .stp .iges .igs", rb"ISO-10303-21"),
    Format("an AutoCAD drawing", "save it as DXF", ".dwg", rb"AC10\d\d\x00"),
    Format("a cloud of points", "make a mesh or a GeoTIFF of it, as CloudCompare can", ".las .laz .e57", rb"LASF"),
    Format("OpenStreetMap's PBF", "convert it with `osmium cat FILE -o map.osm`", ".pbf", rb".{6}OSMHeader"),
    Format("KML", _BY_GDAL, ".kml .kmz", _XML + rb"kml\b"),
    Format("CityGML", "convert it with `citygml-tools to-cityjson FILE`", ".citygml", _XML + rb"CityModel"),
    Format("GIS data", _BY_GDAL, ".gml .fgb .mif .gdb .topojson .geoparquet", _XML + rb"FeatureCollection"),
    Format("Esri's JSON", _BY_GDAL, "", rb'\s*\{.*"esriGeometry'),
    Format(
        "a GPX track", "convert it with `ogr2ogr -lco GEOMETRY=AS_XY a.csv FILE track_points`", ".gpx", _XML + b"gpx"
    ),
    Format("a Parquet table", _AS_CSV, ".parquet", rb"PAR1"),
    Format("a spreadsheet in XML", "save it as .xlsx", "", _XML + rb"Workbook"),
    Format("a Numbers document", _AS_CSV, ".numbers"),
    Format("a Word document", "copy the table into a spreadsheet", ".docx", rb"PK\x03\x04.*word/"),
    Format("CST's far-field source", "export the far field as ASCII text", ".ffs", rb"// CST Farfield Source"),
    Format("Feko's far field", _AS_PATTERN, ".ffe", rb"##File Type: Far"),
    Format("NEC's output", _AS_PATTERN, ".nec", rb".{0,600}NUMERICAL ELECTROMAGNETICS CODE"),
    Format("an NSMA pattern", _AS_MSI, ".adf .nsma", rb"REVNUM:"),
    Format("an antenna in another planner's format", _AS_MSI, ".pafx .pap .pat .apa .uan"),
    Format("a CITIfile", "save the sweep as Touchstone", ".cti .citi", rb"\s*CITIFILE"),
    _misnamed("OpenStreetMap's XML", ".osm", _XML + rb"osm\b"),
    _misnamed("a GeoPackage or another SQLite database", ".gpkg", rb"SQLite format 3"),
    _misnamed("a shapefile", ".shp", rb"\x00\x00\x27\x0a"),
    _misnamed("a TIFF", ".tif", rb"II[*+]\x00|MM\x00[*+]"),
    _misnamed("a GLB", ".glb", rb"glTF"),
    _misnamed("a PLY", ".ply", rb"ply\s+format"),
    _misnamed("a MATLAB file", ".mat", rb"MATLAB \d"),
    Format("one array of numpy's", "write it as CSV with `numpy.savetxt`", ".npy", rb"\x93NUMPY"),
    Format("an HDF5 file", _AS_CSV, ".h5 .hdf5", rb"\x89HDF"),
    Format(
        "a compressed file", "unpack it", ".gz .bz2 .xz .zst .7z .rar", rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf"
    ),
    Format("a ZIP archive", "unpack it", ".zip", rb"PK\x03\x04.{26}"),
)


def other_format(path: FilePath) -> str | None:
    """A message that names the file's format, by its first bytes or else by its extension."""
    head, extension = _head_of(path), Path(path).suffix.lower()
    by_start = next((each for each in FORMATS if each.start and re.match(each.start, head, re.DOTALL)), None)
    by_name = next((each for each in FORMATS if extension in each.extensions.split()), None)
    is_packed = by_start is None or by_start.name == "a ZIP archive"
    found = (by_name or by_start) if is_packed else by_start
    if found is None or (found.read_as and extension.startswith(found.read_as)):
        return None
    if found.name == "a ZIP archive" and extension == ".npz":
        return None
    return f"{path}: is {found.name}, which is not read here: {found.advice}"


@contextmanager
def naming_other_formats(path: FilePath) -> Iterator[None]:
    """If the block refuses the file and it is of another format, say so in place of calling it damaged."""
    try:
        yield
    except InputError:
        if _head_of(path) and (message := other_format(path)):
            raise InputError(message) from None
        raise


def reader_of_one_format(read: Reader) -> Reader:
    """Puts `naming_other_formats` round a function whose first argument is the file."""

    @functools.wraps(read)
    def naming(path: FilePath, *arguments: Any, **options: Any) -> Any:
        with naming_other_formats(path):
            return read(path, *arguments, **options)

    return cast(Reader, naming)


def _head_of(path: FilePath) -> bytes:
    try:
        if isinstance(path, str | os.PathLike) and os.path.isfile(path):  # a pipe cannot be read twice
            with open(path, "rb") as file:
                return file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")
    except OSError:
        pass
    return b""
