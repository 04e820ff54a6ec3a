"""Find the columns that describe a cell, such as its site or its band.

A heading has a role if every word of it is accounted for, and if its first values fit.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from cellease.notes import Note, NoteKind
from cellease.tables.headers import Header, key
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Table
from cellease.tables.words import word_list, words

_ANY_ROLE = (
    "cell antenna ant sector site lte nr eutran eutra fdd tdd dl downlink of for the in none"
)
_DEGREES = "deg degree degrees decimal dd gps wgs 84 geo"
_NUMBER = r"[-+NSEW]?\s*\d.*"


class _Role(NamedTuple):
    names: str  # whole headings, the most usual first
    words: str = ""  # else a heading needs one of these words,
    other_words: str = ""  # and may have these beside it
    values: str = r".*\d.*"  # and then its values must look like this


_ROLES = {
    "blocks": _Role(
        "",
        "availableprb availprb prbavail rbavail numberofprb nrofprb totalprb prbnum bandwidthrb "
        "bandwidthprb prbdlavail",
        "able s bandwidth l n ch meas rru avg mean number num",
    ),
    "site": _Role(
        """site sitename siteid sitecode basestation basestationname basestationid station enodeb
        enodebname enodebid enb enbname enbid enbfunctionname enodebfunctionname gnodeb gnodebname
        gnodebid gnb gnbname gnbid lnbtsname mrbtsname managedelement nename node erbs"""
    ),
    "area": _Role("area areaname region regionname cluster clustername district market"),
    "sector": _Role("sector sectorid sectorname sectornumber sectorno"),
    "latitude": _Role("latitude lat", "latitude lat breite 纬度", _DEGREES, _NUMBER),
    "longitude": _Role("longitude lon long lng", "longitude long lon lng 经度", _DEGREES, _NUMBER),
    "azimuth": _Role(
        "azimuth azimuthdeg antennaazimuth bearing",
        "azimuth azimut bearing direction orientation 方位角",
        f"{_DEGREES} angle",
        _NUMBER,
    ),
    "arfcn": _Role(
        "earfcn earfcndl dlearfcn downlinkearfcn nrarfcn arfcn arfcndl dlarfcn",
        "earfcn arfcn",
        "channel number carrier center centre",
    ),
    "bandwidth": _Role(
        "bandwidthmhz bandwidth dlbandwidth downlinkbandwidth dlchannelbandwidth bw",
        "bandwidth bw 带宽",
        "channel ch carrier system sys bs mhz khz",
    ),
    "band": _Role(
        "band frequencyband freqband bandmhz operatingband",
        "band 频段",
        "frequency freq operating indication indicator ind number no id name mhz",
    ),
    "frequency": _Role(
        "frequency frequencymhz freq dlfrequency carrierfrequency carrier layer",
        "frequency freq",
        "carrier center centre central mhz ghz",
    ),
    "antennas": _Role(
        "transceivers antennas txantennas antennaports nooftxantennas trx txrxmode mimo mtnr",
        "txrx mimo transceivers",
        "mode config configuration number",
    ),
    "technology": _Role("technology tech rat"),
}
_HINTS = {  # Words that make an unused column worth naming, with the role that it may have.
    **dict.fromkeys(("bandwidth", "bw"), "bandwidth"),
    **dict.fromkeys(("band", "frequency", "freq"), "band"),
    **dict.fromkeys(("earfcn", "arfcn", "nrarfcn"), "arfcn"),
    **dict.fromkeys(("lat", "latitude", "northing", "coordinates", "coord"), "latitude"),
    **dict.fromkeys(("lon", "long", "lng", "longitude", "easting"), "longitude"),
    **dict.fromkeys(("azimuth", "bearing", "azi"), "azimuth"),
}
_COUNTER_WORDS = {"ho", "handover", "success", "rate", "failure", "attempt", "intra", "inter", "ul"}

COLUMN_KEYS = {f"{t}.{role}_column": (t, role) for t in ("cells", "traffic") for role in _ROLES}
"""The keys of `--set` that name a describing column, each with its table and its role."""

USUAL_NAMES = {role: word_list(own.names) for role, own in _ROLES.items()}

UNUSED_COLUMN = NoteKind(
    "{place}: the column {column!r} is not used; if it gives the {role}, add --set {setting!r}"
)


def describing_columns(
    table: Table, named: Mapping[str, str], taken: Collection[int] = ()
) -> dict[str, int]:
    """Return the column of each role that has one. The user has `named` some by role."""
    header = table.header
    columns = {role: header.named(name, f"{role}_column") for role, name in named.items()}
    for role, own in _ROLES.items():
        fitting = [column for column in range(len(header.names)) if _fits(table, column, own)]
        used = {*taken, *columns.values()}
        if free := [c for c in header.all(USUAL_NAMES[role]) + fitting if c not in used]:
            columns.setdefault(role, free[0])
    return columns


def unused_warnings(header: Header, used: Collection[int], table_key: str) -> list[Note]:
    """Name each column that looks like a band, a bandwidth or a place, and is not used."""
    warnings = []
    for column, name in enumerate(header.names):
        roles = [_HINTS[word] for word in words(name) if word in _HINTS]
        if roles and column not in used and _COUNTER_WORDS.isdisjoint(words(name)):
            setting = f"{table_key}.{roles[0]}_column={name}"
            unused = UNUSED_COLUMN(place=header.place, column=name, role=roles[0], setting=setting)
            warnings.append(unused)
    return warnings


def _fits(table: Table, column: int, role: _Role) -> bool:
    """Say whether a heading has a role's own word and none that changes it, and its values fit."""
    if not role.words or len(letters := key(table.header.names[column])) > 60:
        return False
    own, others = ("|".join(word_list(x)) for x in (role.words, f"{role.other_words} {_ANY_ROLE}"))
    if not re.fullmatch(f"(?:{others})*(?:{own})(?:{others}|{own})*", letters):
        return False
    return all(re.fullmatch(role.values, x) or x.lower() in MISSING for x in table.samples(column))
