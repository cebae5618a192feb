"""A radio as a table gives it, before its antenna is aimed and its power is known.

A flag or a key of the scene file may yet replace the antenna. The row's bearing and EIRP then go with the new one.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from raytrace.antennas.antenna import Antenna, Radiator, design_of, library_name
from raytrace.antennas.beam import Beam, feed_of
from raytrace.antennas.from_table import antenna_from_table
from raytrace.antennas.peak_gain import peak_gains_db
from raytrace.base.checks import number
from raytrace.base.errors import InputError, counted, located
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.scene.part import with_fields
from raytrace.scene.parts.radio import Radio

_PATTERN_EXTENSIONS = (".msi", ".MSI", ".pln", ".ant", ".ffd")
_TAKE_A_GAIN = ("omni", "horn", None)  # None is a file


class Site(NamedTuple):
    """None, or "", where nothing is said."""

    radio: Radio
    file: str = ""
    line: int = 0
    columns: tuple[str, ...] = ()  # those that the table has
    identities: tuple[tuple[str, str], ...] = ()  # such as ("pci", "101"), by which a drive test may call it
    pattern: str = ""
    gain_db: float | None = None
    azimuth_deg: float | None = None  # from x towards y
    tilt_deg: float | None = None
    power_dbm: float | None = None
    eirp_dbm: float | None = None
    given_antenna: Radiator | None = None
    given_power_dbm: float | None = None

    def named(self, name: str) -> Self:
        return self._replace(radio=with_fields(self.radio, name=name))


def equipped(sites: Sequence[Site]) -> tuple[Radio, ...]:
    """Each site's radio, with its antenna and its power. One line tells of each kind of assumption."""
    fitter, radios = _Fitter(), []
    for site in sites:
        with located(site.file and f"{site.file}, line {site.line}"):
            antenna = fitter.antenna(site)
            power = number(fitter.power_dbm(site, antenna), "power_dbm", -200, 200)
            radios.append(with_fields(site.radio, antenna=fitter.aimed(site, antenna), power_dbm=power))
    for say, findings in ((warn, fitter.doubts), (note, fitter.remarks)):
        for (file, words), lines in findings.items():
            say(f"{file}: {words} ({counted(len(lines), 'row')}, from line {lines[0]})")
    return tuple(radios)


class _Fitter:
    """A network has few kinds of antenna, so each is read and measured once."""

    def __init__(self) -> None:
        self.antennas: dict[tuple[str, str, float | None], Radiator] = {}
        self.peaks_db: dict[Radiator, float] = {}
        self.doubts: dict[tuple[str, str], list[int]] = {}
        self.remarks: dict[tuple[str, str], list[int]] = {}

    def antenna(self, site: Site) -> Radiator | None:
        """Before it is aimed."""
        takes_gain = site.given_antenna is None and bool(site.pattern) and library_name(site.pattern) in _TAKE_A_GAIN
        if site.gain_db is not None and not takes_gain:
            self._doubt(
                site, "the gain is not used, since it serves only an `omni`, a `horn` or a file that the table names"
            )
        if site.given_antenna is not None:
            if site.pattern:
                self._doubt(site, "the antenna that was given apart takes the place of the table's")
            return site.given_antenna
        if not site.pattern:
            if "antenna" in site.columns:
                self._remark(site, "an empty antenna is taken as isotropic")
            return site.radio.antenna
        table: dict[str, Any] = {"pattern": site.pattern}
        if takes_gain and site.gain_db is not None:
            table["gain_db"] = site.gain_db
        elif library_name(site.pattern) == "omni":
            self._doubt(site, "an omni with no gain is taken as a half-wave dipole")
            table["pattern"] = "dipole"
        key = (site.file, site.pattern, table.get("gain_db"))
        if key not in self.antennas:
            self.antennas[key] = _antenna_beside(Path(site.file).parent, table)
        return self.antennas[key]

    def aimed(self, site: Site, antenna: Radiator | None) -> Radiator | None:
        lacks_bearing = site.azimuth_deg is None and {"bearing", "azimuth"} & set(site.columns)
        if lacks_bearing and antenna is not None and library_name(site.pattern) in (None, "horn", "tr38901"):
            self._doubt(site, "an antenna with an empty bearing is not turned")
        if site.azimuth_deg is None and site.tilt_deg is None:
            return antenna
        if antenna is None:
            self._doubt(site, "a bearing or a tilt has no effect on an isotropic antenna: name one that has a beam")
            return None
        if isinstance(antenna, Antenna):
            azimuth, tilt, _ = design_of(antenna).facing
            if (azimuth and site.azimuth_deg is not None) or (tilt and site.tilt_deg):
                self._doubt(site, "the table's bearing and tilt add to those that the antenna was given")
            if azimuth:  # the tilt is about the antenna's own level axis, wherever it looks
                level = antenna.turned(azimuth_deg=-azimuth)
                return level.turned(azimuth_deg=azimuth + (site.azimuth_deg or 0), tilt_deg=site.tilt_deg or 0)
        return antenna.turned(azimuth_deg=site.azimuth_deg or 0, tilt_deg=site.tilt_deg or 0)

    def power_dbm(self, site: Site, antenna: Radiator | None) -> float:
        """Into the antenna. An EIRP already holds the antenna's peak gain."""
        if site.given_power_dbm is not None:
            if site.power_dbm is not None or site.eirp_dbm is not None:
                self._doubt(site, "the power that was given apart takes the place of the table's")
            return site.given_power_dbm
        if site.power_dbm is not None:
            return site.power_dbm
        if site.eirp_dbm is not None:
            if antenna is not None and antenna not in self.peaks_db:
                self.peaks_db[antenna] = _peak_gain_db(antenna)
            return site.eirp_dbm - (0 if antenna is None else self.peaks_db[antenna])
        if {"power", "eirp", "erp"} & set(site.columns):
            self._remark(site, f"an empty power is taken as {site.radio.power_dbm:g} dBm")
        return site.radio.power_dbm

    def _remark(self, site: Site, words: str) -> None:
        self.remarks.setdefault((site.file, words), []).append(site.line)

    def _doubt(self, site: Site, words: str) -> None:
        self.doubts.setdefault((site.file, words), []).append(site.line)


def _peak_gain_db(antenna: Radiator) -> float:
    if not isinstance(antenna, Beam):
        return float(peak_gains_db([antenna])[0])
    aims = feed_of(antenna).directions
    if aims is None:
        raise InputError("an EIRP needs the antenna's peak gain, which a beam of weights does not tell: give the power")
    beams = (Beam(feed_of(antenna).single(number)) for number in range(len(aims)))
    return max(beam.gain_db(aim).item() for beam, aim in zip(beams, aims, strict=True))


def _antenna_beside(folder: Path, table: dict[str, Any]) -> Radiator:
    """A table may name an antenna's model, whose file lies beside it."""
    pattern = table["pattern"]
    files = [pattern + extension for extension in _PATTERN_EXTENSIONS if not library_name(pattern)]
    pattern = next((file for file in files if os.path.isfile(folder / file)), pattern)
    try:
        return antenna_from_table(table | {"pattern": pattern}, folder)
    except InputError as error:
        if library_name(pattern) or os.path.isfile(folder / pattern):
            raise
        raise InputError(f"{error}; or put the file {pattern[:60] + '.msi'!r} beside the table") from None
