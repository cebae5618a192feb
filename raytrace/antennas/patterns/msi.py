"""Planet MSI files: a gain, and the loss below it along a horizontal and a vertical cut.

Horizontal angles run clockwise seen from above. Vertical angles run downwards from the horizon ahead.
"""

import re
from pathlib import Path

import numpy as np

from raytrace.antennas.patterns.analytic import DIPOLE_DB
from raytrace.antennas.patterns.two_cuts import Cut, TwoCuts
from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.warn import warn

_WIDEST_GAP_DEG = 90.0
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,3})?"
_GAIN = re.compile(rf"({_NUMBER})\s*[(\[]?\s*(dbi|dbd|db)?\s*[)\]]?")
_HEADING = re.compile(r"(horizontal|vertical)(?:[\s;,:=]+(\d{1,9}))?")


def looks_like_msi(text: str) -> bool:
    return all(re.search(rf"(?im)^\W{{0,9}}{name}\W{{1,9}}\d+\W*$", text) for name in ("horizontal", "vertical"))


def read_msi(path: Path, text: str) -> tuple[TwoCuts, str]:
    """The pattern, and the polarisation as written, or ""."""
    gain_db, polarization, unused = None, "", []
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
            if gain_db not in (None, gain_db := _gain(value, place)):
                raise InputError(f"{place}: a second GAIN, unlike the first: keep one")
        elif key in ("polarization", "polarisation", "pol", "polar"):
            polarization = value.upper()
        elif current and not line[0].isalpha():
            rows[current].append(_row(line, place))
        else:
            unused.append(key[:30].upper())
    for name in ("horizontal", "vertical"):
        if not rows.get(name):
            raise InputError(f"{path}: has no {name.upper()} cut: it is cut off, or is not a Planet MSI file")
        # Many files repeat 0° as 360°, and do not count it.
        if counts[name] and not 0 <= len(rows[name]) - counts[name] <= 1:
            raise InputError(f"{path}: the {name.upper()} cut announces {counts[name]} rows but has {len(rows[name])}")
    if gain_db is None:
        raise InputError(f"{path}: has no GAIN line, such as 'GAIN 17.5 dBi'")
    if unused:
        note(f"{path}: used the gain and the two cuts, which hold any tilt; did not use {', '.join(unused[:20])}")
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
    gaps = np.diff(degrees, append=degrees[0] + 360)
    if gaps.max() > max(_WIDEST_GAP_DEG, 2 * np.median(gaps)):
        start = degrees[gaps.argmax()]
        warn(
            f"{path}: the {name.upper()} cut has no row from {start:g}° to {start + gaps.max():g}°: it is interpolated"
        )
    return tuple(degrees.tolist()), tuple(np.maximum(loss, 0.0).tolist())
