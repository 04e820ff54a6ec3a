"""Small pieces of English for messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


def counted(number: int, noun: str) -> str:
    """Say "1 cell" or "1,200 cells"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """Quote a user's text on one short line."""
    shown = str(text)
    return repr(shown if len(shown) <= 80 else shown[:77] + "...")


def listed(names: Sequence[object], most: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggest the known word nearest to a mistyped one, or else list them."""
    known = list(known)
    nearest = get_close_matches(word[:200], known, n=1)
    return f"did you mean {quoted(nearest[0])}?" if nearest else f"known: {listed(known, 12)}"
