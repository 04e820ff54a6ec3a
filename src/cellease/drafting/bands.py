"""Tell a carrier's frequency and technology from the ways in which operators write them."""

import re
from functools import lru_cache
from typing import NamedTuple

from cellease.drafting.draft_cell import DraftCell
from cellease.errors import InputError
from cellease.phrases import quoted

BAND_IN_NAME = (
    r"(?i)(?<![a-z])(?:LTE|NR|[45]G|[LN])[ _-]?(?:[1-9]\d{0,2}00|[48]50)(?!\d)",
    r"(?<![\dT])(?:[6-9]00|850|1[4589]00|2[1356]00|3[5-7]00)(?=[ _-]?MHz|\.|$)",
)
"""How a band stands in a name, such as `LTE_1800` or `L800`; or else as a usual number alone."""

# fmt: off
_LTE_BANDS = {  # 3GPP TS 36.104, tables 5.5-1 and 5.7.3-1: downlink MHz from and to, first EARFCN
    1: (2110, 2170, 0), 2: (1930, 1990, 600), 3: (1805, 1880, 1200), 4: (2110, 2155, 1950),
    5: (869, 894, 2400), 6: (875, 885, 2650), 7: (2620, 2690, 2750), 8: (925, 960, 3450),
    9: (1844.9, 1879.9, 3800), 10: (2110, 2170, 4150), 11: (1475.9, 1495.9, 4750),
    12: (729, 746, 5010), 13: (746, 756, 5180), 14: (758, 768, 5280), 17: (734, 746, 5730),
    18: (860, 875, 5850), 19: (875, 890, 6000), 20: (791, 821, 6150), 21: (1495.9, 1510.9, 6450),
    22: (3510, 3590, 6600), 23: (2180, 2200, 7500), 24: (1525, 1559, 7700), 25: (1930, 1995, 8040),
    26: (859, 894, 8690), 27: (852, 869, 9040), 28: (758, 803, 9210), 29: (717, 728, 9660),
    30: (2350, 2360, 9770), 31: (462.5, 467.5, 9870), 32: (1452, 1496, 9920),
    33: (1900, 1920, 36000), 34: (2010, 2025, 36200), 35: (1850, 1910, 36350),
    36: (1930, 1990, 36950), 37: (1910, 1930, 37550), 38: (2570, 2620, 37750),
    39: (1880, 1920, 38250), 40: (2300, 2400, 38650), 41: (2496, 2690, 39650),
    42: (3400, 3600, 41590), 43: (3600, 3800, 43590), 44: (703, 803, 45590),
    45: (1447, 1467, 46590), 46: (5150, 5925, 46790), 48: (3550, 3700, 55240),
    49: (3550, 3700, 56740), 50: (1432, 1517, 58240), 51: (1427, 1432, 59090),
    52: (3300, 3400, 59140), 53: (2483.5, 2495, 60140), 54: (1670, 1675, 60255),
    65: (2110, 2200, 65536), 66: (2110, 2200, 66436), 67: (738, 758, 67336), 68: (753, 783, 67536),
    69: (2570, 2620, 67836), 70: (1995, 2020, 68336), 71: (617, 652, 68586), 72: (461, 466, 68936),
    73: (460, 465, 68986), 74: (1475, 1518, 69036), 75: (1432, 1517, 69466),
    76: (1427, 1432, 70316), 85: (728, 746, 70366), 87: (420, 425, 70546), 88: (422, 427, 70596),
    103: (757, 758, 70646), 106: (935, 940, 70656), 111: (1820, 1830, 73386),
}
_NR_BANDS = {  # 3GPP TS 38.104, tables 5.2-1 and 5.2-2: those that LTE does not have
    77: (3300, 4200), 78: (3300, 3800), 79: (4400, 5000), 90: (2496, 2690), 91: (1427, 1432),
    92: (1432, 1517), 93: (1427, 1432), 94: (1432, 1517), 96: (5925, 7125), 100: (919.4, 925),
    101: (1900, 1910), 102: (5925, 6425), 104: (6425, 7125), 105: (612, 652), 109: (1432, 1517),
    110: (1432, 1435), 257: (26500, 29500), 258: (24250, 27500), 259: (39500, 43500),
    260: (37000, 40000), 261: (27500, 28350), 262: (47200, 48200), 263: (57000, 71000),
}
# fmt: on
DOWNLINK_MHZ = {band: row[:2] for band, row in _LTE_BANDS.items()} | _NR_BANDS
_NO_UPLINK = {29, 32, 67, 69, 75, 76}
_HUNDREDS = {6, 7, 8, 9, 14, 15, 18, 19, 21, 23, 25, 26, 33, 34, 35, 36, 37, 38}
"""The hundreds of MHz that operators name carriers by, as in `L18` for 1800 MHz."""
_RARE_BANDS = {18, 19, 21, 26, 34}  # Far fewer networks use these than use such a name for MHz.
_UNUSED_BANDS = {6, 9, 23, 33, 35, 36, 37}  # Such a name always means MHz.
_LOWEST_MHZ, _HIGHEST_MHZ = 400, 71_000
_LOWEST_NR_ARFCN = 80_000
_NR_ONLY_MHZ = 3300  # From here up, a carrier of no stated technology is taken to be NR.
_TECHNOLOGIES = {  # How each is written in a label, and more strictly in a cell's name.
    "NB-IoT": (r"(?<![a-z])nb(?![a-z])|iot", r"(?i:NB[ _-]?IoT)"),
    "GSM": (r"gsm|geran|^2g$|^g\d{3}", r"GSM\d*|^2G|G(?:900|1800)"),
    "UMTS": (r"umts|wcdma|^3g$|^u\d{3}", r"UMTS\d*|WCDMA|^3G|U(?:900|2100)"),
    "LTE": (r"lte|e-?utra|4g(?!hz)|^[lb]\d", r"LTE|4G|EUtranCell[FT]DD"),
    "NR": (r"(?<![a-z])(nr|5g(?!hz)|n\d)", r"NR|5[Gg]|NRCell[CD]U"),
}
_IN_NAME = {
    name: re.compile(rf"(?<![A-Za-z\d])(?:{pattern})(?![A-Za-z\d])")
    for name, (_, pattern) in _TECHNOLOGIES.items()
}


class _Reading(NamedTuple):
    mhz: float
    band: int | None = None


def find_carrier(cell: DraftCell) -> None:
    """Fill in the frequency, the band and the technology, as far as they can be told.

    A label that can be read in two ways counts only if nothing else gives the frequency.
    """
    stated = cell.stated
    in_name = re.search(BAND_IN_NAME[0], cell.name)
    labels = [stated.get(role, "") for role in ("frequency", "band", "file")]
    labels.append(in_name[0] if in_name else "")
    readings = {label: _readings(label, is_band=label == stated.get("band")) for label in labels}
    found = [own[0] for own in readings.values() if len(own) == 1]
    channel = _first_number(stated.get("arfcn", ""))
    if of_channel := _read_channel(channel):
        found.append(of_channel)
    elif "arfcn" in stated and not found:
        problem = f"{quoted(stated['arfcn'])} is no downlink channel of a known band"
        raise InputError(f"{cell.place}: {problem}; give the MHz in a column named frequency")
    if not found and (label := next(filter(readings.get, labels), None)):
        found, cell.guessed_band = [_likelier(label, readings[label], cell.place)], label
    cell.mhz = found[0].mhz if found else None
    near = (x.band for x in found if x.band and abs(x.mhz / found[0].mhz - 1) < 0.2)
    cell.band = next(near, None)
    cell.technology = _technology(cell, labels, channel)
    is_high = (cell.mhz or 0) >= _NR_ONLY_MHZ
    cell.is_nr = cell.technology == "NR" or (is_high and not cell.technology)
    cell.has_uplink = _has_uplink(cell, [cell.name, stated.get("technology", ""), *labels])


def _technology(cell: DraftCell, labels: list[str], channel: float) -> str:
    """Return the technology that something states, from the surest sign to the least sure."""
    signs = [_technology_in(cell.stated.get("technology", ""))]
    if channel >= _LOWEST_NR_ARFCN or cell.band in _NR_BANDS:
        signs.append("NR")
    labelled = set(map(_technology_in, labels))
    signs += [name for name in ("NB-IoT", "GSM", "UMTS", "NR", "LTE") if name in labelled]
    signs += [name for name, pattern in _IN_NAME.items() if pattern.search(cell.name)]
    if channel >= 0 and cell.band and "NR" not in signs:
        signs.append("LTE")
    # NB-IoT lies in LTE's bands, and inventories often list it as LTE.
    is_narrow = re.fullmatch(r"(?i)0[.,](2|18) ?(MHz)?|200 ?kHz", cell.stated.get("bandwidth", ""))
    if "NB-IoT" in signs or (is_narrow and "GSM" not in signs) or cell.band == 103:
        return "NB-IoT"
    return next(filter(None, signs), "")


@lru_cache(maxsize=1024)
def _technology_in(label: str) -> str:
    return next((name for name, (x, _) in _TECHNOLOGIES.items() if re.search(x, label.lower())), "")


def _has_uplink(cell: DraftCell, texts: list[str]) -> bool:
    """Go by the band, or else by how most networks use the frequency."""
    if re.search(r"(?<![A-Za-z])SDL(?![A-Za-z])", " ".join(texts)):
        return False
    if cell.band or not cell.mhz:
        return cell.band not in _NO_UPLINK
    return not (717 <= cell.mhz <= 728 or 1400 <= cell.mhz <= 1518)


def _first_number(text: str) -> float:
    found = re.search(r"\d+([.,]\d+)?([eE][+-]\d\d?)?", text)
    return float(found[0].replace(",", ".")) if found else -1


@lru_cache(maxsize=1024)
def _readings(text: str, is_band: bool) -> list[_Reading]:
    """Return the MHz that `1800`, `3.5 GHz`, `L18`, `B3` or `n78` can mean.

    A small number alone is a band if `is_band`. `L18` has two readings: 1800 MHz, and band 18.
    """
    label = re.sub(r"(?i)^[45]G(?!Hz)|(?<=\d)[,. ](?=\d00\b)", "", text).strip().lower()
    number = _first_number(label)
    if re.search(r"\d\s*g(hz)?$", label):
        return [_Reading(1000 * number)]
    if _LOWEST_MHZ <= number <= _HIGHEST_MHZ:
        return [_Reading(number)]
    band = int(number)
    as_band = [_Reading(DOWNLINK_MHZ[band][0], band)] if number in DOWNLINK_MHZ else []
    short_name = re.fullmatch(r"(l|lte|n|nr)[ _-]?(\d{1,3})", label)
    if not short_name:
        return as_band if is_band or re.search(r"(?<![a-z])(b|n|band)[ _]?\d", label) else []
    as_hundreds = [_Reading(100 * number)] if number in _HUNDREDS else []
    if short_name[2].startswith("0") or number in _UNUSED_BANDS:
        return as_hundreds or as_band
    is_standard_name = is_band and text.startswith("n")  # 3GPP writes its bands so.
    if is_standard_name or (short_name[1].startswith("l") and number == 38):  # LTE ends at 3800.
        return as_band or as_hundreds
    return as_hundreds + as_band


def _likelier(label: str, readings: list[_Reading], place: str) -> _Reading:
    """Choose between a label's two readings, or ask if both are in wide use and far apart."""
    (as_hundreds, _), (as_band, _) = readings
    number = round(as_hundreds / 100)
    if number in _RARE_BANDS or abs(as_band / as_hundreds - 1) < 0.2:
        return readings[0]
    meanings = f"{as_hundreds:g} MHz, or band {number} at {as_band:g} MHz"
    advice = f"write it as {as_hundreds:g} or B{number}, or give each cell's frequency with --cells"
    raise InputError(f"{place}: {quoted(label)} may mean {meanings}; {advice}")


@lru_cache(maxsize=1024)
def _read_channel(channel: float) -> _Reading | None:
    for band, (lowest, highest, first) in _LTE_BANDS.items():
        if 0 <= channel - first < round(10 * (highest - lowest)):
            return _Reading(lowest, band)
    if 514_000 <= channel <= 538_000 and channel % 20 == 0 and channel % 3:  # off n41's raster
        return _Reading(0.005 * channel, 38 if channel < 524_000 else 7)
    if _LOWEST_NR_ARFCN <= channel < 600_000:  # 3GPP TS 38.104, table 5.4.2.1-1
        return _Reading(0.005 * channel)
    if 600_000 <= channel < 2_016_667:
        return _Reading(3000 + 0.015 * (channel - 600_000))
    if 2_016_667 <= channel <= 3_279_165:
        return _Reading(24250.08 + 0.06 * (channel - 2_016_667))
    return None
