"""Routines only ever run inside kernels, so they need no optimised machine code of their own.

Numba would optimise and assemble each with all its callees, again at every level of calls. Skipping that takes about a
fifth off the first run, and leaves the results and the speed as they are. With an empty cache, the kernels of a
specular trace compile in 45 CPU-seconds in place of 57, and the deepest of them, hidden-surface removal, in 13 in place
of 22 (numba 0.68.1, one run of each). To measure it again, or to do without it, empty `ROUTINE_OPTIONS`.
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
