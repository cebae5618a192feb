"""Opening a raster with GDAL, so that no file can make it reach the network.

GDAL follows references in three ways, and each is closed here. Some formats are nothing but references, so only named
drivers are tried. Overviews and masks may lie in other files of any format, so overviews are never asked for, and
masks only with the side files hidden. An Erdas `.aux` file is opened with any driver, so it is checked first.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.base.errors import InputError
from raytrace.files.overwrite_guard import refuse_if_output
from raytrace.scene.gis.projection import gis_module
from raytrace.scene.terrain.ascii_grid import as_plain_text

# GDAL's drivers that read nothing but a file and its headers, with their usual extensions.
DRIVERS = {
    "GTiff": (".tif", ".tiff", ".msk"),
    "SRTMHGT": (".hgt",),
    "AAIGrid": (".asc",),
    "GRASSASCIIGrid": (),
    "DTED": (".dt0", ".dt1", ".dt2"),
    "USGSDEM": (".dem",),
    "HFA": (".img",),
    "AIG": (".adf",),
    "BT": (".bt",),
    "GSAG": (".grd",),
    "GSBG": (".grd",),
    "GS7BG": (".grd",),
    "NWT_GRD": (".grd",),
    "RRASTER": (".grd",),
    "netCDF": (".nc",),
    "GPKG": (".gpkg",),
    "JP2OpenJPEG": (".jp2",),
    "PNG": (".png",),
    "SAGA": (".sdat",),
    "RST": (".rst",),
    "HF2": (".hf2", ".hfz"),
    "SIGDEM": (".sigdem",),
    "Terragen": (".ter",),
    "Leveller": (".ter",),
    "PCRaster": (".map",),
    "ACE2": (".ace2",),
    "JDEM": (".mem",),
    "GXF": (".gxf",),
    "ZMap": (),
    "ENVI": (),
    "EHdr": (".bil", ".flt"),
    "XYZ": (".xyz",),
}
_SETTINGS = {
    "GDAL_CACHEMAX": 256_000_000,
    "AAIGRID_DATATYPE": "Float64",
    "GDAL_PAM_ENABLED": "YES",
    "GDAL_DISABLE_READDIR_ON_OPEN": "FALSE",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # shuts /vsicurl/, /vsis3/ and the like, whatever names them
}
_NO_SIDE_FILES = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_ERDAS_TAG = b"EHFA_HEADER_TAG"


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A rasterio dataset with its side files. Ask it for no mask and no overview, and read it at its own size."""
    _check_erdas_side_file(path)
    refuse_if_output(path)
    with as_plain_text(path) as plain, _dataset(plain, list(DRIVERS), _SETTINGS) as file:
        yield file


@contextmanager
def opened_alone(path: Path) -> Iterator[Any]:
    """A TIFF without its side files, whose mask may be read."""
    with _dataset(path, ["GTiff"], _SETTINGS | _NO_SIDE_FILES) as file:
        if any(key.upper() == "OVERVIEW_FILE" for key in file.tags(ns="OVERVIEWS")):
            raise InputError("names another file for its overviews, which is not followed: save it without them")
        yield file


def side_file(path: Path, *names: str) -> list[Path]:
    """The files beside `path` that have one of these names. GDAL takes them in any case."""
    wanted = {name.lower() for name in names}
    try:
        return [each for each in path.parent.iterdir() if each.name.lower() in wanted and each.is_file()]
    except OSError:  # a folder that may not be listed
        return [each for name in names if (each := path.with_name(name)).is_file()]


def _check_erdas_side_file(path: Path) -> None:
    for side in side_file(path, f"{path.name}.aux", f"{path.stem}.aux"):
        with side.open("rb") as file:
            start = file.read(len(_ERDAS_TAG) + 1)
        # The zero hides the rest of the header from the drivers that search it as text.
        if start.upper().startswith(_ERDAS_TAG) and start != _ERDAS_TAG + b"\0":
            raise InputError(f"{side.name} beside it is damaged: remove that")


@contextmanager
def _dataset(path: Path, drivers: list[str], settings: dict[str, Any]) -> Iterator[Any]:
    rasterio = gis_module("rasterio", "a raster")
    try:
        with rasterio.Env(**settings), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with _by_first_driver(rasterio, path, drivers) as file:
                yield file
    except InputError:
        raise
    except Exception as error:  # GDAL's own errors share no base with rasterio's
        raise InputError(f"is cut off or damaged: {_reason(error)}") from None


def _by_first_driver(rasterio: Any, path: Path, drivers: list[str]) -> Any:
    """Those of the file's extension are tried first."""
    usual = [driver for driver in drivers if path.suffix.lower() in DRIVERS[driver]]
    errors = []
    for driver in dict.fromkeys(usual + drivers):
        try:
            return rasterio.open(path, driver=driver)
        except rasterio.errors.RasterioIOError as error:
            errors.append(error)
    if usual:
        kind = "a GeoTIFF" if usual == ["GTiff"] else f"a {path.suffix} raster"
        hint = " (an .hgt file is named after its corner, as N44W072.hgt is)" if usual == ["SRTMHGT"] else ""
        raise InputError(f"is cut off, damaged or not {kind}{hint}: {_reason(errors[0])}")
    raise InputError("is in no format that is read: convert it, as `gdal_translate FILE heights.tif` does")


def _reason(error: BaseException) -> str:
    return str(error.__cause__ or error)[-120:]
