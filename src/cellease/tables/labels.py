"""Number the distinct values of a long column, so that each is looked at only once."""

import numpy as np
import polars as pl

from cellease.arrays import Integers
from cellease.tables.formats.frames import as_text

_PROBE = 64
_STRETCH = 1 << 14


class Labels:
    """Texts, numbered in the order in which they first appear. A null is the empty text."""

    def __init__(self) -> None:
        self._texts = pl.Series(dtype=pl.String)
        self._newest: list[str] = []  # not yet in `_texts`
        self._numbers: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._texts) + len(self._newest)

    @property
    def texts(self) -> pl.Series:
        """The text of each number."""
        if self._newest:
            self._texts = pl.concat([self._texts, pl.Series(self._newest)], rechunk=True)
            self._newest = []
        return self._texts

    def append(self, text: str) -> int:
        """Give a text a number of its own, even if it has one already."""
        self._newest.append(text)
        return len(self) - 1

    def encode(self, column: pl.Series) -> Integers:
        """Return the number of each text, and give new texts the next numbers.

        A sorted table repeats one column in runs and another in cycles. Both are found without
        hashing.
        """
        if len(column) > _PROBE and column.head(_PROBE).rle_id()[-1] < _PROBE // 4:
            runs = column.rle().struct.unnest()
            return np.repeat(self._look_up(runs["value"]), runs["len"].to_numpy())
        if column.dtype != pl.String or len(column) <= _PROBE:
            return self._look_up(column)
        if (first := self._numbers.get(column[0])) is None:  # The first cycle shows the order.
            cut = _STRETCH + len(self)
            return np.append(self._look_up(column[:cut]), self.encode(column[cut:]))
        cycle = np.tile(np.arange(len(self)), 1 + _STRETCH // len(self))
        turns = 2 + len(column) // len(cycle)  # They are laid end to end, which copies no text.
        numbers = np.tile(cycle, turns)[first : first + len(column)]
        expected = pl.concat([self.texts.gather(cycle)] * turns).slice(first, len(column))
        surprises = column.ne_missing(expected)
        if surprises.any():
            numbers[surprises.to_numpy()] = self._look_up(column.filter(surprises))
        return numbers

    def _look_up(self, column: pl.Series) -> Integers:
        if not (column.dtype.is_temporal() or column.dtype.is_integer()):
            column = as_text(column).fill_null("")
        distinct = column.unique(maintain_order=True)
        texts = as_text(distinct).fill_null("").to_list()
        if new := [text for text in dict.fromkeys(texts) if text not in self._numbers]:
            self._numbers.update({text: number for number, text in enumerate(new, len(self))})
            self._newest += new
        numbers = np.array([self._numbers[text] for text in texts], np.int64)
        if len(distinct) == len(column):
            return numbers
        if column.dtype == pl.String:
            return numbers.take(column.cast(pl.Enum(distinct)).to_physical().to_numpy())
        physical = column.to_physical()
        return physical.replace_strict(distinct.to_physical(), pl.Series(numbers)).to_numpy()
