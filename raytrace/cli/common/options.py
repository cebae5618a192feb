"""The options that commands share. A command takes a whole group of them as one argument: see `groups.py`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency
from raytrace.files.extensions import format_of
from raytrace.files.overwrite_guard import declare_output

if TYPE_CHECKING:
    import numpy as np

    from raytrace.antennas.antenna import Radiator
    from raytrace.base.limits import Limits
    from raytrace.scene.load.site import Site

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 2


def output_option(*extensions: str) -> Any:
    """A repeatable --out, checked while the options are read, so that no work is lost to a slip in its name."""

    def checked(text: str) -> Path:
        format_of(text, extensions)
        return declare_output(text)

    shown = ", ".join(extension for extension in extensions if extension not in (".jpeg", ".tiff", ".htm"))
    return typer.Option("--out", "-o", parser=checked, metavar="FILE", help=f"A file to write: {shown}. Repeatable.")


def radio_option(flag: str, what: str) -> Any:
    forms = "x,y,z in metres; 11.57E,48.14N,height above the ground; or a file of points"
    return typer.Option(flag, metavar="POINT|FILE", help=f"{what}: {forms}. Repeatable.")


def _count(help: str) -> Any:
    return typer.Option(metavar="N", help=help)


def _switch(name: str, help: str) -> Any:
    return typer.Option(f"--{name}/--no-{name}", show_default=False, help=help)


def _to_hertz(text: str) -> float:
    return parse_frequency(text, "--frequency")


Frequency = Annotated[
    float | None,
    typer.Option("--frequency", "-f", parser=_to_hertz, metavar="F", help="Such as 3.5GHz. Default: the scene's."),
]
Transmitters = Annotated[list[str] | None, radio_option("--tx", "A transmitter, in place of the scene's")]
Receivers = Annotated[list[str] | None, radio_option("--rx", "A receiver, in place of the scene's")]


def frequency_of(scene: "rt.Scene", given: float | None) -> float:
    frequency = given or scene.frequency
    if frequency is None:
        raise InputError("the scene gives no frequency: add one, such as --frequency 3.5GHz")
    return frequency


@dataclass
class SceneOptions:
    scene: Annotated[
        str,
        typer.Argument(
            metavar="SCENE",
            help="office, thesis_office, street, or a file: .toml, Mitsuba .xml, .geojson, .osm, .shp, .gpkg, "
            "CityJSON, .dxf, .obj, .ply, .stl, .glb.",
        ),
    ]
    material: Annotated[
        str | None, typer.Option(metavar="NAME", help="The material of a mesh or of footprints. Default: concrete.")
    ] = None
    materials: Annotated[
        list[str] | None,
        typer.Option(metavar="OWN=NAME", help="What a file's material or a DXF's layer is: foam=wood. Repeatable."),
    ] = None
    up: Annotated[str | None, typer.Option(metavar="y|z", help="The axis that points up in a mesh.")] = None
    units: Annotated[str | None, typer.Option(metavar="UNIT", help="A mesh's or a DXF's unit, such as mm.")] = None
    terrain: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="A raster or a mesh as the ground. Repeatable, for tiles.")
    ] = None
    origin: Annotated[
        str | None, typer.Option(metavar="LON,LAT", help="The place at x = y = 0, such as 11.57E,48.14N.")
    ] = None
    scene_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layer of buildings in a GeoPackage or a zip of shapefiles.")
    ] = None
    foliage: Annotated[bool | None, _switch("foliage", "The woods and trees of a map. Default: on.")] = None
    wall_height: Annotated[
        list[str] | None,
        typer.Option(metavar="[LAYER=]METRES", help="Of a DXF's walls: one for all, or once for each layer."),
    ] = None
    floor: Annotated[str | None, typer.Option(metavar="NAME", help="The material of a DXF's floor.")] = None
    ceiling: Annotated[str | None, typer.Option(metavar="NAME", help="The material of a DXF's ceiling.")] = None

    def load(self) -> "rt.Scene":
        from raytrace.cli.common.points import origin_of

        origin = None if self.origin is None else origin_of(self.origin)
        materials = _material_names(self.materials) if self.materials else None
        wall_height = _wall_heights(self.wall_height) if self.wall_height else None
        plain = _typed(self, "scene", "origin", "materials", "scene_layer", "wall_height")
        return rt.load_scene(
            self.scene, origin=origin, materials=materials, layer=self.scene_layer, wall_height=wall_height, **plain
        )


def _wall_heights(typed: list[str]) -> float | dict[str, float]:
    try:
        heights = {layer.strip(): float(metres) for layer, _, metres in (text.rpartition("=") for text in typed)}
    except ValueError:
        raise InputError(f"--wall-height takes metres, as in 2.7 or WALLS=2.7, not {' '.join(typed)}") from None
    if "" in heights and len(typed) > 1:
        raise InputError("--wall-height is given either once for all layers, or with a layer's name each time")
    return heights.get("", heights)


def _material_names(typed: list[str]) -> dict[str, str]:
    pairs = [pair for text in typed for pair in (text.split(",") if text.count("=") > 1 else [text])]
    if stray := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"--materials {stray[0]}: needs the file's name and a material, as in foam=wood")
    return {own.strip(): name.strip() for own, _, name in (pair.rpartition("=") for pair in pairs)}


@dataclass
class RadioOptions:
    tx: Transmitters = None
    rx: Receivers = None

    def transmitters(self, scene: "rt.Scene") -> "tuple[rt.Radio, ...]":
        return radios_of(self.tx, scene, "--tx")

    def receivers(self, scene: "rt.Scene") -> "tuple[rt.Radio, ...]":
        return radios_of(self.rx, scene, "--rx")


@dataclass
class SiteOptions:
    """Transmitters with their equipment. One place with several antennas is a mast of sectors."""

    tx: Transmitters = None
    antenna: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN[,KEY=VALUE...]",
            help="A pattern's name or file, as in tr38901,azimuth_deg=120,tilt_deg=6. One for all, or one for each.",
        ),
    ] = None
    power: Annotated[
        list[float] | None,
        typer.Option(metavar="DBM", help="One for all, or one for each. Default: the scene's, or 30."),
    ] = None

    def transmitters(self, scene: "rt.Scene") -> "tuple[rt.Radio, ...]":
        from raytrace.scene.load.site import equipped

        return equipped(self.sites(scene))

    def sites(self, scene: "rt.Scene") -> "tuple[Site, ...]":
        """The transmitters, with what a table says of each beside its radio."""
        from raytrace.base.checks import number
        from raytrace.base.errors import counted
        from raytrace.cli.common.antennas import antenna_of

        sites = _sites_of(self.tx, scene, "--tx")
        antennas = [antenna_of(text, "--antenna") for text in self.antenna or ()]
        powers = [number(power, "--power", -200, 200) for power in self.power or ()]
        if len(sites) == 1 and len(antennas) > 1:
            mast, name = sites[0], sites[0].radio.name
            sites = tuple(mast.named(name and f"{name}/{n}") for n in range(len(antennas)))
        for flag, count in (("--antenna", len(antennas)), ("--power", len(powers))):
            if count not in (0, 1, len(sites)):
                raise InputError(f"{flag} is given {count} times for {counted(len(sites), 'transmitter')}")
        given = zip(sites, cycle(antennas or [None]), cycle(powers or [None]))
        return tuple(site._replace(given_antenna=antenna, given_power_dbm=power) for site, antenna, power in given)


def radios_of(
    typed: list[str] | None, scene: "rt.Scene", flag: str, antenna: "Radiator | None" = None
) -> "tuple[rt.Radio, ...]":
    """The radios that --tx or --rx gives, or else the scene's own. An `antenna` takes the place of theirs."""
    from raytrace.scene.load.site import equipped

    return equipped([site._replace(given_antenna=antenna) for site in _sites_of(typed, scene, flag)])


def _sites_of(typed: list[str] | None, scene: "rt.Scene", flag: str) -> "tuple[Site, ...]":
    from raytrace.cli.common.points import typed_sites
    from raytrace.scene.load.site import Site

    if typed:
        return tuple(site for text in typed for site in typed_sites(text, scene, flag))
    radios, what = (scene.transmitters, "transmitter") if flag == "--tx" else (scene.receivers, "receiver")
    if not radios:
        raise InputError(f"the scene has no {what}: give {flag} x,y,z or {flag} points.csv")
    return tuple(map(Site, radios))


def positions_of(radios: "tuple[rt.Radio, ...]") -> "np.ndarray":
    import numpy as np

    return np.array([radio.position for radio in radios], float).reshape(-1, 3)


@dataclass
class LimitOptions:
    """Each is None unless typed, so that the scene file's value serves, and then the library's."""

    dynamic_range_db: Annotated[
        float | None,
        typer.Option(
            "--dynamic-range",
            metavar="DB",
            help="Search by power: keep the paths of any order within this of a link's total. 30 serves most uses, "
            "and maps and calibrations take it unless a count is given. Counts beside it are caps.",
        ),
    ] = None
    reflections: Annotated[int | None, _count("Most reflections on a specular path. Default: the scene's, or 2.")] = (
        None
    )
    transmissions: Annotated[int | None, _count("Most walls passed through. Default: the scene's, or 2.")] = None
    diffractions: Annotated[int | None, _count("0, 1 or 2 diffractions at wedges. Default: the scene's, or 1.")] = None
    diffraction_reflections: Annotated[
        int | None, _count("Most reflections on a diffracted path. Default: the scene's, or 1.")
    ] = None
    scattering: Annotated[bool | None, _switch("scattering", "Diffuse paths. Default: the scene's, or on.")] = None
    over_obstacles: Annotated[
        bool | None, _switch("over-obstacles", "Multiple diffraction. Default: the scene's, or on.")
    ] = None
    tile_size: Annotated[
        float | None, typer.Option(metavar="METRES", help="The width of scattering tiles. Default: it adapts.")
    ] = None
    seed: Annotated[int | None, _count("Fixes the tiles' random phases. Default: the scene's, or 0.")] = None
    gases: Annotated[bool | None, _switch("gases", "Absorption by the air. Default: the scene's, or off.")] = None
    rain_mm_h: Annotated[
        float | None,
        typer.Option("--rain", "--rain-mm-h", metavar="MM/H", help="The rate of rain. Default: the scene's, or 0."),
    ] = None

    def __post_init__(self) -> None:
        from raytrace.base.limits import choose_limits

        choose_limits({}, asdict(self))  # refuses before a large scene is loaded

    def given(self) -> dict[str, Any]:
        return _typed(self)

    def in_force(self, scene: "rt.Scene", prefer_power: bool = False) -> "Limits":
        from raytrace.base.limits import choose_limits

        return choose_limits(scene.limits, asdict(self), prefer_power)


@dataclass
class ClusterOptions:
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://host:8786.")
    ] = None

    @contextmanager
    def client(self) -> Iterator[Any]:
        """A connection to the scheduler, or None to run in this process."""
        if self.scheduler is None:
            yield None
            return
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install raytrace with its `cluster` extra") from None
        try:
            client = Client(self.scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"--scheduler {self.scheduler}: no Dask scheduler answers there: {error}") from None
        with _silenced("distributed"), _silenced("distributed.client"):
            try:
                yield client
            finally:
                with suppress(OSError):
                    client.close(timeout=_SECONDS_TO_CLOSE)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for a lost scheduler, of which the command's own message tells."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _typed(options: Any, *but: str) -> dict[str, Any]:
    return {name: value for name, value in asdict(options).items() if value is not None and name not in but}
