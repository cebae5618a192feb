"""The columns that a reader wants, and the headers that name them."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

# From a number in one unit to the wanted one: a factor, or a function of an array, as from watts to dBm.
Conversion = float | Callable[[np.ndarray], np.ndarray]

_LONGEST_HEADER = 80
_BRACKETED_UNIT = re.compile(r"(.*?)[(\[{【]([^()\[\]{}【】]*)[)\]}】]\W*")
_SUFFIXED_UNIT = re.compile(r"(.+?)(?: in |[\s_/,.-]+)([^\W_]+)")


class Column(NamedTuple):
    """A wanted column. Headers match its name or an alias, whatever their case, spaces and punctuation."""

    aliases: Sequence[str] = ()  # in order of preference, where a file has several
    # By lower-case unit. The first with a factor of 1 serves where none is given. Without any, a unit is passed over.
    units: Mapping[str, Conversion] | None = None
    required: bool = True
    text: bool = False
    blanks: bool = False  # whether a cell may be empty or "N/A", which gives NaN
    unless: Sequence[Sequence[str]] = ()  # it is not read if the file has all the columns of one of these groups
    doubtful_unit: bool = False  # whether other units are so common that taking the usual one deserves a warning

    @property
    def usual_unit(self) -> str:
        return next((unit for unit, factor in (self.units or {}).items() if factor == 1), "")


class Place(NamedTuple):
    position: int
    header: str
    unit: str


@lru_cache(maxsize=4096)
def plain(word: str) -> str:
    return re.sub(r"[\W_]+", "", word.casefold())


def plain_unit(written: str) -> str:
    """Empty for a dash, which is how a row of units says that a column has none."""
    unit = unicodedata.normalize("NFKC", written.replace("º", "°")).casefold().strip("()[]-– ")
    return re.sub(r"^d ?b ?", "db", unit)


def places_in(cells: Sequence[str], wanted: Mapping[str, Column]) -> dict[str, list[Place]]:
    """For each column that the row names, the cells that name it best."""
    named = [(position, cell) for position, cell in enumerate(cells) if 0 < len(cell) < _LONGEST_HEADER]
    headers = [(position, cell, _forms(cell)) for position, cell in named if any(map(str.isalpha, cell))]
    found = {}
    for name, column in wanted.items() if headers else ():
        ranks = {plain(alias): rank for rank, alias in reversed(list(enumerate((name, *column.aliases))))}
        matches = [(match, at, cell) for at, cell, forms in headers if (match := _match(forms, ranks, column))]
        if matches:
            best = min(rank for (rank, _), _, _ in matches)
            found[name] = [Place(at, cell, unit) for (rank, unit), at, cell in matches if rank == best]
    return found


class _Forms(NamedTuple):
    """A header as a whole, and as a name and a unit."""

    whole: str
    stem: str
    unit: str
    is_bracketed: bool


@lru_cache(maxsize=4096)
def _forms(header: str) -> _Forms:
    header = unicodedata.normalize("NFKC", header.replace("º", "°")).casefold()
    bracketed = _BRACKETED_UNIT.fullmatch(header)
    split = bracketed or _SUFFIXED_UNIT.fullmatch(header)
    stem, unit = (plain(split[1]), plain_unit(split[2])) if split else ("", "")
    return _Forms(plain(header), stem, unit, bool(bracketed))


def _match(forms: _Forms, ranks: Mapping[str, int], column: Column) -> tuple[int, str] | None:
    """How far down the column's names this header stands, and the unit that it gives."""
    units = column.units or {}
    if "db" in units and forms.whole in ranks and forms.whole.startswith("db"):  # as in HFSS's "dB(GainTotal)"
        return ranks[forms.whole], "db"
    for unit in (forms.unit, forms.unit.removesuffix(".")):  # as in "[deg.]"
        if forms.stem in ranks and unit in units:
            return ranks[forms.stem], unit
    if forms.whole in ranks:
        return ranks[forms.whole], ""
    if forms.stem in ranks and forms.is_bracketed:  # an unknown unit, which is refused once the column is read
        return ranks[forms.stem], forms.unit
    for unit in units:  # as in "powerDbm"
        stem = forms.whole.removesuffix(unit)
        if len(stem) > 2 and stem in ranks:
            return ranks[stem], unit
    return None
