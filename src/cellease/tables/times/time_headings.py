"""What the words of a heading say about a column of times."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from cellease.tables.headers import BRACKETS
from cellease.tables.times.zones import ZONE_WORDS, without_zone_name
from cellease.tables.words import word_list, words

Edge = Literal["start", "end"]

_START = word_list(
    "start starting begin beginning from von anfang beginn début inicio начала 开始 開始"
)
_END = word_list(
    "end ending ended stop to until till he bis ende fin fine hasta slut eind einde "
    "окончания 结束 結束 終了"
)
_TIME = word_list(
    "time timestamp stamp mtu zeit uhrzeit zeitstempel ts epoch unix utc время 时间 時間 時刻"
)
_HOUR = word_list("hour hours hr he hora heure ora stunde uur")
_PERIOD = word_list("slot period interval periodo")
_DATE = word_list("date day datum dt fecha дата 日期 日付")
_NEUTRAL = word_list(
    "valid of id local delivery settlement trading trade market operating opr result collect"
)
_NAMING = (*_TIME, *_START, *_HOUR, *_PERIOD, *_DATE, *_END)  # The most usual first.
_KNOWN = frozenset((*_NAMING, *_NEUTRAL, *ZONE_WORDS))
_ANY_NAMING = re.compile("|".join(_NAMING))


@dataclass(frozen=True)
class TimeHeading:
    """The meaning of a heading that has a word for a time in it."""

    edge: Edge | None = None
    names_date: bool = False  # as `Delivery Date` does, and `Date Time` does not
    counts: Literal["hour", "period"] = "hour"  # what a whole number in the column would be
    names_hour: bool = False
    unknown: tuple[str, ...] = ()  # outside brackets, which often hold a format or a remark
    rank: tuple[int, int] = (len(_NAMING), 0)  # lower for a more usual and a shorter heading


@lru_cache(maxsize=4096)
def time_heading(heading: str) -> TimeHeading | None:
    """Work out what each word of a heading means. Return None if no word is about time."""
    if not _ANY_NAMING.search(heading.casefold()):  # Quick, for a header of thousands of cells.
        return None
    outside = words(BRACKETS.sub(" ", without_zone_name(heading)))
    naming = [_NAMING.index(word) for word in outside if word in _NAMING]
    if not naming:
        return None
    found = set(outside)
    for remark in map(words, BRACKETS.findall(heading)):
        # In a longer remark, such as `(rounded to minutes)`, `to` and `from` name no edge.
        found.update(word for word in remark if len(remark) == 1 or word not in ("to", "from"))
    starts, ends = bool(found.intersection(_START)), bool(found.intersection(_END))
    names_hour = bool(found.intersection(_HOUR))
    names_time = names_hour or bool(set(outside).intersection(_TIME) - {"utc"})
    return TimeHeading(
        edge="start" if starts else "end" if ends else None,
        names_date=bool(set(outside).intersection(_DATE)) and not names_time,
        counts="period" if found.intersection(_PERIOD) and not names_hour else "hour",
        names_hour=names_hour,
        unknown=tuple(word for word in outside if word not in _KNOWN),
        rank=(min(naming), len(outside)),
    )


def names_a_time(heading: str) -> bool:
    """Say whether a heading speaks of a time and of nothing else."""
    meaning = time_heading(heading)
    return meaning is not None and not meaning.unknown
