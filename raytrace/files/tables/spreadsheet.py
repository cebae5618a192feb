"""Workbooks of Excel and LibreOffice, as the text that saving each sheet with tabs would give."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError

MOST_SECONDS = 300

_PARSER = Path(__file__).with_name("spreadsheet_parser.py")
_EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKS = (b"xl/workbook.", b"opendocument.spreadsheet", "Workbook".encode("utf-16-le"))


def is_workbook(path: FilePath, data: bytes) -> bool:
    """By its content, since some programs give text the extension .xls."""
    if not data.startswith((_ZIP, _COMPOUND_FILE)):
        return False
    return Path(path).suffix.lower() in _EXTENSIONS or any(mark in data for mark in _MARKS)


def sheets_of(path: FilePath, data: bytes) -> dict[str, str]:
    """The text of each sheet that has any, by its name. Hidden sheets come last, and a line's number is its row's."""
    if data.startswith(_COMPOUND_FILE) and "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{path}: is locked with a password: save it without one")
    command = [sys.executable, "-P", "-W", "ignore", str(_PARSER)]
    try:
        parsed = subprocess.run(command, input=data, capture_output=True, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(f"{path}: takes over the limit of {MOST_SECONDS} s to read: save the sheet as CSV") from None
    if parsed.returncode:
        raise InputError(f"{path}: {_cause(parsed.stderr.decode(errors='replace'))}")
    texts = {name: _as_text(rows) for name, rows in json.loads(parsed.stdout)}
    return {name: text for name, text in texts.items() if text.strip()}


def _cause(said: str) -> str:
    if "ModuleNotFoundError" in said:
        return "a spreadsheet needs python-calamine: run `pip install python-calamine`"
    if any(words in said for words in ("memory allocation", "MemoryError", "limit exceeded")):
        return "has a sheet too large to hold, as with a stray cell far from the rest: save the table as CSV"
    last = said.strip().rpartition("\n")[2].rpartition("Error: ")[2]
    return f"is cut off, damaged or not a spreadsheet ({last[:100]})"


def _as_text(rows: list[list[Any]]) -> str:
    lines = [[_cell(value) for value in row] for row in rows]
    if not any(cell for row in lines for cell in row[1:]):  # a CSV file that was opened with the wrong delimiter
        return "\n".join("".join(row) for row in lines)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(lines)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).replace("\0", "").split())
