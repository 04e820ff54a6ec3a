"""Number the distinct values of a long column, so that each is looked at only once."""

import numpy as np
import polars as pl

from cellease.files.frames import as_text
from cellease.model.arrays import Integers


class Labels:
    """Texts, numbered in the order in which they first appear. A null is the empty text."""

    def __init__(self) -> None:
        self.texts = pl.Series(dtype=pl.String)
        self._known = pl.Enum(self.texts)

    def __len__(self) -> int:
        return len(self.texts)

    def encode(self, column: pl.Series) -> Integers:
        """Return the number of each value, adding those that are new."""
        if len(column) > 64 and column.head(64).rle_id()[-1] < 16:
            runs = column.rle().struct.unnest()
            return np.repeat(self._encode(runs["value"]), runs["len"].to_numpy())
        return self._encode(column)

    def _encode(self, column: pl.Series) -> Integers:
        if column.dtype.is_temporal() or column.dtype.is_integer():
            distinct = column.unique(maintain_order=True)
            codes = pl.Series(self._encode(as_text(distinct)))
            return column.to_physical().replace_strict(distinct.to_physical(), codes).to_numpy()
        text = as_text(column).fill_null("")
        found = text.cast(self._known, strict=False)
        if found.has_nulls():
            new = text.filter(found.is_null()).unique(maintain_order=True)
            self.texts = pl.concat([self.texts, new], rechunk=True)
            self._known = pl.Enum(self.texts)
            found = text.cast(self._known)
        return found.to_physical().to_numpy().astype(np.int64)
