"""Users' names, made fit to label a picture or a table."""

from collections.abc import Sequence
from typing import Any


def shortened(text: str, longest: int = 28) -> str:
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def masts_of(positions: Any, names: Sequence[str]) -> dict[tuple[float, ...], str]:
    """One label for each place, which the sectors of a mast share."""
    masts: dict[tuple[float, ...], list[str]] = {}
    for position, name in zip(positions.round(2).tolist(), names, strict=True):
        masts.setdefault(tuple(position), []).append(name)
    return {place: ", ".join(filter(None, sectors)) for place, sectors in masts.items()}
