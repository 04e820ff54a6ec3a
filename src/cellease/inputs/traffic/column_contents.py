"""Tell what a column of an export holds: by the words of its heading, and then by its values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.inputs.traffic.loads import FULL_LOAD
from cellease.tables.headers import key
from cellease.tables.words import word_list, words


def _any_of(text: str) -> frozenset[str]:
    return frozenset(word_list(text))


UPLINK = _any_of("""ul ulink uplink up upstream pusch pucch prach ulsch reverse rx aufwärts montant
    montante subida ascendente 上行 上り""")
DOWNLINK = _any_of("dl dlink downlink down downstream pdsch dlsch 下行 下り")
PERCENT = _any_of("% pct percent percentage perc prozent")
BLOCKS = _any_of("prb prbs rb rbs resource blocks blk")
_USAGE = _any_of("load usage utilization utilisation")
_SHARE = (_USAGE | PERCENT) | _any_of(
    "util ult utilized utilised ratio rate occupancy occupation occupied 利用率 使用率 占用率"
)
_THROUGHPUT = _any_of("throughput thp thpt thr thrp thrpt tput speed 速率 吞吐率")
_USER = _any_of("user users ue ues usr 用户")
_BYTES = _any_of("""kb mb gb tb kib mib gib byte bytes kbyte mbyte gbyte kbytes mbytes gbytes bit
    bits kbit mbit gbit""")
_VOLUME = _BYTES | _any_of("volume vol payload 流量 业务量")
_NOT_THE_MEAN = UPLINK | _any_of("""max maximum peak min minimum busy bh pdcch cce gbr volte
    threshold distribution dist histogram""")
_FREE = _any_of("idle free unused")
_OTHER_MEASURE = _NOT_THE_MEAN | _FREE | {"qci"}
NO_LOAD = _OTHER_MEASURE | _THROUGHPUT | _VOLUME | _any_of("mbps kbps gbps erl erlang")
_NEUTRAL = _any_of("""avg ave average mean total tot cell traffic data link per of in the lte nr g e
    utran eutran ran fdd tdd l n pm kpi ericsson huawei nokia samsung zte 平均 小区""")
_OF_BLOCKS = _SHARE | _any_of("""used use res block physical radio channel tti slot share fraction
    rru before \u2030""")
_OF_COUNTS = _OF_BLOCKS | _any_of("ch meas none number num")
_OF_DATA = _VOLUME | _any_of("""end perceived experienced drb pdcp rlc mac sdu layer active b k m
    mbps kbps ps s sec scheduled""")
_TIME_UNITS = {
    "milliseconds": _any_of("ms msec millisecond milliseconds"),
    "seconds": _any_of("s sec secs second seconds 秒"),
    "minutes": _any_of("min mins minute minutes 分钟"),
    "percent": PERCENT,
}
_SECONDS = {"minutes": 60, "seconds": 1, "milliseconds": 0.001}

_IN_KBPS = re.compile(r"(drb(ue|ip)thpdl|avgipthpdl)(qci\d|\d?qi\d)?")  # TS 28.552, 32.425; Nokia
_RATE_UNIT = re.compile(r"(?<![a-z])([kKmM])(?:bps|BPS|[bB]it(?:s? ?/ ?s(?:ec)?|ps)|b/s)(?![a-z])")
_PERCENTILE = r"\d\s*(%|th\b)"
_FEWEST_VALUES = 6


@dataclass(frozen=True)
class Content:
    """One thing that a column may hold, and the words by which a heading says so."""

    needs: tuple[frozenset[str], ...]  # a word of each of these
    allows: frozenset[str]
    refuses: frozenset[str] = frozenset()
    refuses_text: str | None = None  # a regular expression

    def is_possible(self, heading: str) -> bool:
        """Say whether a heading speaks of this, although it may have words that are not known."""
        found = words(heading)
        if any(needed.isdisjoint(found) for needed in self.needs):
            return False
        is_refused = self.refuses_text and re.search(self.refuses_text, heading)
        return self.refuses.isdisjoint(found) and not is_refused

    def unknown_words(self, heading: str) -> list[str]:
        """Return the words that might change the heading's meaning."""
        known = _NEUTRAL.union(self.allows, *self.needs)
        return [word for word in words(heading) if word not in known and not word.isdigit()]

    def possible(self, headings: Iterable[str]) -> list[str]:
        """Return the headings that speak of this."""
        return list(filter(self.is_possible, headings))

    def understood(self, headings: Iterable[str]) -> list[str]:
        """Return the headings that name this, with every word accounted for."""
        return [name for name in self.possible(headings) if not self.unknown_words(name)]


BLOCK_SHARE = Content((BLOCKS, _SHARE), _OF_BLOCKS | DOWNLINK, NO_LOAD)
DOWNLINK_LOAD = Content((DOWNLINK, _USAGE), _OF_BLOCKS | BLOCKS, NO_LOAD)
_AVAILABLE = _any_of("avail available")
USED_BLOCKS = Content((BLOCKS, DOWNLINK, _any_of("used")), _OF_COUNTS)
AVAILABLE_BLOCKS = Content((BLOCKS, DOWNLINK, _AVAILABLE), _OF_COUNTS)
FREE_BLOCKS = Content((BLOCKS, DOWNLINK, _FREE), _OF_COUNTS)
ANY_BLOCKS = Content((BLOCKS,), frozenset(), NO_LOAD)
ANY_VOLUME = Content((_VOLUME,), frozenset())
ANY_THROUGHPUT = Content((_THROUGHPUT,), frozenset(), _OTHER_MEASURE)
USER_THROUGHPUT = Content(
    (_THROUGHPUT, DOWNLINK, _USER | {"ip"}), _OF_DATA, refuses_text=_PERCENTILE
)
_DATA_BEARER = _any_of("qci qi"), _any_of("6 7 8 9")  # Only QCI 6 to 9 carry ordinary data.
BEARER_THROUGHPUT = replace(USER_THROUGHPUT, needs=USER_THROUGHPUT.needs + _DATA_BEARER)
VOLUME = Content(
    (_VOLUME, DOWNLINK), _OF_DATA | {"thrp", "user"}, refuses_text=rf"(?i)ps\b|/\s*s|{_PERCENTILE}"
)
TIME_ASLEEP = Content(
    (_any_of("sleep asleep sleeping slept dormant dormancy shutdown saving veille 休眠 关断"),),
    _any_of("""time duration dur carrier mode state deep energy power es unavail unavailable share
        ratio fraction is flag 时长 时间 载波""").union(*_TIME_UNITS.values()),
    # Parts of a radio sleep while its cell is on the air.
    _any_of("micro symbol mimo channel tx dtx drx ue kwh wh threshold attempts att 符号 通道"),
)
USERS = Content(
    (_USER,),
    _any_of("rrc conn connected connection active number num no nb count max maximum 数")
    | DOWNLINK,
    UPLINK,
)
CONNECTIONS = Content((_any_of("rrc"), _any_of("conn connected")), _any_of("number num"))
CELL_NAME = Content(
    (_any_of("cell cellule zelle celda célula celula cella hücre sel nci eci ecgi ncgi cgi 小区"),),
    _any_of("""name id identity identifier global local du cu nom nombre nome tên de la da du
        nama 名称"""),
    refuses_text=r"(\d|[\W_][a-zA-Z])\W*$",  # `cell 1` and `cell A` head a wide table.
)


def is_other_measure(heading: str) -> bool:
    """Say whether a heading speaks of the uplink, of a peak, or of something else than the load."""
    return not _OTHER_MEASURE.isdisjoint(words(heading))


def unit_in(heading: str) -> str | None:
    """Return `Mbps` or `kbps` if the heading, or the standard of a counter, says which."""
    units = {"Mbps" if x in "mM" else "kbps" for x in _RATE_UNIT.findall(heading.replace("_", " "))}
    if not units and _IN_KBPS.fullmatch(key(heading)):
        return "kbps"
    return units.pop() if len(units) == 1 else None


def whole_slot(unit: str, slot_seconds: float) -> float:
    """Return the time asleep of a cell that slept through a slot."""
    return FULL_LOAD.get(unit) or slot_seconds / _SECONDS[unit]


def asleep_unit_of(heading: str, highest: float, slot_seconds: float) -> str | None:
    """Return the unit of a time asleep, from its heading and its highest value; None if in doubt.

    A cell that sleeps at all will mostly sleep through some slot, which shows the unit.
    """
    wholes = {unit: whole_slot(unit, slot_seconds) for unit in ("share", *_TIME_UNITS)}
    possible = [unit for unit, whole in wholes.items() if highest <= 1.02 * whole]
    shown = [unit for unit in possible if highest >= 0.98 * wholes[unit]]
    if highest < 1 and not shown:
        shown = ["share"]
    stated = [unit for unit, names in _TIME_UNITS.items() if names.intersection(words(heading))]
    if stated == ["percent"] and highest == 1:
        return "share"  # A workbook stores 100% as 1.
    if key(heading) == "pmcellsleeptime" and "seconds" in possible:
        stated = ["seconds"]
    units = [unit for unit in stated if unit in possible] if stated else shown or possible
    return units[0] if len(units) == 1 else None


def are_free_blocks(used: Floats, available: Floats, cells: Integers) -> bool:
    """Say whether, in most cells, `available` adds up to a constant with `used`, which varies."""
    rows = pl.DataFrame({"cell": cells, "used": used, "sum": used + available}).drop_nans()
    values = pl.col("used", "sum")
    by_cell = rows.filter(pl.col("sum") > 0).group_by("cell")
    spreads = by_cell.agg((values - values.median()).abs().median(), pl.len())
    spreads = spreads.filter(pl.col("used") > 0, pl.col("len") >= _FEWEST_VALUES)
    return 2 * (spreads["sum"] < 0.25 * spreads["used"]).sum() > spreads.height


def rises_with_load(throughput: Floats, load: Floats) -> bool:
    """Say whether most cells' throughput grows nearly in step with their load: (slots, cells).

    Users share a cell, so each gets less as the load grows. It is the cell's total that rises.
    """
    is_known = (throughput > 0) & (load > 0)
    counts = is_known.sum(axis=0)
    logs = np.log(np.where(is_known, [load, throughput], 1.0))
    x, y = (logs - logs.sum(axis=1, keepdims=True) / np.maximum(counts, 1)) * is_known
    xx, xy, yy = (x * x).sum(axis=0), (x * y).sum(axis=0), (y * y).sum(axis=0)
    is_judged = (counts >= _FEWEST_VALUES) & (xx > 1e-6)
    rises = (xy > 0.5 * xx) & (xy**2 > 0.5 * xx * yy)  # The slope, and the share explained.
    return bool(2 * (rises & is_judged).sum() > is_judged.sum())
