"""The decorators that turn functions into machine code, and the cache that keeps it."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from geometry.jit.linking import ROUTINE_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one row of a structured array

_HOME = Path(__file__).resolve().parents[2]
_OWN_IMPORT = re.compile(rb"^from ((?:geometry|materials|diffraction|raytrace)\.[\w.]+) import", re.MULTILINE)


@cache
def _source(file: Path) -> tuple[bytes, list[Path]]:
    text = file.read_bytes()
    imported = [_HOME / (name.decode().replace(".", "/") + ".py") for name in _OWN_IMPORT.findall(text)]
    return hashlib.sha256(text).digest(), [other for other in imported if other.is_file()]


@cache
def source_stamp(file: Path) -> str:
    """A digest of `file` and of every module of ours that it imports from, however indirectly."""
    reached = [file]
    for current in reached:
        reached += [other for other in _source(current)[1] if other not in reached]
    return hashlib.sha256(b"".join(sorted(_source(each)[0] for each in reached))).hexdigest()


@cache
def _announce_compiling() -> None:
    print("raytrace: compiling for this machine. This takes about a minute, and happens once.", file=sys.stderr)


class _DeepCache(FunctionCache):
    """Numba's own cache looks at a kernel's file alone, and so misses a change in a callee elsewhere."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_stamp(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce_compiling()
        return compiled


def _compile(function: Function, allocates: bool) -> Function:
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)(function)  # type: ignore[call-overload]
    try:
        dispatcher._cache = _DeepCache(function)
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        _announce_compiling()
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A cached entry point that frees the GIL. It cannot allocate, and so pays for no reference counting."""
    return _compile(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may create arrays."""
    return _compile(function, allocates=True)


def routine(function: Function) -> Function:
    """A function that kernels call. Called from Python, it runs as plain Python."""
    return cast(Function, register_jitable(error_model="numpy", **ROUTINE_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `routine` that is always merged into its caller."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True, **ROUTINE_OPTIONS)(function))
