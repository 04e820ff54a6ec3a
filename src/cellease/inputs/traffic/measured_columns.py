"""Tell the downlink's user throughput and volume by their headings, among many that look alike."""

import re
from collections.abc import Iterable

from cellease.inputs.traffic.tabular.load_columns import DOWNLINK, is_other_measure
from cellease.tables.headers import key
from cellease.tables.words import word_list, words

_IN_KBPS = "drbuethpdl", "drbipthpdl"  # 3GPP TS 28.552 and TS 32.425
_UNIT = re.compile(r"(?<![a-z])([kKmM])(?:bps|BPS|[bB]it(?:s? ?/ ?s(?:ec)?|ps)|b/s)(?![a-z])")
_THROUGHPUT = {
    "throughput",
    "thp",
    "thpt",
    "thr",
    "thrp",
    "thrpt",
    "tput",
    "speed",
    "速率",
    "吞吐率",
}
_USER = {"user", "users", "ue", "usr", "ip", "用户"}
_VOLUME = {"volume", "vol", "payload", "bits", "bytes", "流量", "业务量"}
_BYTES = set(
    word_list(
        "b kb mb gb tb kib mib gib byte kbyte mbyte gbyte kbytes mbytes gbytes bit kbit mbit gbit"
    )
)
_NEUTRAL = set(
    word_list("""
    avg ave average mean total tot data traffic link cell per of in the end perceived experienced
    lte nr g e utran eutran fdd tdd l n pm kpi drb pdcp rlc mac sdu layer active 平均 小区
    k m mbps kbps ps s sec ericsson huawei nokia samsung zte
    """)
)


def unit_in(heading: str) -> str | None:
    """Return `Mbps` or `kbps` if the heading, or the standard of a counter, says which."""
    units = {"Mbps" if x in "mM" else "kbps" for x in _UNIT.findall(heading.replace("_", " "))}
    if not units and key(heading) in _IN_KBPS:
        return "kbps"
    return units.pop() if len(units) == 1 else None


def throughput_headings(headings: Iterable[str]) -> list[str]:
    """Return those that name users' mean downlink throughput, with every word accounted for."""
    return [h for h in headings if _is_made_of(h, _THROUGHPUT, _USER) and _USER & set(words(h))]


def volume_headings(headings: Iterable[str]) -> list[str]:
    """Return those that name the downlink's volume. `DL Traffic` does so only with a unit."""
    return [
        heading
        for heading in headings
        if _is_made_of(heading, _VOLUME | _BYTES, {"thrp", "user"})
        and not re.search(r"(?i)ps\b|/\s*s", heading)
    ]


def speaks_of_throughput(heading: str) -> bool:
    """Say whether a heading might be the one that is wanted, although it is not understood."""
    return bool(_THROUGHPUT & set(words(heading))) and not is_other_measure(heading)


def _is_made_of(heading: str, needed: set[str], allowed: set[str]) -> bool:
    found = {word for word in words(heading) if not word.isdigit()}
    known = needed | allowed | DOWNLINK | _NEUTRAL | _BYTES
    is_percentile = re.search(r"\d\s*(%|th\b)", heading)
    return bool(found & needed and found & DOWNLINK and found <= known and not is_percentile)
