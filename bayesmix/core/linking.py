"""A numba pipeline for subroutines, which leaves their machine code to the kernels that call them.

numba optimises and assembles each function together with all that it calls, so the code at the
bottom of a chain of five calls is built five times. Python never calls a subroutine, and only the
last of those builds is ever run.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This rests on numba's private methods, so a version that has not been tested goes its own way.
_NEWEST_TESTED = (0, 68)


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        code = self._get_module_for_linking()  # which keeps it for the callers
        # numba writes to each function's environment, so those alone must have an address.
        environments = (str(v) for v in code.global_variables if "NumbaEnv" in v.name)
        self._final_module = llvm.parse_assembly("\n".join(environments))
        super()._finalize_final_module()


class _LinkOnly(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _LinkOnlyLibrary(
            self.state.targetctx.codegen(), self.state.func_id.func_qualname
        )
        return super().define_pipelines()


PIPELINE = _LinkOnly if numba.version_info.short <= _NEWEST_TESTED else Compiler
