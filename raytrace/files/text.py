"""Reading a file's bytes, and decoding text however it was saved."""

import codecs
import os
import re

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.files.overwrite_guard import refuse_if_output

MOST_BYTES = 1_000_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that UTF-8 could not decode
_STRAY_IN_A_RUN = re.compile("[^\x00-\x7f][\udc80-\udcff]|[\udc80-\udcff][^\x00-\x7f]")
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "cp936", "cp949", "cp950"]


def check_input(path: FilePath) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file is given by its path, not {path!r:.60}")
    refuse_if_output(path)


def read_bytes(path: FilePath, most: int = MOST_BYTES) -> bytes:
    check_input(path)
    try:
        size = os.stat(path).st_size
        if size <= most:
            with open(path, "rb") as file:
                data = file.read(size or most + 1)  # a pipe has no size
            size = len(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if size > most:
        raise InputError(f"{path}: is larger than the limit of {most / 1e6:,g} MB: crop it or split it")
    return data


def read_text(path: FilePath, most: int = MOST_BYTES) -> str:
    """The file's text, with no byte-order mark and with "\\n" ending its lines."""
    return decode(read_bytes(path, most), path)


def decode(data: bytes, path: FilePath) -> str:
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8"):
            raise InputError(f"{path}: is cut off or damaged: byte {error.start} is not valid {encoding}") from None
        text = _decode_mixed(data, path, error.start) or _decode_code_page(data, path)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > 2 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 2 * odd.count(0):
        return "utf-16-be"
    return None


def _decode_mixed(data: bytes, path: FilePath, first_stray: int) -> str | None:
    """UTF-8 with a few bytes from a Windows editor in it. None if the strays outnumber the letters that are sound."""
    text = data.decode("utf-8", errors="surrogateescape")
    sample = text[: first_stray + 1_000_000]
    strays = len(_STRAY.findall(sample))
    sound = len(sample) - len(sample.encode("ascii", errors="ignore")) - strays
    # Text in an East Asian code page has runs of strays, with pairs between them that are sound by chance.
    is_mixed = sound > 0 and (strays == 1 or sound >= 4 * strays or not _STRAY_IN_A_RUN.search(sample))
    if not is_mixed and not data.startswith(codecs.BOM_UTF8):
        return None
    line = data.count(b"\n", 0, first_stray) + 1
    warn(f"{path}, line {line}: has a byte that is not UTF-8, as the rest is: it is read as Windows-1252")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)


def _decode_code_page(data: bytes, path: FilePath) -> str:
    """Western Windows text has its accented letters among plain ones; other scripts have theirs in long runs."""
    sample = data[:1_000_000]
    runs = bytes(byte > 127 for byte in sample)
    if b"\x00" not in sample and b"\x01\x01\x01\x01" in runs:
        import charset_normalizer

        if match := charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best():
            message = f"{path}: is not UTF-8, and was read as {match.encoding}: if names look wrong, save it as UTF-8"
            warn(message)
            return data.decode(match.encoding, errors="replace")
    note(f"{path}: is not UTF-8, and was read as Windows-1252")
    return data.decode("cp1252", errors="replace")
