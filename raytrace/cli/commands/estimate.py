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
from raytrace.files.extensions import PICTURES

if TYPE_CHECKING:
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
        return Hints(int(link[1]), int(link[2]), rx, tx, self.variable, band)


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
    data: DataOptions,
    out: Annotated[list[Path] | None, output_option(".csv", *PICTURES)] = None,
) -> None:
    """Estimate the paths in a simulated or measured response."""
    from raytrace.base.checks import choice, whole_number
    from raytrace.base.errors import located
    from raytrace.cli.common.link_files import read_link
    from raytrace.cli.reports.estimate import summarise
    from raytrace.estimation.data import MOST_PATHS, columns_of
    from raytrace.files.csv_writer import write_csv
    from raytrace.solvers.estimate import METHODS

    method, max_paths = choice(method, "--method", METHODS), whole_number(max_paths, "--max-paths", 1, MOST_PATHS)
    files = [match for path in files for match in _matches(path)]
    link = read_link(files, data.hints())
    if method in ("music", "esprit") and link.response.shape[1] > 1:
        warn(f"{method} uses the first transmitting port alone, and gives no departures")
        link = _first_sender(link)
    with located(str(files[0])):
        found = rt.estimate(link.response, link.frequencies, link.rx, method, max_paths, tx_array=link.tx)
    summarise(method, link, found)
    for path in out or ():
        if path.suffix.lower() == ".csv":
            write_csv(path, columns_of(found))
        else:
            found.plot(path, truth=link.truth)
        print(f"wrote {path}")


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
