"""Time zones: the one that a heading states, and the instants of its local times."""

import re
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import polars as pl

from cellease.errors import InputError
from cellease.phrases import quoted
from cellease.tables.words import word_list, words

_ZONES = {
    **{"bst": "Europe/London", "wet": "Europe/Lisbon"},
    **dict.fromkeys(["cet", "cest", "mez", "mesz"], "Europe/Brussels"),
    **dict.fromkeys(["eet", "eest"], "Europe/Athens"),
    **dict.fromkeys(["utc", "gmt", "zulu"], "UTC"),
    **{"dk": "Europe/Copenhagen", "msk": "Europe/Moscow", "jst": "Asia/Tokyo", "kst": "Asia/Seoul"},
    **{"ept": "America/New_York", "cpt": "America/Chicago", "ppt": "America/Los_Angeles"},
}
# Each of these names several zones, or is written both with and without summer time.
_AMBIGUOUS = word_list(
    "est edt cst cdt mst mdt pst pdt ast ist aest aedt acst awst nzst nzdt sast hkt wib"
)
_PART_HOURS = {  # Zones that keep such an offset, in minutes, all year.
    **{210: "Asia/Tehran", 270: "Asia/Kabul", 330: "Asia/Kolkata", 345: "Asia/Kathmandu"},
    **{390: "Asia/Yangon", 570: "Australia/Darwin"},
}
_REGIONS = {  # A word for a zone, and the abbreviations of the zones that it may mean.
    **{"eastern": {"est", "aest", "eet"}, "central": {"cst", "acst", "cet"}},
    **{"mountain": {"mst"}, "pacific": {"pst"}},
}
_OFFSET = re.compile(
    r"(?i)(?:utc|gmt|[(\[])[\s_]*([-+\u2212]|plus|minus)[\s_]*(\d\d?)(?::?(\d\d))?(?![\d.:]|\s*min)"
)
_ZONE_NAME = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)(?:/[A-Za-z_-]+)+"
)

ZONE_WORDS = (*_ZONES, *_AMBIGUOUS, *_REGIONS, "plus", "minus")


def without_zone_name(heading: str) -> str:
    """Take an offset, or a name such as `Europe/Rome`, out of a heading."""
    without_names = _ZONE_NAME.sub("", heading)
    return _OFFSET.sub(lambda found: re.sub(r"[-+\u2212].*", "", found[0]), without_names)


def zone_words(heading: str) -> tuple[str, ...]:
    """Return what a heading says about its zone, to compare it with another heading."""
    return tuple(word for word in words(heading) if word in ZONE_WORDS or word == "local")


def zone_in(heading: str, default: str, place: str, has_offsets: bool = False) -> str:
    """Return the zone of a heading such as `MTU (CET/CEST)` or `HourUTC`, or else `default`.

    A zone that is unclear is refused, unless the stamps have their own offsets.
    """
    found = words(heading)
    named = [zone for word, zone in _ZONES.items() if word in found]
    zone: str | None = default
    if name := _ZONE_NAME.search(heading):
        zone = name[0] if abbreviations(name[0]) else None
    elif named and named[0] != "UTC":
        zone = named[0]
    elif offset := _OFFSET.search(heading):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        zone = _fixed_zone(minutes if offset[1].lower() in ("+", "plus") else -minutes)
    elif named:
        zone = None if re.search(r"(?i)(utc|gmt)\s*[-+\u2212]\s*\d", heading) else "UTC"
    elif not all(_may_mean(word, default) for word in found):
        zone = None
    if zone is None and not has_offsets:
        problem = f"{quoted(heading)} does not name one time zone for certain"
        examples = '"America/New_York", or "Etc/GMT+5" for UTC-5 all year'
        raise InputError(f"{place}: {problem}; set timezone beside the file, such as {examples}")
    return zone or default


def _may_mean(word: str, zone: str) -> bool:
    """Say whether a word of a heading agrees with `zone`. A word that names no zone agrees."""
    if word not in _AMBIGUOUS and word not in _REGIONS:
        return True
    return bool(_REGIONS.get(word, {word}) & abbreviations(zone))


def _fixed_zone(minutes: int) -> str | None:
    hours, rest = divmod(minutes, 60)
    if rest or not -12 <= hours <= 14:
        return _PART_HOURS.get(minutes)
    return f"Etc/GMT{-hours:+d}" if hours else "UTC"


def abbreviations(zone: str) -> set[str]:
    """Return what a zone is called in winter and in summer, or nothing if there is no such zone."""
    try:
        days = [datetime(2025, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7)]
    except (KeyError, ValueError, OSError):
        return set()
    return {(day.tzname() or "").lower() for day in days}


def instants_of(shown: pl.Series, zone: str) -> tuple[pl.Series, pl.Series]:
    """Return the first and last instant at which clocks showed each time; null if they never did.

    Times and instants are in seconds since 1970.
    """
    naive = (shown * 1000).cast(pl.Datetime("ms"))
    in_zone = partial(naive.dt.replace_time_zone, zone, non_existent="null")
    early, late = (in_zone(ambiguous=pl.Series([which])) for which in ("earliest", "latest"))
    return early.dt.epoch("s"), late.dt.epoch("s")
