"""Put a set of files into a folder: all of them or none, and never over an input."""

import errno
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import polars as pl

from cellease.disk.sync import make_folder, move, sync, sync_tree
from cellease.errors import InputError

LAST = "summary.json"
"""Removed first and written last, so that a folder that has it is whole."""
LOCK = "lock"


def check_folder(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a place that cannot take these files, before any work is spent on them."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is a file, so results cannot go in {folder}")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: cannot be written to")
    for name in names:
        target = folder / name
        if target.parent != folder:
            check_folder(target.parent, (), ())
        if target.is_dir() and not name.endswith("/"):
            raise InputError(f"{target}: is a folder, where a result file should go")
        if target.is_file() and any(path.exists() and target.samefile(path) for path in inputs):
            raise InputError(
                f"{target}: is an input, and would be overwritten; choose another folder"
            )


def file_names(folder: Path) -> list[str]:
    """Return the path of each file in `folder` and below it, from there."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


@contextmanager
def staged(
    folder: Path, inputs: Collection[Path] = (), stale: Collection[str] = ()
) -> Iterator[Path]:
    """Yield a hidden folder to write in, whose files move to `folder` if all goes well.

    The `stale` files of an earlier result go at the same moment. A subfolder that is `stale` is
    replaced whole. Any other keeps the files that are not written again.
    """
    check_folder(folder, (), inputs)
    is_new = not folder.exists()
    with writing(folder):
        make_folder(folder)
        for left in list(folder.glob(".writing-*/new")):
            if not _is_half_swapped(left.parent):
                remove_unless_locked(left.parent)
        # On Windows, files from a folder of `mkdtemp` could be read by their owner alone.
        stage = folder / f".writing-{uuid.uuid4().hex[:8]}"
        try:
            with filelock.FileLock(stage / LOCK):
                (stage / "new").mkdir()
                yield stage / "new"
                whole = {f"{name}/" for name in stale if (stage / "new" / name).is_dir()}
                files = file_names(stage / "new")
                written = whole | {name for name in files if not name.startswith(tuple(whole))}
                check_folder(folder, written, inputs)
                unused = {name for name in stale if (folder / name).resolve() not in inputs}
                sync_tree(stage / "new")
                _swap(folder, stage, {name.rstrip("/") for name in written}, unused)
        finally:
            if not _is_half_swapped(stage):
                shutil.rmtree(stage, ignore_errors=True)
            if is_new:
                with suppress(OSError):
                    folder.rmdir()  # Only if it is still empty.


def _is_half_swapped(stage: Path) -> bool:
    """Say whether earlier files have been moved here, and not all new ones have replaced them."""
    return any(stage.glob("old-*")) and bool(file_names(stage / "new"))


def remove_unless_locked(work: Path) -> None:
    """Remove a folder that a run has worked in, unless one still holds the lock in it."""
    with suppress(OSError):
        with filelock.FileLock(work / LOCK, blocking=False):
            shutil.rmtree(work, ignore_errors=True)
        work.rmdir()  # Windows removes no open file, so there the lock goes only when released.


def refuse_edited(stage: Path, folder: Path, what: str, replaceable: Collection[str] = ()) -> None:
    """Refuse to replace a file of `folder` with a different one: a user may have edited it."""
    for new in sorted(stage.iterdir()):
        old = folder / new.name
        if new.name not in replaceable and old.is_file() and old.read_bytes() != new.read_bytes():
            raise InputError(
                f"{old}: differs from {what} and would be overwritten; choose another "
                "folder, delete the file, or run `cellease plan` on the scenario as it is"
            )


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Say plainly that a disk is full, whichever library noticed."""
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        codes = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
        if not any(os.strerror(code) in str(error) for code in codes):
            raise
        raise OSError(
            f"{folder}: the disk is full, or a file passed its size limit; "
            "earlier results are unchanged"
        ) from None


def _swap(folder: Path, stage: Path, written: set[str], stale: set[str]) -> None:
    old = sorted(written | stale, key=lambda name: name != LAST)
    present = [name for name in old if os.path.lexists(folder / name)]
    moves = [(folder / name, stage / f"old-{name.replace('/', '-')}") for name in present]
    moves += [(stage / "new" / name, folder / name) for name in reversed(old) if name in written]
    subfolders = {(folder / name).parent for name in old} - {folder}
    try:
        for subfolder in subfolders:
            make_folder(subfolder)
        for origin, target in moves:
            if target == folder / LAST:
                for parent in (*subfolders, folder):
                    sync(parent)  # It must not reach the disk before the files that it lists,
            move(origin, target, shown=target if origin.is_relative_to(stage) else origin)
            if origin == folder / LAST:
                sync(folder)  # nor stay there after them.
        sync(folder)
    except BaseException:
        for origin, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(origin):
                target.replace(origin)
        raise
    finally:
        for subfolder in subfolders:
            with suppress(OSError):
                subfolder.rmdir()  # Only if it is empty.
