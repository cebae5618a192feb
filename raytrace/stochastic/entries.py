"""The named numbers of a model, as its table prints them and its file holds them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from raytrace.base.checks import keyed_table, number
from raytrace.base.errors import InputError

FARTHEST = 1e6  # metres, of a correlation distance


class Entry(NamedTuple):
    name: str
    meaning: str
    low: float
    high: float


LOSS = (
    Entry("loss_at_1m_db", "path loss at 1 m", -300, 500),
    Entry("loss_exponent", "exponent of the path loss", -50, 50),
)
XPR = (
    Entry("xpr_mean_db", "cross-polarisation ratio, mean", -100, 100),
    Entry("xpr_deviation_db", "its deviation", 0, 100),
)
CLUSTER_DISTANCE = Entry("cluster_distance", "correlation distance of the clusters and of XPR (m)", 0, FARTHEST)


def checked_values(given: Any, entries: Sequence[Entry]) -> dict[str, float]:
    """Every entry's value, from a table that has these and no others."""
    table = keyed_table(given, [entry.name for entry in entries])
    if missing := [entry.name for entry in entries if entry.name not in table]:
        raise InputError(f"lacks {', '.join(missing[:6])}{' and more' * (len(missing) > 6)}")
    return {entry.name: number(table[entry.name], entry.name, entry.low, entry.high) for entry in entries}


class ParameterTable(dict[str, dict[str, float]]):
    """A model's numbers, by column and then by name. It prints as a table, and `pandas.DataFrame` takes it."""

    def __init__(self, columns: Mapping[str, dict[str, float]], meanings: Mapping[str, str]) -> None:
        super().__init__(columns)
        self._meanings = dict(meanings)

    def __repr__(self) -> str:
        rows = [("", list(self), "")]
        for name, meaning in self._meanings.items():
            cells = [f"{column[name]:.4g}" if name in column else "-" for column in self.values()]
            rows.append((name, cells, meaning))
        width = max(len(name) for name in self._meanings)
        return "\n".join(
            f"{name:{width}}{''.join(f'{cell:>11}' for cell in cells)}  {meaning}".rstrip()
            for name, cells, meaning in rows
        )
