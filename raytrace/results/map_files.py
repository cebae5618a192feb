"""Writing a map, or the maps of several floors, in the format of a file's extension."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from raytrace.base.constants import FilePath
from raytrace.files.extensions import MAPS, PICTURES, format_of
from raytrace.maps.choices import ColourRange, Threshold, checked_colour_range
from raytrace.maps.data import CoverageData
from raytrace.maps.export import write_cells, write_geotiff
from raytrace.maps.layers import Panel, layer_names, layers_of
from raytrace.maps.npz import write_coverage_file

if TYPE_CHECKING:  # a stored map is read without loading the tracer
    from raytrace.scene.scene import Scene


def save_maps(
    path: FilePath,
    maps: CoverageData | Sequence[CoverageData],
    layers: str | Sequence[str],
    noise_dbm: float,
    scene: "Scene | None",
    threshold: Threshold | None,
    colour_range: ColourRange | None,
) -> None:
    """The arguments are those of `Coverage.save`."""
    extension, floors = format_of(path, MAPS), [maps] if isinstance(maps, CoverageData) else maps
    if extension == ".npz":
        write_coverage_file(path, maps)
        return
    if extension == ".csv":
        write_cells(path, floors, noise_dbm, threshold)
        return
    names = layer_names(floors[0], layers, threshold)
    ranges = checked_colour_range(colour_range, names)
    panels = [
        Panel(floor, layer._replace(colour_range=ranges.get(layer.name)))
        for floor in floors
        for layer in layers_of(floor, names, noise_dbm, threshold)
    ]
    if extension in PICTURES:
        from raytrace.plots.coverage import draw_coverage  # matplotlib is slow to load

        draw_coverage(path, panels, scene)
    elif extension == ".kmz":
        from raytrace.plots.kmz import write_kmz

        write_kmz(path, panels)
    else:
        write_geotiff(path, panels)
