"""The decorators that turn functions into machine code, and the cache that keeps it."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from geometry.jit.linking import ROUTINE_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one row of a structured array

_HOME = Path(__file__).resolve().parents[2]
_OWN_PACKAGES = ("geometry", "materials", "diffraction", "raytrace")
# Matching lines takes a small part of the time that parsing each file would add to every start.
_IMPORT = re.compile(
    r"^ *(?:from (?P<source>[\w.]+) import (?P<names>\([^)]*\)|.*)|import (?P<whole>[\w.]+))", re.MULTILINE
)


def _imported_modules(text: str) -> Iterator[str]:
    """The dotted names of the modules of ours that a source text imports, or imports from."""
    for statement in _IMPORT.finditer(text):
        source = statement["source"] or statement["whole"]
        package = source.split(".")[0]
        if package and package not in _OWN_PACKAGES:  # a relative import names no package
            continue
        if package and statement["names"] and _HOME.joinpath(*source.split(".")).is_dir():
            names = re.sub(r"#.*|\bas \w+", "", statement["names"])
            yield from (f"{source}.{name}" for name in re.findall(r"\w+|\*", names))
        else:
            yield source


def _file_of(module: str, importer: Path) -> Path:
    file = _HOME / (module.replace(".", "/") + ".py")
    if module.startswith(".") or not file.is_file():
        raise ImportError(
            f"{importer}: the cache of kernels cannot follow the import of {module!r} to a file, "
            "and would miss changes to it. Write `from package.module import name`."
        )
    return file


@cache
def _digest_and_imports(file: Path) -> tuple[bytes, list[Path]]:
    text = file.read_bytes()
    return hashlib.sha256(text).digest(), [_file_of(module, file) for module in _imported_modules(text.decode())]


@cache
def source_stamp(file: Path) -> str:
    """A digest of `file` and of every module of ours that it imports from, however indirectly."""
    reached, digests = [file], []
    for current in reached:
        digest, imports = _digest_and_imports(current)
        digests.append(digest)
        for imported in imports:
            if imported not in reached:
                reached.append(imported)
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


@cache
def _announce_compiling() -> None:
    print("raytrace: compiling for this machine. This takes a few minutes, and happens once.", file=sys.stderr)


class _DeepCache(FunctionCache):
    """Numba's own cache looks at a kernel's file alone, and so misses a change in a callee elsewhere.

    Nor does it tell code with bounds checks (NUMBA_BOUNDSCHECK=1) from code without.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_stamp(Path(function.__code__.co_filename))

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), bool(config.BOUNDSCHECK)  # type: ignore[attr-defined]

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
