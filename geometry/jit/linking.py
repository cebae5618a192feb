"""Routines only ever run inside kernels, so they need no optimised machine code of their own.

Numba would optimise and assemble each with all its callees, again at every level of calls. Skipping that cuts the
CPU time of a first `raytrace trace office`, with an empty cache, from 58 s to 45 s (numba 0.68, one run of each).
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _RoutineCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


# This leans on numba's internals, so a release that it was not tried with takes the slower way.
ROUTINE_OPTIONS = {"pipeline_class": _RoutineCompiler} if numba.__version__.startswith("0.68.") else {}
