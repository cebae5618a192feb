"""Results stored as `.npz`: plain arrays, marked with their kind and the version of their format."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing
from raytrace.files.other_formats import reader_of_one_format
from raytrace.files.text import check_input

MOST_BYTES = 32_000_000_000

_KIND, _VERSION = "format_kind", "format_version"


class Arrays(dict[str, np.ndarray]):
    """A file's arrays. Asking for one that it lacks is bad input."""

    path: FilePath = ""

    def __missing__(self, name: str) -> np.ndarray:
        raise InputError(f"{self.path}: is incomplete: it has no array {name!r}")

    def checked(self, name: str, kinds: str, *shape: int | None) -> np.ndarray:
        """The array, if its dtype's kind is among `kinds` (such as "iu") and it has this shape. None is any length."""
        array = self[name]
        fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
        if not fits or array.dtype.kind not in kinds:
            raise InputError(f"{self.path}: is damaged: {name!r} cannot be {array.dtype} of shape {array.shape}")
        return array


def write_arrays(path: FilePath, kind: str, version: int, arrays: Mapping[str, Any]) -> None:
    plain = {name: np.asarray(array) for name, array in {**arrays, _KIND: kind, _VERSION: version}.items()}
    if pickled := [name for name, array in plain.items() if array.dtype.hasobject]:
        raise TypeError(f"{pickled} hold Python objects, which only pickle could store")
    with replacing(path) as draft, open(draft, "wb") as file:
        np.savez(file, **plain)  # type: ignore[arg-type]


@reader_of_one_format
def read_arrays(path: FilePath, kind: str, newest: int) -> tuple[int, Arrays]:
    """The format's version and the arrays, of a file that must hold this kind of result."""
    with _opened(path) as archive:
        found = _kind(archive, path)
        if found != kind:
            raise InputError(f"{path}: holds {found}, not {kind}")
        version = int(_array(archive, _VERSION).item())
        if not 1 <= version <= newest:
            raise InputError(f"{path}: has format {version}, and this raytrace reads up to {newest}: upgrade raytrace")
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MOST_BYTES / 1e9:g} GB: store it in parts")
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        arrays = Arrays({name: _array(archive, name) for name in names if name not in (_KIND, _VERSION)})
    arrays.path = path
    return version, arrays


@reader_of_one_format
def kind_of(path: FilePath) -> str:
    with _opened(path) as archive:
        return _kind(archive, path)


def _kind(archive: zipfile.ZipFile, path: FilePath) -> str:
    if f"{_KIND}.npy" not in archive.namelist():
        raise InputError(f"{path}: was not written by raytrace")
    return str(_array(archive, _KIND).item())


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)


@contextmanager
def _opened(path: FilePath) -> Iterator[zipfile.ZipFile]:
    check_input(path)
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except Exception as error:  # zipfile, zlib and numpy's header parser each fail in several ways of their own
        raise InputError(f"{path}: is cut off, damaged or not an .npz file: {error}") from None
