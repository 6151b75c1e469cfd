"""A compiler for steps, which only ever run inlined in a kernel.

numba would optimize each step with all that it calls, and make machine code of it. The innermost steps would then be
optimized again at every level above them. Here that is done once, in the kernel.
"""

from __future__ import annotations

from functools import cache
from typing import Any

_HOOKS = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")


def pass_tuples_whole() -> None:
    """numba passes a named tuple as all the numbers of all its arrays. As one value, it is quicker to compile."""
    from numba import types
    from numba.extending import models, register_model

    class Whole(models.TupleModel):
        def get_argument_type(self) -> Any:
            return self.get_value_type()

        def as_argument(self, builder: Any, value: Any) -> Any:
            return value

        from_argument = as_argument

    @register_model(types.NamedTuple)
    def model(manager: Any, kind: Any) -> Any:
        ours = kind.instance_class.__module__.startswith(__name__.partition(".core.")[0] + ".core.")
        return (Whole if ours else models.TupleModel)(manager, kind)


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
