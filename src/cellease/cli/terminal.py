"""What every command does with errors, warnings and long waits."""

import io
import json
import os
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import typer

from cellease.errors import AuditError, InputError, InputWarning

_QUIET_SECONDS = 1.0  # Shorter work shows no progress.
_LOG_SECONDS = 15.0  # Between lines of progress, where there is no terminal to draw a bar on.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: object) -> None:
    """Print a result to standard output. Control characters in names are escaped."""
    print(_harmless(text))


def tell(text: object) -> None:
    """Print a message to standard error."""
    print(_harmless(text), file=sys.stderr, flush=True)


def show(text: object, record: Any, as_json: bool, paths: Sequence[Path] = ()) -> None:
    """Print a result as text, with where its files are, or as JSON."""
    if as_json:
        print(json.dumps(record, indent=2, default=str))
        return
    say(text)
    if paths:
        say(f"\nWritten to {paths[0].parent}: {', '.join(path.name for path in paths)}")


def _harmless(text: object) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))


@contextmanager
def plain_messages(on_interrupt: str = "stopped; earlier results are unchanged") -> Iterator[None]:
    """Turn warnings into lines, and errors into a line and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            yield
        except BrokenPipeError:
            raise
        except (InputError, AuditError, OSError, MemoryError) as error:
            tell(f"error: {str(error) or 'out of memory'}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            tell(on_interrupt)
            raise typer.Exit(1) from None


@contextmanager
def without_panic_messages() -> Iterator[None]:
    """Hold back what compiled libraries write to standard error, and drop it if Polars panicked.

    A garbled Parquet file makes Polars print a panic, besides the error that names the file.
    """
    with ExitStack() as stack:
        try:
            held, own = stack.enter_context(tempfile.TemporaryFile()), os.dup(2)
        except OSError:  # There is no standard error, or nowhere to hold it.
            yield
            return
        original = sys.stderr
        sys.stderr = os.fdopen(own, "w", 1, original.encoding, "backslashreplace")
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(own, 2)
            held.seek(0)
            if b"panicked at" not in (text := held.read()):
                sys.stderr.write(text.decode(errors="replace"))
            sys.stderr.close()
            sys.stderr = original


@contextmanager
def working(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share of work done, and say if kernels must be compiled."""
    from cellease.solvers.compiled import on_first_compile

    notice = "Compiling the solver for this machine; later runs start at once."
    with on_first_compile(lambda: tell(notice)), progress(label) as advance:
        yield advance


@contextmanager
def resumable(out: Path, format: str | None = None) -> Iterator[PathLike[str]]:
    """Yield where a run keeps its finished batches, and say if an earlier one left some."""
    from cellease.results.batch_files import WorkFolder, unfinished

    with unfinished(out) as (work_dir, left):
        if left:
            tell(f"Resuming: of {left:,} finished batches, those with the same inputs are kept.")
        yield WorkFolder(work_dir, joins_parquet=format == "parquet")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share of work done, once the work has proved long."""
    draw: Callable[[float], None] | None = None
    due = time.monotonic() + _QUIET_SECONDS

    def advance(done: float) -> None:
        nonlocal draw, due
        if draw:
            draw(done)
        elif done < 1 and time.monotonic() > due:
            if sys.stderr.isatty():
                draw = stack.enter_context(_bar(label))
            else:
                tell(f"{label}: {done:.0%}")
                due = time.monotonic() + _LOG_SECONDS

    with ExitStack() as stack:
        yield advance


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda done: bar.update(task, completed=done)
