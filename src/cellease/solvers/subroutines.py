"""Compile a kernel that another kernel calls as a mere subroutine of its caller.

Numba would make each such kernel a whole program: with a wrapper for calls from Python, optimised,
turned into machine code and written to disk. Each caller would then optimise it once more. That is
most of the time of compiling. A subroutine is only translated, and the kernel that Python
calls optimises all of its subroutines once.
"""

import inspect
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.core.extending import intrinsic

_Library: Any = codegen.JITCodeLibrary  # Numba gives these no types.
_Dispatcher: Any = registry.CPUDispatcher
_numba: Any = compiler


class _SubroutineCode(_Library):  # type: ignore[misc]
    """LLVM code that is only ever linked into other code."""

    def _optimize_functions(self, _: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Kernel(_Dispatcher):  # type: ignore[misc]
    """A function that Python calls as compiled code, and that kernels call as a subroutine."""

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
