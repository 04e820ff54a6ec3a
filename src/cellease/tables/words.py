"""Split a heading into words, whatever its letter case, joins and brackets."""

import re
import unicodedata
from functools import lru_cache


def word_list(text: str) -> tuple[str, ...]:
    """Return the words of a list that is written with spaces between them."""
    return tuple(text.split())


_VOCABULARY = frozenset(
    word_list("""
    time timestamp stamp date day hour period interval slot start starting begin beginning end
    ending stop from to until valid local utc gmt cet ept result collect settlement delivery
    trading dst flag repeated weekend uptime downtime datum zeit uhrzeit von bis dk id ts
    price spot ahead unit rate tariff cost value total demand volume area zone region type version
    point system market exc inc vat per eur gbp usd dkk nok sek aud kwh mwh kwhr mwhr mhz
    dl ul downlink uplink pdsch pusch pdcch pucch prach prb prbs rb rbs rru tot used usage util
    utilization utilisation avail available avg mean max load ratio pct percent resource block
    blocks traffic cell name user throughput mbps kbps
    """)
)
"""The words that are found even where nothing marks a join, as in `HOURENDING`."""

# Chinese and Japanese have no spaces, so these words are found wherever they stand.
_UNSPACED = re.compile(
    "(上行|下行|上り|下り|利用率|使用率|占用率|平均|小区|用户|速率|吞吐率|流量|业务量|休眠|关断|符号|通道|载波|时长|名称|开始|结束|開始|終了|結束"
    "|时间|時間|时刻|時刻|日期|日付|价格|价钱|电价|價格|価格)"
)
# These two work on the kinds of characters: see `_kind`.
_RUN = re.compile(r"[Aa]+|x+|0+|\$")
_CASED_WORD = re.compile(r"A+(?!a)|A?a+")
_MIXED_CASE = re.compile(r"([kMG]Whr?|[kMG]Hz|P?RBs(?![a-z])|(?<=[A-Z]{3})per)")
_LONGEST_RUN = 60


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """Return a heading's words in lower case: `HourUTC`, `HOURUTC` and `hour (utc)` have the same.

    A number is a word, and so is a currency sign or a per cent sign.
    """
    text = unicodedata.normalize("NFKC", heading)
    kinds = "".join(map(_kind, text))
    runs = (text[run.start() : run.end()] for run in _RUN.finditer(kinds))
    return tuple(word for run in runs for word in _split(run))


@lru_cache(maxsize=4096)
def _kind(character: str) -> str:
    """Return `A` or `a` for a letter, `x` for one without case, `0` for a digit, `$` for a sign."""
    category = unicodedata.category(character)
    if category == "Sc" or character in "%\u2030":
        return "$"
    if category.startswith("M"):
        return "x"
    return {"Lu": "A", "Lt": "A", "Ll": "a", "Lo": "x", "Lm": "x", "Nd": "0"}.get(category, " ")


@lru_cache(maxsize=4096)
def _split(run: str) -> tuple[str, ...]:
    """Split letters by the vocabulary, or else at their capitals and then by the vocabulary."""
    if _kind(run[0]) not in "Aa":
        return tuple(filter(None, _UNSPACED.split(run)))
    if known := _known_words(run.casefold()):
        return known
    pieces: list[str] = []
    for part in _MIXED_CASE.split(run):
        if _MIXED_CASE.fullmatch(part):
            pieces.append(part.casefold())
        else:
            cased = _CASED_WORD.finditer("".join(map(_kind, part)))
            pieces += [part[word.start() : word.end()].casefold() for word in cased]
    return tuple(word for piece in pieces for word in _known_words(piece) or (piece,))


def _known_words(letters: str) -> tuple[str, ...]:
    """Return the fewest words of the vocabulary that spell all of `letters`, or none."""
    if len(letters) > _LONGEST_RUN:
        return ()
    spelled: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(2, len(letters) + 1):
        ways = [(*spelled[n], letters[n:end]) for n in spelled if letters[n:end] in _VOCABULARY]
        if ways:
            spelled[end] = min(ways, key=len)
    return spelled.get(len(letters), ())
