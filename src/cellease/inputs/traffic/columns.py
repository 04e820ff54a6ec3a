"""Work out which columns, or which counters, make a load."""

import re
from dataclasses import dataclass

from cellease.settings.scenario import TrafficFile
from cellease.tables.headers import Header, key

STANDARD_SHARE = "RRU.PrbTotDl"
LOAD = (
    *("load", STANDARD_SHARE, "cellload", "trafficload", "loadpct", "loadpercent", "loadbefore"),
    *("utilization", "utilisation", "usage", "auslastung", "traffic", "value"),
)
STANDARD_RATIO = "RRU.PrbUsedDl", "RRU.PrbAvailDl"

_PRB_SHARE = re.compile(r"(?=.*(prb|resourceblock)).*(usage|util|ratio|rate|load|occup)")
_UPLINK = re.compile(r"(?i)uplink|(?<![a-z])ul(?![a-z])|(?-i:Ul)$|^ul")


@dataclass(frozen=True)
class Measure:
    """A load column, or a used and an available one."""

    columns: tuple[int, ...]
    percent: bool = False


def find_measure(header: Header, options: TrafficFile) -> Measure | None:
    """Return what the user named, or else what goes by a usual name."""
    if options.used_column and options.available_column:
        used = header.named(str(options.used_column), "used_column")
        return Measure((used, header.named(str(options.available_column), "available_column")))
    if options.load_column:
        column: int | None = header.named(options.load_column, "load_column")
    else:
        column = header.find(LOAD[:-2], "load_column")
    if column is None and (shares := _downlink_shares(header)):
        column = header.only(shares, "load", "load_column")
    if column is None and len(ratio := header.all(STANDARD_RATIO)) == 2:
        return Measure(tuple(ratio))
    if column is None:
        column = header.find(LOAD[-2:], "load_column")
    return None if column is None else Measure((column,), is_percent(header.names[column], options))


def is_percent(heading: str, options: TrafficFile) -> bool:
    """Say whether the setting, the heading or the standard makes a column a percentage."""
    if options.unit:
        return options.unit == "percent"
    return "%" in heading or key(heading) in ("rruprbtotdl", "loadpct", "loadpercent")


def _downlink_shares(header: Header) -> list[int]:
    return [
        column
        for column, name in enumerate(header.names)
        if (_PRB_SHARE.match(key(name)) or ("prb" in key(name) and "%" in name))
        and not _UPLINK.search(name)
    ]
