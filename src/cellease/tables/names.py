"""Names in tables: kept as text, and kept from running in a spreadsheet."""

import re
import unicodedata
from collections import Counter

import polars as pl

_RUNS = r"[=+\-@\t\r']"
"""A spreadsheet runs a field that starts with one of these, or drops its `'`."""


def escape_names(names: pl.Series) -> pl.Series:
    """Put a `'` before each name that a spreadsheet would run."""
    return names.str.replace(f"^({_RUNS})", "'$1")


def clean_names(names: pl.Series) -> pl.Series:
    """Undo `escape_names` and a spreadsheet's `="007"`, and drop spaces. Blanks become null."""
    trimmed = names.str.strip_chars().str.replace(r'^="([^"]*)"$', "$1")
    return trimmed.str.replace(f"^'({_RUNS})", "$1").replace("", None)


def clean_name(name: str) -> str:
    """Do for one name what `clean_names` does, without the cost of a column."""
    return re.sub(f"^'({_RUNS})", r"\1", re.sub(r'^="([^"]*)"$', r"\1", name.strip()))


def one_spelling(names: pl.Series) -> pl.Series:
    """Give names that differ only in letter case or spacing their commonest spelling."""
    tidy = names.str.normalize("NFKC").str.replace_all(r"[ \t]+", " ")
    counts, spellings = Counter(tidy.drop_nulls()), dict[str, str]()
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        spellings.setdefault(folded(name), name)
    return tidy.replace({name: spellings[folded(name)] for name in counts})


def folded(name: str) -> str:
    """Reduce a name to what counts when two are compared."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
