"""Numbers as spreadsheets and people write them: decimal commas, grouped digits, typographic signs, units."""

import re
from collections.abc import Iterable

_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_TYPOGRAPHY |= {0xFF01 + n: chr(0x21 + n) for n in range(94)}  # the full-width forms of East Asian keyboards
_NUMERAL = re.compile(r"'?([-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?) ?([^\d\s.,+-]\S*)?")
_WITH_POINT = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:\.\d*)?(?:[eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?(?:[eE][-+]?\d+)?")


def split_unit(cell: str) -> tuple[str, str] | None:
    """The numeral and the unit after it (or ""), or None if the cell does not start with a number."""
    match = _NUMERAL.fullmatch(cell.translate(_TYPOGRAPHY).strip())
    return (match[1], (match[2] or "").lower()) if match else None


def readings(numeral: str) -> dict[str, float]:
    """The numeral's value under each decimal mark that makes sense of it: "1,234" has two."""
    found = {}
    if _WITH_POINT.fullmatch(numeral):
        found["."] = float(re.sub("[, ']", "", numeral))
    if _WITH_COMMA.fullmatch(numeral):
        found[","] = float(re.sub("[. ']", "", numeral).replace(",", "."))
    return found


def is_number(cell: str) -> bool:
    parts = split_unit(cell)
    return bool(parts and readings(parts[0]))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that settles numerals such as "1,234" in this file, or None if the file does not show it."""
    marks: set[str] = set()
    doubtful = set()
    for cell in cells:
        parts = split_unit(cell)
        found = readings(parts[0]) if parts else {}
        if len(found) == 1:
            marks.update(found)
        elif parts and len(set(found.values())) == 2:
            doubtful.add("," if "," in parts[0] else ".")
    if marks:
        return marks.pop() if len(marks) == 1 else None
    if "," not in doubtful:
        return "."
    return "," if doubtful == {","} and delimiter == ";" else None
