"""Work out which columns of a table make a load. Every word of a heading must be accounted for."""

from dataclasses import dataclass

from cellease.errors import InputError
from cellease.phrases import listed
from cellease.settings.scenario_keys import TrafficFile
from cellease.settings.value_types import names_in
from cellease.tables.headers import Header, key
from cellease.tables.words import words

STANDARD_SHARE = "RRU.PrbTotDl"
STANDARD_RATIO = "RRU.PrbUsedDl", "RRU.PrbAvailDl"
LOAD = (
    *("load", STANDARD_SHARE, "cellload", "trafficload", "loadpct", "loadpercent", "loadbefore"),
    *("utilization", "utilisation", "usage", "auslastung"),
)
VAGUE_LOAD = "traffic", "value"
"""These are the load only if nothing else is."""

_UPLINK = {
    *("ul", "uplink", "up", "upstream", "pusch", "pucch", "prach", "ulsch", "reverse", "rx"),
    *("aufwärts", "montant", "montante", "subida", "ascendente", "上行", "上り"),
}
DOWNLINK = {"dl", "downlink", "down", "downstream", "pdsch", "dlsch", "下行", "下り"}
_BLOCKS = {"prb", "prbs", "rb", "rbs", "resource", "block", "blocks"}
_PERCENT = {"%", "pct", "percent", "percentage", "perc", "prozent"}
_SHARE = {
    *("usage", "util", "utilization", "utilisation", "utilized", "utilised", "ratio", "rate"),
    *("load", "occupancy", "occupation", "occupied", "利用率", "使用率", "占用率", *_PERCENT),
}
_AVAILABLE = {"avail", "available"}
_COUNTER = {"ch", "meas", "none", "number", "num"}
_OTHER_MEASURE = {  # The column is about blocks, but is not their mean use in the slot.
    *("max", "maximum", "peak", "min", "minimum", "busy", "bh", "pdcch", "cce", "idle", "free"),
    *("unused", "gbr", "volte", "qci", "threshold", "distribution", "dist", "histogram"),
}
_NEUTRAL = {
    *("avg", "average", "mean", "total", "tot", "used", "use", "cell", "traffic", "data", "link"),
    *("physical", "radio", "channel", "per", "of", "in", "the", "tti", "slot", "share", "fraction"),
    *("lte", "nr", "g", "fdd", "tdd", "e", "utran", "eutran", "ran", "l", "n", "rru", "pm", "kpi"),
    *("ericsson", "huawei", "nokia", "samsung", "zte", "before", "平均", "小区", "\u2030"),
}


@dataclass(frozen=True)
class Measure:
    """The columns that make a load."""

    columns: tuple[int, ...]  # one load, the bins of a histogram, or the used blocks to add up
    available: tuple[int, ...] = ()  # the available blocks to add up
    unit: str = "ratio"


def find_measure(header: Header, options: TrafficFile) -> Measure | None:
    """Return what the user named, or else what the headings show."""
    if options.used_column:
        used = named_columns(header, options, "used_column")
        free = named_columns(header, options, "free_column")
        return Measure(used, named_columns(header, options, "available_column") or used + free)
    columns = named_columns(header, options, "load_column") or _load_column(header)
    if not columns and len(ratio := _used_and_available(header)) == 2:
        return Measure((ratio[0],), (ratio[1],))
    columns = columns or _first_of(header, VAGUE_LOAD)
    return Measure(columns, unit=unit_of(header.names[columns[0]], options)) if columns else None


def named_columns(header: Header, options: TrafficFile, setting: str) -> tuple[int, ...]:
    """Return the columns that a setting names."""
    return tuple(header.named(name, setting) for name in names_in(getattr(options, setting)))


def unit_of(heading: str, options: TrafficFile) -> str:
    """Return the unit that the setting, the heading or the standard gives a load."""
    if options.unit:
        return options.unit
    if "\u2030" in heading:
        return "permille"
    is_percent = _PERCENT.intersection(words(heading)) or key(heading) == key(STANDARD_SHARE)
    return "percent" if is_percent else "share"


def is_other_measure(heading: str) -> bool:
    """Say whether a heading speaks of the uplink, of a peak, or of something else than the load."""
    return not (_UPLINK | _OTHER_MEASURE).isdisjoint(words(heading))


def no_load_column(header: Header) -> InputError:
    """Make the error for a table in which no column is known to be the load."""
    error = header.lacks("load", "load_column, or used_column and available_column")
    if uplink := [name for name in header.names if _UPLINK.intersection(words(name))]:
        return InputError(f"{error}. The load is the downlink's, and {listed(uplink)} is not")
    return error


def _load_column(header: Header) -> tuple[int, ...]:
    """Find a usual name, or else the one heading that names a share of resource blocks."""
    if columns := _first_of(header, LOAD):
        return columns
    shares = [column for column, name in enumerate(header.names) if _is_share(name)]
    understood = [column for column in shares if not _unknown_words(header.names[column])]
    downlink = [c for c in shares if DOWNLINK.intersection(words(header.names[c]))]
    # Where a heading says "downlink" and has no rival, its other words cannot change the choice.
    choice = [column for column in downlink if column in understood] or downlink or understood
    if shares and not choice:
        unknown = [word for column in shares for word in _unknown_words(header.names[column])]
        raise InputError(
            f"{header.place}: {listed([header.names[c] for c in shares], 20)} could be the load, "
            f"but the meaning of {listed(unknown)} is not known; name the column with load_column"
        )
    return (header.only(choice, "load", "load_column"),) if choice else ()


def _used_and_available(header: Header) -> list[int]:
    """Find the standard counters, or else one count of the downlink's used and available blocks."""
    if len(standard := header.all(STANDARD_RATIO)) == 2:
        return standard
    counts: dict[bool, list[int]] = {
        False: [],
        True: [],
    }  # By whether they are of available blocks.
    for column, name in enumerate(header.names):
        found = set(words(name))
        is_count = found & _BLOCKS and found & DOWNLINK and found & {"used", *_AVAILABLE}
        if is_count and set(_unknown_words(name)) <= _AVAILABLE | _COUNTER:
            counts[bool(found & _AVAILABLE)].append(column)
    return [own[0] for own in counts.values() if len(own) == 1]


def _first_of(header: Header, aliases: tuple[str, ...]) -> tuple[int, ...]:
    for alias in aliases:
        if columns := [c for c in header.all([alias]) if not is_other_measure(header.names[c])]:
            return (header.only(columns, "load", "load_column"),)
    return ()


def _is_share(heading: str) -> bool:
    found = set(words(heading))
    names_blocks = found & (_BLOCKS - {"block"}) or (found & DOWNLINK and found & set(LOAD))
    return bool(names_blocks and found & _SHARE) and not is_other_measure(heading)


def _unknown_words(heading: str) -> list[str]:
    known = DOWNLINK | _BLOCKS | _SHARE | _NEUTRAL
    return [word for word in words(heading) if word not in known and not word.isdigit()]
