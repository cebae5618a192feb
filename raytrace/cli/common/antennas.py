"""An antenna typed on the command line: its pattern, then the keys of a scene file, as in `tr38901,tilt_deg=6`."""

import re
import tomllib
from typing import Any

from raytrace.antennas.antenna import Radiator
from raytrace.antennas.from_table import antenna_from_table
from raytrace.base.errors import InputError, located


def antenna_of(text: str, flag: str) -> Radiator:
    pattern, *words = re.split(r"(?:^|[,\s]+)(\w+)\s*=\s*", text.strip())
    with located(f"{flag} {text}"):
        if not pattern and not words:
            raise InputError("needs a pattern's name or a file")
        table = {key: _value(word) for key, word in zip(words[::2], words[1::2], strict=True)}
        return antenna_from_table(({"pattern": pattern} if pattern else {}) | table)


def _value(word: str) -> Any:
    try:
        return float(word) if "." in word else int(word)
    except ValueError:
        pass
    try:
        return tomllib.loads(f"value = {word}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return word
