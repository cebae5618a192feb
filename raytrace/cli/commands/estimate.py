"""`raytrace estimate`: the paths in one link's response."""

import glob
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.base.units import parse_frequency
from raytrace.base.warn import warn
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import output_option
from raytrace.files.extensions import PICTURES, format_of
from raytrace.files.overwrite_guard import declare_output

if TYPE_CHECKING:
    import numpy as np

    from raytrace.antennas.antenna import Radiator
    from raytrace.cli.common.link_files import Hints, Link


def _antenna(end: str) -> Any:
    example = "dipole, or array=planar,rows=6,columns=6,spacing=0.002"
    return typer.Option(metavar="PATTERN[,KEY=VALUE...]", help=f"The {end}'s, such as {example}. Default: the file's.")


def _offsets(end: str) -> Any:
    return typer.Option(metavar="FILE", help=f"The x, y and z of the {end}'s elements, as a table.")


@dataclass
class DataOptions:
    link: Annotated[str, typer.Option(metavar="TX,RX", help="The link of a campaign, counted from 0.")] = "0,0"
    rx_antenna: Annotated[str | None, _antenna("receiver")] = None
    tx_antenna: Annotated[str | None, _antenna("transmitter")] = None
    rx_offsets: Annotated[Path | None, _offsets("receiver")] = None
    tx_offsets: Annotated[Path | None, _offsets("transmitter")] = None
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="The response, in a .mat file.")] = None
    band: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="A .mat file's even tones, such as 57GHz:66GHz.")
    ] = None
    snapshot: Annotated[int | None, typer.Option(metavar="N", help="Of a campaign over time, counted from 0.")] = None

    def hints(self) -> "Hints":
        from raytrace.cli.common.link_files import Hints

        if not (link := re.fullmatch(r"(\d{1,9}), ?(\d{1,9})", self.link)):
            raise InputError(f"--link {self.link}: must be two numbers, such as 3,0")
        band = None
        if self.band is not None:
            if self.band.count(":") != 1:
                raise InputError(f"--band {self.band}: must be the first and last frequency, such as 57GHz:66GHz")
            first, last = (parse_frequency(text, "--band") for text in self.band.split(":"))
            band = first, last
        rx, tx = _radiator(self.rx_antenna, self.rx_offsets, "rx"), _radiator(self.tx_antenna, self.tx_offsets, "tx")
        return Hints(int(link[1]), int(link[2]), rx, tx, self.variable, band, self.snapshot)


def _reflectors_file(text: str) -> Path:
    format_of(text, (".csv", *PICTURES))
    return declare_output(text)


def _place(end: str) -> Any:
    return typer.Option(metavar="POINT", help=f"The {end}'s x,y,z in metres. Default: the file's, or else the scene's.")


@dataclass
class ReflectorOptions:
    scene: Annotated[
        str | None, typer.Option("--scene", metavar="SCENE", help="The site, to name its surfaces and to draw it.")
    ] = None
    tx: Annotated[str | None, _place("transmitter")] = None
    rx: Annotated[str | None, _place("receiver")] = None
    reflectors: Annotated[
        list[Path] | None,
        typer.Option(
            parser=_reflectors_file, metavar="FILE", help="Where the paths bounced, as .csv or a picture. Repeatable."
        ),
    ] = None

    def placed(self, link: "Link", scene: "rt.Scene | None") -> "Link":
        """With the positions of its ends, which a scene or a file of reflectors needs."""
        site = scene or rt.Scene()
        tx = _position(self.tx, link.tx_position, site, "--tx")
        rx = _position(self.rx, link.rx_position, site, "--rx")
        if (tx is None or rx is None) and (self.scene or self.reflectors or self.tx or self.rx):
            raise InputError("the data do not say where the link's ends are: give --tx x,y,z and --rx x,y,z")
        return link._replace(tx_position=tx, rx_position=rx)


def _position(typed: str | None, stored: "np.ndarray | None", scene: "rt.Scene", flag: str) -> "np.ndarray | None":
    from raytrace.cli.common.options import positions_of, radios_of

    if typed is not None:
        radios = radios_of([typed], scene, flag)
        if len(radios) != 1:
            raise InputError(f"{flag} {typed}: a link has one position at each end, not {len(radios)}")
        return positions_of(radios)[0]
    own = scene.transmitters if flag == "--tx" else scene.receivers
    return positions_of(own)[0] if stored is None and len(own) == 1 else stored


def _radiator(typed: str | None, offsets: Path | None, end: str) -> "Radiator | None":
    from raytrace.cli.common.antennas import antenna_of

    antenna = None if typed is None else antenna_of(typed, f"--{end}-antenna")
    if offsets is None:
        return antenna
    if antenna is not None and not isinstance(antenna, rt.Antenna):
        raise InputError(f"beside --{end}-offsets, --{end}-antenna must be one element, not an array")
    return rt.Array(rt.read_points(offsets, height=0), antenna)


@grouped
def estimate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A campaign (.npz), a .mat file, or Touchstone files.")
    ],
    *,
    method: Annotated[str, typer.Option(metavar="NAME", help="beamforming, music, esprit, sage or rimax.")] = "sage",
    max_paths: Annotated[int, typer.Option(metavar="N", help="The most paths to give.")] = 50,
    band_shape: Annotated[bool, typer.Option(help="Look for a roll-off or a dispersion that all paths share.")] = True,
    data: DataOptions,
    site: ReflectorOptions,
    out: Annotated[list[Path] | None, output_option(".csv", ".mat", *PICTURES)] = None,
) -> None:
    """Estimate the paths in a simulated or measured response."""
    from raytrace.base.checks import choice, whole_number
    from raytrace.base.errors import located
    from raytrace.cli.common.link_files import read_link
    from raytrace.cli.reports.estimate import summarise
    from raytrace.estimation.data import MOST_PATHS
    from raytrace.estimation.phase_centres import sounder_model
    from raytrace.estimation.surfaces import tells_directions
    from raytrace.solvers.estimate import METHODS

    method, max_paths = choice(method, "--method", METHODS), whole_number(max_paths, "--max-paths", 1, MOST_PATHS)
    files = [match for path in files for match in _matches(path)]
    scene = None if site.scene is None else rt.load_scene(site.scene)
    link = site.placed(read_link(files, data.hints()), scene)
    if method in ("music", "esprit") and link.response.shape[1] > 1:
        warn(f"{method} uses the first transmitting port alone, and gives no departures")
        link = _first_sender(link)
    if site.reflectors and not tells_directions(sounder_model(link.frequencies, link.rx, link.tx)):
        raise InputError("--reflectors needs azimuths and elevations, so an array that is more than a line, at one end")
    with located(str(files[0])):
        found = rt.estimate(
            link.response, link.frequencies, link.rx, method, max_paths, tx_array=link.tx, band_shape=band_shape
        )
    reflectors = _reflectors(found, link, scene)
    for path in out or ():
        if path.suffix.lower() in PICTURES:
            found.plot(path, truth=link.truth)
        else:
            found.save(path)
    for path in site.reflectors or ():
        assert reflectors is not None
        _write_reflectors(path, found, reflectors, link, scene)
    summarise(method, link, found, None if reflectors is None else reflectors["surface"])
    for path in (*(out or ()), *(site.reflectors or ())):
        print(f"wrote {path}")


def _reflectors(found: "rt.Estimate", link: "Link", scene: "rt.Scene | None") -> "dict[str, np.ndarray] | None":
    from raytrace.estimation.surfaces import reflector_table

    if link.tx_position is None or link.rx_position is None:
        return None
    traced = link.traced
    if traced is None and scene is not None:
        traced = rt.trace(scene, link.tx_position, link.rx_position, found.frequency, scattering=False)
    return reflector_table(found, link.tx_position, link.rx_position, traced, scene)


def _write_reflectors(
    path: Path, found: "rt.Estimate", reflectors: "dict[str, np.ndarray]", link: "Link", scene: "rt.Scene | None"
) -> None:
    import numpy as np

    from raytrace.files.csv_writer import write_csv

    if path.suffix.lower() == ".csv":
        write_csv(path, found.table() | reflectors)
    else:
        from raytrace.plots.reflectors import draw_reflectors

        assert link.tx_position is not None and link.rx_position is not None
        points = np.column_stack([reflectors[axis] for axis in "xyz"])
        draw_reflectors(path, points, found.power, link.tx_position, link.rx_position, scene)


def _matches(path: Path) -> list[Path]:
    """Windows leaves wildcards to the program."""
    return [Path(name) for name in sorted(glob.glob(str(path)))] or [path] if "*" in path.name else [path]


def _first_sender(link: "Link") -> "Link":
    from raytrace.antennas.antenna import Radiator, ports_of
    from raytrace.antennas.beam import at_frequency
    from raytrace.antennas.ports import Ports

    assert link.tx is not None
    ports = ports_of(at_frequency([link.tx], float(link.frequencies.mean()))[0])
    first = Ports.listed(ports.positions[:1], [ports.element(0)])
    return link._replace(response=link.response[:, :1], tx=Radiator(first))
