"""Planet MSI files: a gain, and the loss below it along a horizontal and a vertical cut.

Horizontal angles run clockwise seen from above. Vertical angles run downwards from the horizon ahead.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from raytrace.antennas.directions import angles
from raytrace.antennas.patterns.analytic import DIPOLE_DB, Pattern
from raytrace.base.errors import InputError
from raytrace.base.warn import warn

Cut = tuple[tuple[float, ...], tuple[float, ...]]  # angles in degrees, and losses in dB

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,3})?"
_GAIN = re.compile(rf"({_NUMBER})\s*[(\[]?\s*(dbi|dbd|db)?\s*[)\]]?")
_HEADING = re.compile(r"(horizontal|vertical)(?:[\s;,:=]+(\d{1,9}))?")
_POLARIZATIONS: dict[str, str | float] = {
    **dict.fromkeys(("v", "vertical"), "vertical"),
    **dict.fromkeys(("h", "horizontal"), "horizontal"),
    **{"+45": 45.0, "45": 45.0, "-45": -45.0, "rhcp": "rhcp", "lhcp": "lhcp"},
}


@dataclass(frozen=True)
class TwoCuts(Pattern):
    """The losses of the two cuts add. Behind the antenna, the vertical cut's back half takes over from its front."""

    gain_db: float
    horizontal: Cut
    vertical: Cut

    def amplitude(self, directions: np.ndarray) -> np.ndarray:
        zenith, azimuth = np.degrees(angles(directions))
        down = zenith - 90
        ahead = np.linspace(-90, 90, 721)
        beam = ahead[np.argmin(_along(self.vertical, ahead))]
        # Both cuts hold the front-to-back ratio, and whatever both lack of the peak. Each counts once.
        front = _along(self.vertical, beam)
        twice_behind = max(min(_along(self.horizontal, 180), _along(self.vertical, 180 - beam) - front), 0)
        least = min(self.horizontal[1]), min(self.vertical[1])
        behind = np.where(np.abs(azimuth) > 90, np.cos(np.radians(azimuth)) ** 2, 0)
        loss = _along(self.horizontal, -azimuth) + (1 - behind) * _along(self.vertical, down)
        loss += behind * (_along(self.vertical, 180 - down) - twice_behind)
        return 10 ** ((self.gain_db - np.maximum(loss - min(least), max(least))) / 20)


def _along(cut: Cut, degrees: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.interp(degrees, cut[0], cut[1], period=360))


def looks_like_msi(text: str) -> bool:
    return all(re.search(rf"(?im)^\W{{0,9}}{name}\W{{1,9}}\d+\W*$", text) for name in ("horizontal", "vertical"))


def read_msi(path: Path, text: str) -> tuple[TwoCuts, str | float | None]:
    """The pattern, and the polarisation if the file states one."""
    gain_db, polarization = None, None
    rows: dict[str, list[tuple[float, float]]] = {}
    counts: dict[str, int] = {}
    current = None
    for index, written in enumerate(text.split("\n"), start=1):
        place = f"{path}, line {index}"
        line = written.replace('"', " ").replace("−", "-").strip().strip(";,").strip().lower()
        if not line or line.startswith(("#", "!", "//")):
            continue
        key, value = [*re.split(r"[\s;,:=]+", line, maxsplit=1), ""][:2]
        if heading := _HEADING.fullmatch(line):
            current = heading[1]
            if current in rows:
                raise InputError(f"{place}: a second {current.upper()} cut: keep one pattern a file")
            rows[current], counts[current] = [], int(heading[2] or 0)
        elif key == "gain":
            gain_db = _gain(value, place)
        elif key in ("polarization", "polarisation"):
            polarization = _POLARIZATIONS.get(value.strip("° "))
        elif current and not line[0].isalpha():
            rows[current].append(_row(line, place))
    for name in ("horizontal", "vertical"):
        if not rows.get(name):
            raise InputError(f"{path}: has no {name.upper()} cut: it is cut off, or is not a Planet MSI file")
        # Many files repeat 0° as 360°, and do not count it.
        if counts[name] and not 0 <= len(rows[name]) - counts[name] <= 1:
            raise InputError(f"{path}: the {name.upper()} cut announces {counts[name]} rows but has {len(rows[name])}")
    if gain_db is None:
        raise InputError(f"{path}: has no GAIN line, such as 'GAIN 17.5 dBi'")
    return TwoCuts(gain_db, *(_cut(rows[name], name, path) for name in ("horizontal", "vertical"))), polarization


def _gain(value: str, place: str) -> float:
    # The unit may stand before the number: "GAIN (dBi) 17".
    value = re.sub(r"^[(\[]?(dbi|dbd)[)\]]?[\s:=]*(.*)", r"\2 \1", value)
    match = _GAIN.fullmatch(re.sub(r"[;,](?=\s*d)", " ", value)) if len(value) < 60 else None
    if not match or not abs(gain := float(match[1].replace(",", "."))) <= 100:
        raise InputError(f"{place}: the gain {value[:40]!r} is not understood: write it like 17.5 dBi or 15.35 dBd")
    if match[2] not in ("dbi", "dbd"):
        warn(f"{place}: the gain has no dBi or dBd, and is read as dBd")
    return gain if match[2] == "dbi" else gain + DIPOLE_DB


def _row(line: str, place: str) -> tuple[float, float]:
    cells = re.split(r"[\s;]+", line)
    cells = [cell.rstrip(",") for cell in cells if cell != ","] if len(cells) > 1 else line.split(",")
    if len(cells) != 2 or not all(len(cell) < 40 and re.fullmatch(_NUMBER, cell) for cell in cells):
        raise InputError(f"{place}: expected an angle and a loss in dB, not {line[:40]!r}")
    angle, loss = (float(cell.replace(",", ".")) for cell in cells)
    if abs(angle) > 360 or abs(loss) > 1000:
        raise InputError(f"{place}: {line[:40]!r} is not an angle up to 360° and a loss up to 1000 dB")
    return angle, loss


def _cut(rows: list[tuple[float, float]], name: str, path: Path) -> Cut:
    degrees, first = np.unique(np.array(rows)[:, 0] % 360, return_index=True)
    loss = np.array(rows)[first, 1]
    if loss.max() <= 0 and loss.min() < 0:  # written as gains below the peak
        loss = -loss
    if loss.min() < -1:
        raise InputError(f"{path}: the {name.upper()} cut must be losses below the peak, but has {loss.min():g} dB")
    return tuple(degrees.tolist()), tuple(np.maximum(loss, 0.0).tolist())
