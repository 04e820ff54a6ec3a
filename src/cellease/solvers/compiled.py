"""How every kernel is compiled, and how to keep compiling apart from solving.

Only `subroutines` and `cache` build on Numba's private parts, and either may fail with a new
release. Without the first, stock Numba compiles the kernels. Without the second, nothing is cached,
since Numba's own cache could serve stale or damaged code.
"""

import inspect
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from threading import Lock
from time import perf_counter
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event
from numba.extending import typeof_impl

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_IS_INTERPRETED = bool(vars(config)["DISABLE_JIT"])
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from cellease\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source_checksum(path: Path) -> int:
    """Return a checksum of a module, and of all source that its kernels may be made from.

    Numba itself watches only a kernel's own file. After an upgrade it would run stale code for the
    kernels that one calls, or fail on a cached type that has since been renamed.
    """
    source = path.read_bytes()
    checksum = zlib.crc32(source)
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.decode().split("."))
        inner = [base / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        for imported in inner if base.is_dir() else [base.with_suffix(".py")]:
            if _is_part_of_kernels(imported):
                checksum = zlib.crc32(_source_checksum(imported).to_bytes(4), checksum)
    return checksum


@cache
def _is_part_of_kernels(path: Path) -> bool:
    """Kernels may take functions, types and constants only from modules of which this is true."""
    if not path.is_file():
        return False
    return path.is_relative_to(_PACKAGE / "solvers") or b"solvers.compiled" in path.read_bytes()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk where that is possible."""
    return cast(Function, Kernel(function, _OPTIONS))


def inlined_kernel(function: Function) -> Function:
    """Make a kernel that is copied into its callers, where passing its arrays would take long."""
    return cast(Function, Kernel(function, _OPTIONS | {"forceinline": True}))


class Kernel:
    """A compiled function. Once one kernel has needed stock Numba, all use it."""

    uses_stock_numba = _IS_INTERPRETED

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options
        self._checksum = _source_checksum(Path(function.__code__.co_filename))
        try:
            from cellease.solvers.subroutines import SubroutineDispatcher

            self._own = self._cached(SubroutineDispatcher, "")
        except Exception as error:
            _use_stock_numba(error)

    @property
    def dispatcher(self) -> Any:
        """What compiles and runs the function."""
        return self._stock if Kernel.uses_stock_numba else self._own

    def __call__(self, *given: Any, **named: Any) -> Any:
        """Run the function. If it cannot be compiled with subroutines, try stock Numba."""
        if Kernel.uses_stock_numba:
            return self._stock(*given, **named)
        try:
            return self._own(*given, **named)
        except Exception as error:
            if self._is_compiled_for(given, named):  # It has run, and must not run twice.
                raise
            _use_stock_numba(error)
        return self._stock(*given, **named)

    def _is_compiled_for(self, given: tuple[Any, ...], named: dict[str, Any]) -> bool:
        arguments = inspect.signature(self._function).bind(*given, **named).args
        types = tuple(map(numba.typeof, arguments))
        return any(known[: len(types)] == types for known in self._own.signatures)

    def compile_in_another_process(self, caller: Callable[[], None]) -> None:
        """Unless the kernel is in the cache, have another process run a function that calls it.

        Numba compiles one kernel at a time in a process. If the other process fails, the kernel is
        compiled here as usual.
        """
        script = f"from {caller.__module__} import {caller.__name__} as call; call()"
        with suppress(Exception):  # Stock Numba cannot do this.
            self.dispatcher.compile_in_another_process(script)

    @cached_property
    def _stock(self) -> Any:
        if _IS_INTERPRETED:  # Kernels rely on integers that wrap around, as compiled ones do.
            return np.errstate(all="ignore")(self._function)
        return self._cached(lambda function, options: numba.njit(**options)(function), "_stock")

    def _cached(self, dispatcher_of: Callable[..., Any], suffix: str) -> Any:
        """Return a dispatcher for a copy of the function, whose name names its cache files."""
        source = self._function
        copy = FunctionType(
            source.__code__, source.__globals__, None, source.__defaults__, source.__closure__
        )
        copy.__qualname__ += f"_{self._checksum:08x}{suffix}"
        dispatcher = dispatcher_of(copy, self._options)
        with suppress(Exception):  # No folder can be written to, or Numba's cache has changed.
            from cellease.solvers.cache import CheckedCache

            dispatcher._cache = CheckedCache(copy, self._checksum)
        return dispatcher


def _use_stock_numba(cause: Exception) -> None:
    if not Kernel.uses_stock_numba:
        warnings.warn(
            f"cellease's own way of compiling fails with Numba {numba.__version__} "
            f"({type(cause).__name__}), so it uses Numba's, which is slower",
            RuntimeWarning,
            stacklevel=1,
        )
    Kernel.uses_stock_numba = True


@typeof_impl.register(Kernel)
def _type_of_kernel(called: Kernel, context: object) -> Any:
    """Return the type of a kernel that another kernel calls."""
    return typeof_impl(called.dispatcher, context)


class _FirstCompile(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled, and not when all come from the cache."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield


class _Compiler(event.Listener):
    """Adds up the time that any thread spends compiling kernels or loading them from the cache."""

    def __init__(self) -> None:
        self.seconds, self._waiting, self._since, self._lock = 0.0, 0, 0.0, Lock()

    def on_start(self, _: object) -> None:
        with self._lock:
            self._since = self._since if self._waiting else perf_counter()
            self._waiting += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._waiting -= 1
            self.seconds += 0.0 if self._waiting else perf_counter() - self._since


_COMPILER = _Compiler()
event.register("numba:compiler_lock", _COMPILER)  # type: ignore[no-untyped-call]


@contextmanager
def stopwatch() -> Iterator[SimpleNamespace]:
    """Yield an object whose `seconds` are afterwards the time taken, less that of compiling."""
    watch, started = SimpleNamespace(seconds=0.0), perf_counter() - _COMPILER.seconds
    yield watch
    watch.seconds = max(0.0, perf_counter() - _COMPILER.seconds - started)
