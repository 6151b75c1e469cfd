"""A compiler for steps, which only ever run inlined in a kernel.

numba would optimize each step with all that it calls, and make machine code of it. The innermost steps would then be
optimized again at every level above them. Here that is done once, in the kernel.
"""

from __future__ import annotations

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_HOOKS = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")


class _StepLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # it keeps a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # gets no machine code
        super()._finalize_final_module()


class StepCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        # The hooks are not public. A numba without them compiles as usual, to the same results.
        if all(hasattr(JITCodeLibrary, name) for name in _HOOKS):
            self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
