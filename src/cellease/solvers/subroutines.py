"""Compile a kernel that another kernel calls as a mere subroutine of its caller.

Numba would make each such kernel a whole program: with a wrapper for calls from Python, optimised,
turned into machine code and written to disk. Each caller would then optimise it once more. That is
most of the time of compiling. A subroutine is only translated, and the kernel that Python
calls optimises all of its subroutines once.
"""

import atexit
import inspect
import subprocess
import sys
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.extending import intrinsic

from cellease.solvers.cache import is_empty

_Library: Any = codegen.JITCodeLibrary  # Numba gives these no types.
_Dispatcher: Any = registry.CPUDispatcher
_numba: Any = compiler

# Kernels allocate nothing and are lent their arrays, so they run without Numba's reference
# counting, whose atomic operations would cost as much as solving a small slot.
_OPTIONS = {"nopython": True, "_nrt": False, "no_cfunc_wrapper": True}


class _SubroutineCode(_Library):  # type: ignore[misc]
    """LLVM code that is only ever linked into other code."""

    def _optimize_functions(self, _: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(_Library):  # type: ignore[misc]
    """LLVM code that is optimised once. Numba's earlier passes only serve its reference counts."""

    def _optimize_functions(self, _: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Compiler(_numba.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _KernelCode(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class SubroutineDispatcher(_Dispatcher):  # type: ignore[misc]
    """A function that Python calls as compiled code, and that kernels call as a subroutine."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=_OPTIONS | options, pipeline_class=_Compiler)
        self._helper: subprocess.Popen[bytes] | None = None

    def compile_in_another_process(self, script: str) -> None:
        """Unless the kernel is in the cache, run a script that calls it and so puts it there."""
        if self._helper or self.overloads or not is_empty(self._cache):
            return
        command, quiet = [sys.executable, "-P", "-c", script], subprocess.DEVNULL
        self._helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
        atexit.register(self._helper.kill)

    def compile(self, signature: Any) -> Any:
        """Load or compile the kernel, once any other process has finished with it."""
        with global_compiler_lock:  # So that the wait counts as compiling, and not as solving.
            if self._helper:
                self._helper.wait()
            return super().compile(signature)

    @cached_property
    def _numba_type_(self) -> Any:
        """The type that Numba gives this function where it meets it in a kernel."""
        parameters = inspect.signature(self.py_func)

        def type_call(_: object, *given: Any, **named: Any) -> tuple[Any, Callable[..., Any]]:
            # Without this, each constant argument would get a copy of the subroutine.
            arguments = tuple(map(types.unliteral, parameters.bind(*given, **named).args))
            return subroutine(arguments)

        subroutine = cache(self._subroutine)
        first = inspect.Parameter("_typing_context", inspect.Parameter.POSITIONAL_ONLY)
        signature = inspect.Signature([first, *parameters.parameters.values()])
        type_call.__name__, type_call.__dict__["__signature__"] = self.__name__, signature
        self._call = intrinsic(type_call)
        self.typingctx.refresh()
        return self.typingctx.resolve_value_type(self._call)

    def _subroutine(self, arguments: tuple[Any, ...]) -> tuple[Any, Callable[..., Any]]:
        """Translate the function for these types. Return its signature, and what emits a call."""
        flags, target = _numba.Flags(), self.targetctx
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        code = _SubroutineCode(target.codegen(), self.__name__)
        result = _numba.compile_extra(
            self.typingctx, target, self.py_func, arguments, None, flags, {}, code
        )

        def emit_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([code])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, emit_call
