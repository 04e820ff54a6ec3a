"""Decide which squares stand for which cells."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from numbers import Integral

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.errors import InputError
from cellease.inputs.milan.layout import SQUARES, describe_slot
from cellease.inputs.milan.square_coverage import Coverage
from cellease.model.cells import SMALL_TYPES
from cellease.phrases import counted

DEFAULT_SMALL_CELLS = 12

_RESERVE = 30  # A shortlist holds this many squares more than are needed, and a quarter more again.


@dataclass(frozen=True)
class Choice:
    """The size of a network, and the squares it is to have: `named`, or else drawn by `seed`."""

    macros: int
    small_cells: int  # under each macro
    seed: int
    named: tuple[int, ...]

    @property
    def needed(self) -> int:
        """The number of squares: two for a macro and one for a small cell."""
        return self.macros * (2 + self.small_cells)

    @cached_property
    def _queue(self) -> Integers:
        """Every square that may be taken, in order of preference."""
        return np.array(self.named or np.random.default_rng(self.seed).permutation(SQUARES) + 1)

    def shortlist(self, present: Flags) -> Flags:
        """Flag the squares whose rows are worth keeping, given those that are `present` so far.

        As more squares appear, one can leave the shortlist but never return. So every row of a
        square on the final shortlist has been kept.
        """
        wanted = np.zeros(SQUARES + 1, np.bool_)
        wanted[self._queue[present[self._queue]][: self.needed * 5 // 4 + _RESERVE]] = True
        return wanted

    def squares(self, coverage: Coverage, name: str) -> Integers:
        """Return the squares in order of their cells. `name` stands for all the files."""
        if self.named:
            for square in self._queue[~coverage.active[self._queue]][:1]:
                lack = "Internet activity to scale" if coverage.present[square] else "rows"
                raise InputError(f"--squares: square {square} has no {lack} in {name}")
            return self._queue
        usable = coverage.complete()
        if usable.sum() < self.needed:
            raise InputError(f"{name}: {self._shortage(coverage, int(usable.sum()))}")
        return self._queue[usable[self._queue]][: self.needed]

    def cells(self, squares: Integers) -> pl.DataFrame:
        """Return the cell list, in which a macro's `square` reads like `17+204`."""
        rows: list[tuple[str, str, str | None, str]] = []
        counts: Counter[str] = Counter()
        for number, (one, other, *rest) in enumerate(squares.reshape(self.macros, -1), 1):
            macro = f"macro-{number}"
            rows.append((macro, "macro", None, f"{one}+{other}"))
            for square, kind in zip(rest, cycle(SMALL_TYPES)):
                counts[kind] += 1
                rows.append((f"{kind}-{counts[kind]}", kind, macro, str(square)))
        return pl.DataFrame(rows, ["cell", "type", "macro", "square"], orient="row")

    def _shortage(self, coverage: Coverage, usable: int) -> str:
        most = usable // self.macros - 2
        remedies = [f"use --small-cells {most} or fewer"] if most > 0 else []
        if self.macros > 1 and usable > 2:
            remedies.append("lower --macros")
        remedies.append("give files with more squares")
        text = (
            f"{usable:,} of {counted(int(coverage.present.sum()), 'square')} can be used, but "
            f"{counted(self.macros, 'macro')} with {counted(self.small_cells, 'small cell')} "
            f"{'needs' if self.macros == 1 else 'each need'} {self.needed:,}. A usable square has "
            "a row in every slot and some Internet activity"
        )
        gaps = coverage.gaps() * coverage.present
        if gaps.any():
            square = np.flatnonzero(gaps)[gaps[gaps > 0].argmin()]
            slots = coverage.slots()
            slot = slots[coverage.has_rows(slots, np.array([square])).argmin()]
            text += f" (square {square}, for one, has none at {describe_slot(slot)})"
            remedies += ["name squares with --squares, which allows gaps"]
        return f"{text}; {', or '.join(remedies)}"


def make_choice(macros: int, small_cells: int | None, seed: int, named: Sequence[int]) -> Choice:
    """Check the flags together. Named squares set the number of small cells, unless it is given."""
    for flag, value, least in (
        ("macros", macros, 1),
        ("small-cells", 1 if small_cells is None else small_cells, 1),
        ("seed", seed, 0),
        *(("squares", square, 0) for square in named),
    ):
        if not isinstance(value, Integral):
            raise InputError(f"--{flag}: {value!r} is not a whole number")
        if value < least:
            raise InputError(f"--{flag} is {value}; it must be at least {least}")
    if small_cells is None:
        small_cells = max(len(named) // macros - 2, 1) if named else DEFAULT_SMALL_CELLS
    choice = Choice(macros, small_cells, seed, tuple(named))
    size = f"--macros {macros} with --small-cells {small_cells} needs {choice.needed:,} squares"
    if named and len(named) != choice.needed:
        order = "two for each macro, then its small cells"
        raise InputError(f"--squares names {len(named):,}, but {size}: {order}")
    if choice.needed > SQUARES:
        raise InputError(f"{size}, but the grid has {SQUARES:,}")
    for square, times in Counter(named).items():
        if not 1 <= square <= SQUARES:
            problem = f"there is no square {square}; they run from 1 to {SQUARES}"
            raise InputError(f"--squares: {problem}")
        if times > 1:
            raise InputError(f"--squares: square {square} is named more than once")
    return choice
