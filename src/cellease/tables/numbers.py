"""Numbers as people write them: with decimal commas, grouped digits, per cent signs, or absent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.tables.formats.frames import as_one_text

MISSING = (
    *("", "-", "--", "\u2013", "\u2014", "?", "/0", "\\n", "nil", "null", "none", "nan", "n/a"),
    *("na", "n.a.", "n/e", "#n/a", "#div/0!", "#value!", "#nv", "<na>", "missing"),
)

_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-%"}
_SPACE = r"[\s'\u2019]"
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


class Numbers(NamedTuple):
    """Values, NaN where there is none, and what was noticed about each."""

    values: Floats
    percent: Flags  # it carries a per cent sign, which `values` has not taken into account
    unreadable: Flags
    ambiguous: Flags


@dataclass
class NumberStyle:
    """How one table writes numbers.

    Nearly every number shows its own decimal mark. The few that do not, such as `1.234`, follow
    the others in their table.
    """

    decimal: str | None
    points_may_group: bool = False  # the table is from a land of decimal commas

    def read(self, columns: Sequence[pl.Series]) -> Numbers:
        """Read columns of any type, laid end to end."""
        if all(column.dtype.is_numeric() for column in columns):
            return _plain(pl.concat([column.cast(pl.Float64) for column in columns]))
        text = as_one_text(columns)
        values = self._read_quickly(text)
        return self._read_with_care(text) if values is None else _plain(values)

    def _read_quickly(self, text: pl.Series) -> pl.Series | None:
        """Read bare numbers with a known decimal mark, if there is nothing else."""
        if self.decimal == ",":
            if text.str.contains(".", literal=True).any():
                return None
            text = text.str.replace(",", ".", literal=True)
        elif self.points_may_group and not self.decimal:
            return None
        values = text.cast(pl.Float64, strict=False)
        if values.null_count() == text.null_count():
            return values
        return values if _is_missing(text.filter(values.is_null()).unique()).all() else None

    def _read_with_care(self, text: pl.Series) -> Numbers:
        missing = _is_missing(text)
        percent = text.str.contains("[%\uff05]").fill_null(False)
        text = _bare(text)
        either = text.str.contains(_EITHER).fill_null(False)
        by_point = _with_mark(text, ".", ",")
        by_comma = _with_mark(text, ",", ".")
        shown = {
            mark
            for mark, own, other in ((".", by_point, by_comma), (",", by_comma, by_point))
            if (own.is_not_null() & other.is_null() & ~missing).any()
        }
        if self.decimal is None and len(shown) == 1:
            self.decimal = shown.pop()
        first, second = (by_comma, by_point) if self.decimal == "," else (by_point, by_comma)
        values = first.fill_null(second)
        ambiguous = either & (self.decimal is None)
        if not (self.points_may_group or shown):
            ambiguous &= text.str.contains(",", literal=True).fill_null(False)
        numbers = _plain(values.set(ambiguous, None))
        unreadable = numbers.unreadable | (values.is_null() & ~missing).to_numpy()
        return Numbers(numbers.values, percent.to_numpy(), unreadable, ambiguous.to_numpy())


def _plain(column: pl.Series) -> Numbers:
    values = column.to_numpy()
    infinite, none = np.isinf(values), np.zeros(len(values), np.bool_)
    finite = np.where(infinite, np.nan, values) if infinite.any() else values
    return Numbers(finite, none, infinite, none)


def _is_missing(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().str.to_lowercase().is_in(MISSING).fill_null(True)


def _bare(text: pl.Series) -> pl.Series:
    """Leave only sign, digits and marks."""
    if not text.str.contains(r"[^-0-9.,]|\d-$").any():
        return text
    return (
        text.str.replace_many(_FULL_WIDTH)
        .str.replace_all(r"[%€£$]", "")
        .str.replace(r'^="(.*)"$', "$1")
        .str.strip_chars()
        .str.strip_chars_start("'")
        .str.replace(r"^[\u2212\u2013]", "-")
        .str.replace(r"^\((.*)\)$", "-$1")
        .str.replace(r"^([\d.,]+)-$", "-$1")
        .str.replace_all(_SPACE + r"(\d{3})\b", "$1")
    )


def _with_mark(text: pl.Series, decimal: str, group: str) -> pl.Series:
    """Read each value as if `decimal` were the decimal mark; null where it cannot be."""
    grouped = text.str.contains(_GROUPED.format(f"[{group}]", f"[{decimal}]")).fill_null(False)
    if grouped.any():
        text = text.str.replace_all(group, "", literal=True).zip_with(grouped, text)
    stray = text.str.contains(group, literal=True).fill_null(False)
    pointed = text.str.replace(",", ".", literal=True) if decimal == "," else text
    return pointed.cast(pl.Float64, strict=False).set(stray, None)
