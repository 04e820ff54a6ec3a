"""Rows that come in columns already: Parquet files, data frames and sheets."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from cellease.errors import InputError
from cellease.tables.formats.frames import as_one_text
from cellease.tables.formats.sources import Source

BLOCK_VALUES = 3 << 20
MAX_PACKED_PARQUET = 2 << 30

_FEWEST_ROWS, _MOST_ROWS = 64, 1 << 18  # The arrays of a longer block would each need new memory.


@dataclass(frozen=True)
class Typed:
    """A table whose columns are known by position."""

    source: Source
    data: pl.LazyFrame

    def frames(
        self, rows_above: int, width: int, columns: Sequence[int]
    ) -> Iterator[tuple[int, pl.DataFrame]]:
        """Yield `columns` of the rows below the header, with each first row's number."""
        size = min(max(BLOCK_VALUES // len(columns), _FEWEST_ROWS), _MOST_ROWS)
        picked, row = self.data.select(pl.nth(columns)).slice(rows_above), rows_above + 1
        with _reading(self.source):
            for frame in picked.collect_batches(chunk_size=size):
                frame.columns = list(map(str, columns))
                yield row, frame
                row += frame.height

    def head(self, rows: int) -> list[list[str]]:
        """Return the first rows as text."""
        with _reading(self.source):
            frame = self.data.head(rows).collect()
            texts = as_one_text(frame).fill_null("").to_list()
        return [texts[row :: frame.height] for row in range(frame.height)]

    def names(self) -> list[str]:
        """Return the names of the columns."""
        with _reading(self.source):
            return self.data.collect_schema().names()


def open_typed(source: Source) -> Typed:
    """Open a data frame or a Parquet file."""
    if source.frame is not None:
        return Typed(source, source.frame.lazy())
    if source.path and source.is_plain:
        return Typed(source, pl.scan_parquet(source.path, glob=False, hive_partitioning=False))
    return Typed(source, pl.scan_parquet(io.BytesIO(source.read(MAX_PACKED_PARQUET))))


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{source.name}: is cut short or damaged ({cause})") from None
