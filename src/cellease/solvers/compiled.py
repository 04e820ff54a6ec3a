"""How every kernel is compiled, and how to keep compiling apart from solving."""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import Lock
from time import perf_counter
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from numba.core import event

from cellease.solvers.cache import checked_cache
from cellease.solvers.subroutines import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing and are lent their arrays, so they run without Numba's reference
# counting, whose atomic operations would cost as much as solving a small slot.
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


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
    return _compiled(function, _OPTIONS)


def inlined_kernel(function: Function) -> Function:
    """Make a kernel that is copied into its callers, where passing its arrays would take long."""
    return _compiled(function, _OPTIONS | {"forceinline": True})


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    checksum = _source_checksum(Path(function.__code__.co_filename))
    function.__qualname__ += f"_{checksum:08x}"  # Numba names its cache files by this.
    compiled = Kernel(function, options)
    with suppress(RuntimeError):  # There is no folder that the cache can be written to.
        compiled._cache = checked_cache(function)
    return cast(Function, compiled)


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
