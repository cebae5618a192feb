"""The numeric variables of a MATLAB file."""

import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import IO

import numpy as np

from raytrace.base.errors import InputError
from raytrace.base.memory import machine_memory
from raytrace.files.text import check_input

_PARSER = Path(__file__).with_name("matlab_parser.py")
_OUT_OF_MEMORY = (12, -9)  # the parser's own status, and the system's when it ends a process for want of memory
_HEADER_BYTES = 128
_HDF5_VERSION = (b"\x00\x02IM", b"\x02\x00MI")  # the header's last bytes, in either byte order
_OTHER_FORMATS = {
    b"\x89HDF": "is plain HDF5, with no MATLAB header",
    b"Octave-1-": "is in Octave's own binary format",
    b"\x1f\x8b": "is compressed with gzip, as by Octave's option -z",
}


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """The numeric arrays by name, from any version up to 7.3. The fields of a struct are named `struct.field`."""
    check_input(path)
    try:
        with open(path, "rb", buffering=0) as file:
            layout = _layout(path, file.read(_HEADER_BYTES))
            file.seek(0)
            return _parsed(path, file, layout)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def _layout(path: Path, header: bytes) -> str:
    """ "hdf5" for version 7.3, and "classic" for the earlier ones."""
    if header.startswith(b"MATLAB 7.3") or header[-4:] in _HDF5_VERSION:
        if find_spec("h5py") is None:
            raise InputError(f"{path}: is a MATLAB 7.3 file, which needs the `matlab` extra: pip install h5py")
        return "hdf5"
    other = next((words for start, words in _OTHER_FORMATS.items() if header.startswith(start)), None)
    if header and header.isascii() and b"\x00" not in header and not header.startswith(b"MATLAB"):
        other = other or "is text, as Octave or the option -ascii writes it"
    if other:
        raise InputError(f"{path}: {other}: load it, and save it again with the option -v7")
    return "classic"


def _parsed(path: Path, file: IO[bytes], layout: str) -> dict[str, np.ndarray]:
    most_bytes = int(machine_memory() / 3)  # the parser holds them too, for a while
    command = [sys.executable, "-P", "-W", "ignore", str(_PARSER), layout, str(most_bytes)]
    environment = os.environ | {"HDF5_PLUGIN_PRELOAD": "::"}  # no file may have a plug-in loaded
    with tempfile.TemporaryFile() as messages:
        with subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=messages, env=environment) as parser:
            assert parser.stdout is not None
            variables = _received(parser.stdout)
        messages.seek(0)
        cause = messages.read().decode(errors="replace").strip().rpartition("\n")[2]
    if parser.returncode in _OUT_OF_MEMORY:
        raise InputError(
            f"{path}: its arrays do not fit in the {most_bytes / 1e9:,.1f} GB that this machine has for them: "
            "save the link's response and its frequencies alone"
        )
    if parser.returncode or variables is None:
        raise InputError(f"{path}: is cut off, damaged or not a MATLAB file{cause and f' ({cause:.100})'}")
    return variables


def _received(pipe: IO[bytes]) -> dict[str, np.ndarray] | None:
    """None if the parser stopped short."""
    stream = SimpleNamespace(read=pipe.read)  # numpy would seek in a real file
    try:
        return {str(name): np.lib.format.read_array(stream) for name in np.lib.format.read_array(stream)}  # type: ignore[arg-type]
    except (ValueError, EOFError):
        return None
