"""A compiler for steps, which only ever run inlined in a kernel.

numba would optimize each step with all that it calls, and make machine code of it. The innermost steps would then be
optimized again at every level above them. Here that is done once, in the kernel.
"""

from __future__ import annotations

from functools import cache
from typing import Any

_HOOKS = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")


@cache
def step_pipeline() -> dict[str, Any]:
    """The option of njit that chooses it. The hooks are private: without them numba compiles as usual, only slower."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}
    if not (all(hasattr(JITCodeLibrary, name) for name in _HOOKS) and hasattr(Compiler, "compile_extra")):
        return {}

    class StepLibrary(JITCodeLibrary):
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
            self.state.library = StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": StepCompiler}
