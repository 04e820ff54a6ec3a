"""Small pieces of English for messages and reports."""

import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches


def counted(number: int, noun: str) -> str:
    """Say "1 cell" or "1,200 cells"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """Quote a user's text on one short line."""
    shown = str(text)
    return repr(shown if len(shown) <= 80 else shown[:77] + "...")


def shell_word(value: object) -> str:
    """Quote one argument of a command that the user is told to type."""
    text = str(value)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\-]+", text):
        return text
    # cmd knows only double quotes. Backslashes before one are doubled, and so is one in the text.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'


def listed(names: Sequence[object], most: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggest the known word nearest to a mistyped one, or else list them."""
    known = list(known)
    nearest = get_close_matches(word[:200], known, n=1)
    return f"did you mean {quoted(nearest[0])}?" if nearest else f"known: {listed(known, 12)}"


def amount(value: float) -> str:
    """Write a number to two decimals, or to three digits if that would show less."""
    return f"{value + 0.0:,.2f}" if abs(value) >= 1 or value == 0 else f"{value:#.3g}"


def percent(share: float) -> str:
    """Write a share in per cent: to one decimal, or to two digits if that would show less."""
    if share >= 0.01:
        return f"{100 * share:.1f}"
    return format(Decimal(f"{round(100 * share, 9):.2g}"), "f")


def quantity(value: float) -> str:
    """Write a number whole, or to three digits if that would show less."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def aligned(rows: Sequence[Mapping[str, str]], labels: int) -> str:
    """Lay out rows under their keys. The first `labels` columns keep left, and the rest right."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust] * labels + [str.rjust] * (len(widths) - labels)
    return "\n".join(
        "  ".join(pad(text, n) for pad, text, n in zip(pads, line, widths, strict=True)).rstrip()
        for line in lines
    )
