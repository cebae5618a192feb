"""The numeric variables of a MATLAB file."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np

from raytrace.base.errors import InputError
from raytrace.files.text import read_bytes

_PARSER = Path(__file__).with_name("matlab_parser.py")


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """By name. The fields of a struct are named `struct.field`."""
    data = read_bytes(path)
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(f"{path}: is HDF5 or Octave's text: save it again with the option -v7")
    parsed = subprocess.run([sys.executable, "-P", "-W", "ignore", _PARSER], input=data, capture_output=True)
    if parsed.returncode:
        cause = parsed.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"{path}: is cut off, damaged or not a MATLAB file{cause and f' ({cause:.100})'}")
    stream = io.BytesIO(parsed.stdout)
    return {str(name): np.load(stream) for name in np.load(stream)}
