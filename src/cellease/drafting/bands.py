"""Tell a carrier's frequency and technology from the ways in which operators write them."""

import re

from cellease.drafting.draft_cell import DraftCell
from cellease.errors import InputError
from cellease.phrases import quoted

BAND_IN_NAME = (
    r"(?i)(?<![a-z])(?:LTE|NR|[45]G|[LN])[ _-]?(?:[1-9]\d{0,2}00|[48]50)(?!\d)",
    r"(?<![\dT])(?:[6-9]00|850|1[4589]00|2[1356]00|3[5-7]00)(?=[ _-]?MHz|\.|$)",
)
"""How a band stands in a name, such as `LTE_1800` or `L800`; or else as a usual number alone."""

_LTE_BANDS = {  # 3GPP TS 36.101, table 5.7.3-1: the lowest downlink MHz, first and last EARFCN
    1: (2110, 0, 599),
    2: (1930, 600, 1199),
    3: (1805, 1200, 1949),
    4: (2110, 1950, 2399),
    5: (869, 2400, 2649),
    7: (2620, 2750, 3449),
    8: (925, 3450, 3799),
    11: (1475.9, 4750, 4949),
    12: (729, 5010, 5179),
    13: (746, 5180, 5279),
    14: (758, 5280, 5379),
    17: (734, 5730, 5849),
    18: (860, 5850, 5999),
    19: (875, 6000, 6149),
    20: (791, 6150, 6449),
    21: (1495.9, 6450, 6599),
    25: (1930, 8040, 8689),
    26: (859, 8690, 9039),
    28: (758, 9210, 9659),
    29: (717, 9660, 9769),
    30: (2350, 9770, 9869),
    31: (462.5, 9870, 9919),
    32: (1452, 9920, 10359),
    34: (2010, 36200, 36349),
    38: (2570, 37750, 38249),
    39: (1880, 38250, 38649),
    40: (2300, 38650, 39649),
    41: (2496, 39650, 41589),
    42: (3400, 41590, 43589),
    43: (3600, 43590, 45589),
    46: (5150, 46790, 54539),
    48: (3550, 55240, 56739),
    65: (2110, 65536, 66435),
    66: (2110, 66436, 67335),
    70: (1995, 68336, 68585),
    71: (617, 68586, 68935),
}
_NR_BANDS = {  # 3GPP TS 38.104, tables 5.2-1 and 5.2-2: those that LTE does not have
    **{53: 2483.5, 75: 1432, 77: 3300, 78: 3300, 79: 4400, 90: 2496, 96: 5925},
    **{257: 26500, 258: 24250, 259: 39500, 260: 37000, 261: 27500},
}
_BAND_MHZ = {band: row[0] for band, row in _LTE_BANDS.items()} | _NR_BANDS
_HUNDREDS = {6, 7, 8, 9, 14, 15, 18, 19, 21, 23, 25, 26, 33, 34, 35, 36, 37, 38}
"""The hundreds of MHz that operators name carriers by, as in `L18` for 1800 MHz."""
_RARE_BANDS = {18, 19, 21, 26, 34}  # Far fewer networks use these than use such a name for MHz.
_LOWEST_MHZ, _HIGHEST_MHZ = 400, 71_000
_LOWEST_NR_ARFCN = 80_000
_NR_ONLY_MHZ = 3300  # From here up, a carrier of no stated technology is taken to be NR.
_NR, _LTE = re.compile(r"(?i)(?<![a-z])(nr|5g(?!hz)|n\d)"), re.compile(r"(?i)lte|4g(?!hz)|^[lb]\d")


def find_carrier(cell: DraftCell) -> None:
    """Fill in the frequency and the technology, as far as they can be told.

    A label that can be read in two ways counts only if nothing else gives the frequency.
    """
    stated = cell.stated
    in_name = re.search(BAND_IN_NAME[0], cell.name)
    labels = [stated.get(role, "") for role in ("frequency", "band", "file")]
    labels.append(in_name[0] if in_name else "")
    readings = {label: _readings(label, is_band=label == stated.get("band")) for label in labels}
    cell.mhz = next((mhz[0] for mhz in readings.values() if len(mhz) == 1), None)
    if cell.mhz is None and "arfcn" in stated:
        cell.mhz = _mhz_of_channel(stated["arfcn"], cell.place)
    if cell.mhz is None and (label := next(filter(readings.get, labels), None)):
        cell.mhz, cell.guessed_band = _likelier(label, readings[label], cell.place), label
    words = [stated.get("technology", ""), *labels]
    is_high = (cell.mhz or 0) >= _NR_ONLY_MHZ and not any(map(_LTE.search, words))
    has_nr_channel = _first_number(stated.get("arfcn", "")) >= _LOWEST_NR_ARFCN
    cell.is_nr = any(map(_NR.search, words)) or is_high or has_nr_channel
    if "technology" in stated and _LTE.search(stated["technology"]):
        cell.is_nr = False


def _first_number(text: str) -> float:
    found = re.search(r"\d+([.,]\d+)?([eE][+-]\d\d?)?", text)
    return float(found[0].replace(",", ".")) if found else -1


def _readings(text: str, is_band: bool) -> list[float]:
    """Return the MHz that `1800`, `3.5 GHz`, `L18`, `B3` or `n78` can mean.

    A small number alone is a band if `is_band`. `L18` has two readings: 1800 MHz, and band 18.
    """
    label = re.sub(r"(?i)^[45]G(?!Hz)|(?<=\d)[,. ](?=\d00\b)", "", text).strip().lower()
    number = _first_number(label)
    if re.search(r"\d\s*g(hz)?$", label):
        return [1000 * number]
    if _LOWEST_MHZ <= number <= _HIGHEST_MHZ:
        return [number]
    as_band = [_BAND_MHZ[int(number)]] if number in _BAND_MHZ else []
    short_name = re.fullmatch(r"(l|lte|n|nr)[ _-]?(\d{1,3})", label)
    if not short_name:
        return as_band if is_band or re.search(r"(?<![a-z])(b|n|band)[ _]?\d", label) else []
    as_hundreds = [100 * number] if number in _HUNDREDS else []
    if short_name[2].startswith("0"):
        return as_hundreds or as_band
    is_standard_name = is_band and text.startswith("n")  # 3GPP writes its bands so.
    if is_standard_name or (short_name[1].startswith("l") and number == 38):  # LTE ends at 3800.
        return as_band or as_hundreds
    return as_hundreds + as_band


def _likelier(label: str, readings: list[float], place: str) -> float:
    """Choose between a label's two readings, or ask if both are in wide use and far apart."""
    as_hundreds, as_band = readings
    number = round(as_hundreds / 100)
    if number in _RARE_BANDS or abs(as_band / as_hundreds - 1) < 0.2:
        return as_hundreds
    raise InputError(
        f"{place}: {quoted(label)} may mean {as_hundreds:g} MHz, or band {number} at {as_band:g} "
        f"MHz; write it as {as_hundreds:g} or B{number}, or give each cell's frequency with --cells"
    )


def _mhz_of_channel(text: str, place: str) -> float:
    channel = _first_number(text)
    for lowest, first, last in _LTE_BANDS.values():
        if first <= channel <= last:
            return lowest
    if _LOWEST_NR_ARFCN <= channel < 600_000:  # 3GPP TS 38.104, table 5.4.2.1-1
        return 0.005 * channel
    if 600_000 <= channel < 2_016_667:
        return 3000 + 0.015 * (channel - 600_000)
    if 2_016_667 <= channel <= 3_279_165:
        return 24250.08 + 0.06 * (channel - 2_016_667)
    raise InputError(
        f"{place}: {quoted(text)} is no downlink channel of a known band; "
        "give the MHz in a column named frequency"
    )
