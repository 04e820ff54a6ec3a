"""What a live network's planner carries from one run to the next. Times are seconds since 1970."""

import base64
import uuid
import zlib
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    field_serializer,
)

from cellease.arrays import Floats
from cellease.model.managed_objects import Condition, parse_dn
from cellease.model.seen_counters import SeenCounters
from cellease.model.timeline import FOR_EVER, Timeline

STATE_VERSION = 2

Instant = Annotated[int, Field(ge=-FOR_EVER, le=FOR_EVER)]
Dn = Annotated[str, AfterValidator(lambda dn: parse_dn(dn).dn)]

_MOST_PACKED = 1 << 28


class Packed(str):
    """Numbers as text, without rounding and with a checksum. They are decoded only once."""

    numbers: Floats  # read-only


def pack(numbers: ArrayLike) -> Packed:
    """Encode `numbers` as text."""
    content = np.asarray(numbers, "<f8").tobytes()
    packed = Packed(base64.b64encode(zlib.compress(content, 0)), "ascii")
    packed.numbers = np.frombuffer(content, "<f8")
    return packed


def _decoded(text: str) -> Packed:
    packed, unpacker = Packed(text), zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(text), _MOST_PACKED)
    except zlib.error as error:
        raise ValueError(error) from None
    if not unpacker.eof:
        raise ValueError("it is cut short")
    packed.numbers = np.frombuffer(content, "<f8")
    return packed


_Checked = Annotated[Packed, GetPydanticSchema(lambda _, of: of(str)), AfterValidator(_decoded)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class MacroState(_Record):
    """What one macro's planner has learnt."""

    cells: list[str]
    slot_seconds: int
    observed: Instant  # it has taken in the counters up to here
    calibration: dict[str, _Checked] | _Checked  # arrays by name; format 1 has them end to end


class Decision(_Record):
    """The newest slot that was decided."""

    start: Instant
    asleep: list[str] = Field(default_factory=list)
    kept_awake: dict[str, str] = Field(default_factory=dict)  # macros, with the reason
    lead_minutes: float = 0.0
    solve_seconds: float = 0.0


class OwnedCell(_Record):
    """A cell that we put to sleep, or tried to."""

    cell: str
    macro: str


class State(_Record):
    """The state file."""

    format_version: Literal[1, 2]
    id: str | None = None  # ties a plan to the state that it was decided with; not in format 1
    decision: Decision | None = None
    is_applied: bool = False  # `apply` writes the history; until it does, decisions are trusted
    was_recovered: bool = False  # so earlier counters may show sleeps that the history does not
    history: dict[str, list[tuple[Instant, Condition]]] = Field(default_factory=dict)
    owned: dict[Dn, OwnedCell] = Field(default_factory=dict)
    macros: dict[str, MacroState]
    seen_counters: SeenCounters | None = None  # not in format 1

    @field_serializer("seen_counters", mode="wrap")
    def _without_empty_exports(self, seen: SeenCounters | None, write: Callable[[Any], Any]) -> Any:
        """Keep the state of a single export in the format that earlier releases read."""
        return seen and {key: x for key, x in write(seen).items() if x or key != "exports"}

    @classmethod
    def new(cls) -> "State":
        """Return the state before the first run."""
        return cls(format_version=2, macros={})

    def upgrade(self) -> None:
        """Move to today's format, in which every state has an id."""
        self.format_version, self.id = 2, self.id or str(uuid.uuid4())

    def decided_slot(self, zone: str) -> Timeline | None:
        """Return the slot that was decided last, if its length is known."""
        memory = next(iter(self.macros.values()), None)
        if not (self.decision and memory):
            return None
        return Timeline(self.decision.start, memory.slot_seconds, 1, zone)

    def macro(self, name: str, cells: list[str], slot_seconds: int) -> MacroState | None:
        """Return what was learnt of a macro, unless that was with other cells or slots."""
        stored = self.macros.get(name)
        fits = stored and ({*stored.cells}, stored.slot_seconds) == ({*cells}, slot_seconds)
        return stored if fits else None

    def before(self, cell: str, instant: int) -> tuple[int, Condition]:
        """Return a cell's condition just before an instant, and since when. Cells start awake."""
        for change in reversed(self.history.get(cell, ())):
            if change[0] < instant:
                return change
        return -FOR_EVER, "awake"

    def record(self, cell: str, instant: int, condition: Condition) -> None:
        """Set a cell's condition from an instant on."""
        changes = [change for change in self.history.get(cell, []) if change[0] < instant]
        if condition != self.before(cell, instant)[1]:
            changes.append((instant, condition))
        self.history[cell] = changes

    def move_back(self, instant: int) -> None:
        """Date every later change of a cell at this instant: a clock that was ahead recorded it."""
        for cell, changes in self.history.items():
            if changes and changes[-1][0] > instant:
                self.record(cell, instant, changes[-1][1])

    def forget(self, cell: str, instant: int) -> None:
        """Drop the part of a cell's history that ended before `instant`."""
        since, _ = self.before(cell, instant)
        self.history[cell] = [change for change in self.history.get(cell, []) if change[0] >= since]
