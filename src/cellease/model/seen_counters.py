"""What `next` remembers of the counter files, so that it need not read old files again."""

import base64
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Integers


@dataclass(frozen=True)
class SeenPart:
    """The times and the cells of a file."""

    oldest: int  # of its times, in seconds since 1970
    newest: int
    cells: str  # packed flags: the cells that it has a row for
    cells_with_loads: str
    stamps: int  # a position in `SeenCounters.texts`
    unlisted: int  # likewise: the names that are not in the cell list
    is_always_read: bool  # it has a flaw to warn of
    checksum: str = ""  # The state's format has these two, for a file that is known in blocks.
    rows: int = 0


@dataclass(frozen=True)
class SeenFile:
    """A counter file as it was last read."""

    signature: str  # its size and its times of change
    parts: list[SeenPart]  # one; a file that a stored state has in several is read again


@dataclass(frozen=True)
class SeenCounters:
    """All counter files as they were last read."""

    settings: str  # a hash of the version, the traffic's settings and the cell list
    conventions: str  # what all files must agree on, such as the zone of their times
    slot_seconds: int
    objects: dict[int, str]  # the name that matched each row of the cell list in XML
    texts: list[list[str]]  # each list once, since many files have the same
    files: dict[str, SeenFile]
    exports: dict[str, "SeenCounters"] = field(default_factory=dict)  # in place of files, by key


class NeededCounters(NamedTuple):
    """Which counters a decision needs. Times are seconds since 1970."""

    since: Integers  # for each row of the cell list
    recent: int  # no older counter makes a macro's fresh
    stale_macros: list[int]  # rows that need older counters too, if they have a recent one


def pack_flags(flags: Flags) -> str:
    """Encode flags as text."""
    return base64.b64encode(zlib.compress(np.packbits(flags).tobytes())).decode()


def unpack_flags(text: str, count: int) -> Flags:
    """Return the `count` flags that `pack_flags` encoded. Raises ValueError if there are others."""
    size = (count + 7) // 8
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    except zlib.error as error:
        raise ValueError(error) from None
    if len(content) != size:
        raise ValueError("the flags are for another number of cells")
    return np.unpackbits(np.frombuffer(content, np.uint8), count=count).view(np.bool_)
