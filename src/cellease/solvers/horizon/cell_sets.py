"""Sets of a few cells, with one bit a cell: sums over a set, and the locks of minimum times.

A state's *locks* are one set for each coming slot: the cells that may not switch in that slot.
Four such sets share a word, so the locks of all cells are moved or compared in a few steps.
"""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.solvers.compiled import inlined_kernel

MAX_CELLS = 15
ALL_CELLS = (1 << MAX_CELLS) - 1
SETS_A_WORD = 4

_LAST = MAX_CELLS * (SETS_A_WORD - 1)  # Where the last set of a word starts.
IN_EACH_SET = sum(1 << start for start in range(0, _LAST + 1, MAX_CELLS))


def sum_tables(amounts: Floats) -> Floats:
    """Return for each slot the sums over the 16 sets of each four cells: (slots, 64)."""
    sums = np.zeros((4, 16, len(amounts)))
    for cell in range(amounts.shape[1]):
        group, bit = sums[cell // 4], 1 << cell % 4
        group[bit : 2 * bit] = group[:bit] + amounts[:, cell]
    return sums.reshape(64, -1).T.copy()


@inlined_kernel
def sum_over(table: Floats, members: int) -> float:
    """Add up the amounts of a set of cells, from one slot's row of `sum_tables`."""
    low = table[members & 15] + table[16 + (members >> 4 & 15)]
    return float(low + (table[32 + (members >> 8 & 15)] + table[48 + (members >> 12 & 15)]))


@inlined_kernel
def locked_in(locks: Integers, ahead: int) -> int:
    """Return the cells that may not switch so many slots after the coming one."""
    word, place = np.uint64(ahead // SETS_A_WORD), ahead % SETS_A_WORD
    return int(locks[word] >> MAX_CELLS * place & ALL_CELLS)


@inlined_kernel
def fill_locks(slots: int, locks: Integers) -> None:
    """Lock the first cell for so many slots. Times a set, these are the locks of its cells."""
    for word in range(len(locks)):
        unlocked = min(max(SETS_A_WORD * (word + 1) - slots, 0), SETS_A_WORD)
        locks[word] = IN_EACH_SET >> MAX_CELLS * unlocked


@inlined_kernel
def pass_slot(before: Integers, locks: Integers, started: int, woken: int, new: Integers) -> None:
    """Fill in the `locks` after the coming slot. `new` has a row of `fill_locks` for each set."""
    carried, word = 0, np.uint64(len(locks))
    while word:
        word -= np.uint64(1)
        bits, carried = before[word] >> MAX_CELLS | carried, (before[word] & ALL_CELLS) << _LAST
        locks[word] = bits | started * new[0, word] | woken * new[1, word]
