"""Make what was written survive a power cut.

A rename may reach the disk before the content does, and may itself be lost. So content is synced
before it is renamed, and the folder that holds the new name is synced afterwards.
"""

import errno
import os
import stat
from contextlib import suppress
from pathlib import Path

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EACCES)
"""Some network file systems sync no folder, and Windows opens none."""


def sync(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    try:
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync_tree(folder: Path) -> None:
    """Sync a folder and all that is in it."""
    for path in (*folder.rglob("*"), folder):
        if not path.is_symlink():
            sync(path)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents where they are missing, and sync their names."""
    missing = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        sync(path.parent)


def move(origin: Path, target: Path, shown: Path) -> None:
    """Rename a file, which Windows refuses while either path is open. An error names `shown`."""
    try:
        origin.replace(target)
    except PermissionError as error:
        raise PermissionError(
            f"{shown}: cannot be replaced ({error.strerror}), and is unchanged; if a program such "
            "as Excel has it open, close it there and run the command again"
        ) from None


def replace_file(target: Path, content: bytes, like: Path) -> None:
    """Write a file whole or not at all, with the mode, group and owner of `like` if that exists."""
    draft = like.with_name(f"{like.name}.writing")
    try:
        draft.unlink(missing_ok=True)  # One left by a crash may have another mode or owner.
        with draft.open("xb") as file:
            if like.exists():
                _copy_access(like.stat(), draft)
            file.write(content)
        sync(draft)
        move(draft, target, shown=target)
        sync(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(old: os.stat_result, path: Path) -> None:
    """Copy as much as this user and this file system allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(path, -1, old.st_gid)
            os.chown(path, old.st_uid, -1)
    with suppress(PermissionError):
        path.chmod(stat.S_IMODE(old.st_mode))
