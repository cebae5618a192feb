"""S-parameters from Touchstone files of versions 1 and 2, through scikit-rf.

Its parser expects a tidy file, and names no line of a damaged one. So the text is decoded and checked here, and handed
over in one plain form. Never open a user's file with `skrf.Network`, which first tries to unpickle it.
"""

import io
import re
from pathlib import Path

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.units import FREQUENCY
from raytrace.base.warn import warn
from raytrace.files.other_formats import reader_of_one_format
from raytrace.files.text import read_text
from raytrace.files.touchstone_writer import ports_in_name

Line = tuple[int, str]


@reader_of_one_format
def read_touchstone(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies in hertz, and S as (frequency, to port, from port)."""
    options, keywords, lines = _sections(path)
    unit, form = _options(path, options)
    ports = _count(path, keywords, "number of ports") or ports_in_name(path)
    if not ports:
        raise InputError(f"{path}: does not say how many ports it has: name it .s2p or the like")
    layout = keywords.get("matrix format", "full")
    if layout not in ("full", "lower", "upper") or "mixed-mode order" in keywords:
        raise InputError(f"{path}: only a full, lower or upper matrix of single-ended ports can be read")
    records = _records(path, lines, ports, ports**2 if layout == "full" else ports * (ports + 1) // 2)
    if (count := _count(path, keywords, "number of frequencies")) and count != len(records):
        raise InputError(f"{path}: is cut off or damaged: it announces {count} frequencies and has {len(records)}")
    # Half a matrix has no order, and scikit-rf fills in the other half wrongly unless it is told 12_21.
    by_rows = layout != "full" or keywords.get("two-port data order") == "12_21"
    header = [
        "[Version] 2.0",  # in version 1, scikit-rf takes a falling frequency for the start of noise data
        f"# Hz S {form} R 50",
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {'12_21' if by_rows else '21_12'}",
        f"[Matrix Format] {layout}",
        "[Network Data]",
    ]
    with np.errstate(over="ignore", invalid="ignore"):
        frequencies, matrix = _parsed("\n".join([*header, *records, "[End]"]))
        hertz = frequencies * unit
    if not (finite := np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(hertz)).all():
        raise InputError(f"{path}: a value at frequency {frequencies[~finite][0]:g} is not finite")
    return hertz, matrix


def _parsed(text: str) -> tuple[np.ndarray, np.ndarray]:
    from skrf.io import Touchstone

    stream = io.StringIO(text)
    stream.name = "tidied.ts"  # scikit-rf goes by the extension
    return Touchstone(stream).get_sparameter_arrays()


def _sections(path: Path) -> tuple[Line | None, dict[str, str], list[Line]]:
    options, keywords, data, within = None, {}, [], "network data"
    for number, whole in enumerate(read_text(path).replace("−", "-").lower().split("\n"), start=1):
        line = whole.partition("!")[0].strip()
        if line.startswith("#"):
            options = options or (number, line[1:])
        elif keyword := re.match(r"\[([^\]]*)\](.*)", line):
            within = " ".join(keyword[1].split())
            keywords[within] = keyword[2].strip()
        elif line and within == "network data":
            data.append((number, line))
    if not data:
        raise InputError(f"{path}: holds no network data")
    return options, keywords, data


def _options(path: Path, options: Line | None) -> tuple[float, str]:
    if options is None:
        raise InputError(f"{path}: has no line that gives its units, such as '# GHz S RI R 50'")
    unit, has_unit, form = FREQUENCY["ghz"], False, "ma"
    for word in re.sub(r"\br(\s*[-+.,\de]+)*", " ", options[1].replace("ri", "RI")).lower().split():
        if word in FREQUENCY:
            unit, has_unit = FREQUENCY[word], True
        elif word in ("ri", "ma", "db"):
            form = word
        elif word in ("y", "z", "h", "g"):
            raise InputError(f"{path}, line {options[0]}: holds {word.upper()}-parameters: export S-parameters")
        elif word != "s":
            raise InputError(f"{path}, line {options[0]}: the option {word!r:.40} is unknown")
    if not has_unit:
        warn(f"{path}, line {options[0]}: names no unit of frequency, so it is GHz, as the standard says")
    return unit, form


def _count(path: Path, keywords: dict[str, str], name: str) -> int | None:
    if name in keywords and not re.fullmatch(r"[1-9][0-9]{0,8}", keywords[name]):
        raise InputError(f"{path}: [{name.title()}] must be a whole number, not {keywords[name]!r:.40}")
    return int(keywords[name]) if name in keywords else None


def _records(path: Path, lines: list[Line], ports: int, pairs: int) -> list[str]:
    """One line a frequency. In the file a record may run over several lines, but it starts on one of its own."""
    width, words, previous = 1 + 2 * pairs, list[str](), -np.inf
    # Some analysers write in their locale, with decimal commas.
    comma = " " if any("." in line for _, line in lines) else "."
    for number, line in lines:
        row = line.replace(",", comma).split()
        try:
            values = [float(word) for word in row]
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {str(error).partition(': ')[2]:.40} is not a number") from None
        filled = len(words) % width
        if row and not filled:
            if ports == 2 and len(row) == 5 and values[0] <= previous:
                note(f"{path}, line {number}: an amplifier's noise parameters start here, and are not used")
                break
            previous = values[0]
        if filled + len(row) > width or (row and len(row) % 2 == bool(filled)):
            raise InputError(
                f"{path}, line {number}: does not fit: with {ports} ports, a frequency has {width} numbers"
            )
        words += row
    if len(words) % width or not words:
        raise InputError(
            f"{path}, line {lines[-1][0]}: is cut off: with {ports} ports, a frequency has {width} numbers"
        )
    return [" ".join(words[start : start + width]) for start in range(0, len(words), width)]
