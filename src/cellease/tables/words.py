"""Split a heading into words, whatever its letter case, joins and brackets."""

import re
import unicodedata
from functools import lru_cache

_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+|[%\u2030$€£¥₹]")


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """Return a heading's words in lower case: `HourUTC` and `hour (utc)` have the same two.

    A number is a word, and so is a currency sign or a per cent sign.
    """
    return tuple(word.casefold() for word in _WORD.findall(unicodedata.normalize("NFKC", heading)))
