"""Which transmitter each row of a drive test is about."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, suggestion
from raytrace.base.warn import warn
from raytrace.files.csv_reader import Column, Table
from raytrace.files.tables.numbers import BLANKS
from raytrace.scene.load.radios import IDENTITY_COLUMNS
from raytrace.scene.parts.radio import Radio

NONE = -1
SOURCE_COLUMNS = {
    "tx": Column(("transmitter", "cell name", "cell", "sector", "site", "site name"), required=False, text=True),
    **IDENTITY_COLUMNS,
    "carrier": Column(("earfcn", "arfcn", "nr arfcn", "channel", "band", "frequency"), required=False, text=True),
}

Identities = Sequence[Sequence[tuple[str, str]]]  # each transmitter's, such as [("pci", "101")]


def sources_of(table: Table, path: FilePath, radios: Sequence[Radio], identities: Identities) -> np.ndarray:
    """Each row's transmitter, by its number; NONE for a row of another cell."""
    words = {name: [_loose(cell) for cell in table[name]] for name in SOURCE_COLUMNS if name in table}
    known = {name: _known(name, radios, identities) for name in words if name != "carrier"}
    matches = {name: np.array([known[name].get(word, NONE) for word in words[name]]) for name in known}
    best = max(matches, key=lambda name: (matches[name] != NONE).sum(), default=None)
    has_own_numbers = any(name in words for each in identities for name, _ in each)
    if best == "tx" and (matches[best] != NONE).all():
        sources = matches[best]
    elif best not in (None, "tx") and (matches[str(best)] != NONE).any():
        sources = matches[str(best)]
    elif len(radios) == 1 and not has_own_numbers and all(len(set(words[name]) - BLANKS) < 2 for name in known):
        sources = np.zeros(len(table.lines), int)
    elif best == "tx" and (len(radios) > 1 or len(set(words["tx"])) > 1):
        row = int(np.argmax(matches["tx"] == NONE))
        cause = f"no one transmitter is named {table['tx'][row]!r}: {suggestion(words['tx'][row], known['tx'])}"
        raise InputError(f"{path}, line {table.lines[row]}: {cause}")
    else:
        raise InputError(f"{path}: {_unmatched(table, {name: words[name] for name in known}, len(radios))}")
    _warn_of_pooling(table, path, words, sources, radios)
    return sources


def _known(column: str, radios: Sequence[Radio], identities: Identities) -> dict[str, int]:
    """The words that mean one transmitter each in this column."""
    own = [dict(each).get(column) for each in identities]
    names = [_loose(word or "") for word in own] if any(own) else [_loose(radio.name) for radio in radios]
    known = {name: n for n, name in enumerate(names) if name and names.count(name) == 1}
    # Beside names such as "1", a number from 0 would be ambiguous; and a cell's number is never its place in a list.
    if column == "tx" and not any(map(str.isdecimal, known)):
        known |= {str(n): n for n in range(len(radios))}
    return known


def _unmatched(table: Table, words: dict[str, list[str]], transmitters: int) -> str:
    if not words:
        return f"there are {transmitters} transmitters: add a column tx with each row's name"
    name = max(words, key=lambda name: len(set(words[name])))
    header = table.headers[name]
    return (
        f"the values of {header} ({_listed(words[name])}) match no one transmitter: give the table of sites "
        f"a column {header}, or keep the rows of one cell for one transmitter"
    )


def _warn_of_pooling(
    table: Table, path: FilePath, words: dict[str, list[str]], sources: np.ndarray, radios: Sequence[Radio]
) -> None:
    for name in sorted(words.keys() - {"tx"}):
        heard: dict[int, set[str]] = {}
        for source, word in set(zip(sources.tolist(), words[name], strict=True)):
            if source != NONE and word not in BLANKS:
                heard.setdefault(source, set()).add(word)
        for source in sorted(source for source, values in heard.items() if len(values) > 1)[:1]:
            warn(
                f"{path}: the rows of {radios[source].name or 'the transmitter'} have several values of "
                f"{table.headers[name]} ({_listed(list(heard[source]))}), and are fitted as one"
            )


def _listed(words: Sequence[str]) -> str:
    distinct = sorted(set(words) - BLANKS)
    return ", ".join(word[:20] for word in distinct[:8]) + (", ..." if len(distinct) > 8 else "")


def _loose(name: str) -> str:
    """A spreadsheet writes 7 as 7.0 in a column with gaps, and a logger as 007."""
    word = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0)?", word)
    return whole[1] if whole else word
