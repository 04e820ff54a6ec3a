"""The one time parser: from the distinct stamps of a column to instants."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.model.timeline import DAY_SECONDS
from cellease.phrases import quoted
from cellease.tables.times.dates import AmbiguousDateError, read_dates
from cellease.tables.times.numbered import NUMBERED, SKIPPED, place_numbered
from cellease.tables.times.zones import instants_of

_CLOCK = r"\d\d?(?:[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?)?(?:\s*[ap]\.?m\.?)?"
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?P<date>(?:\d{1,4}(?:st|nd|rd|th)?|\p{L}{3,10})[-/. ]+(?:\d\d?(?:st|nd|rd|th)?|\p{L}{3,10})"
    r"[-/., ]+\d{1,4})\.?"
    rf"(?:(?:t|[\s_,]+(?:at )?)(?P<clock>{_CLOCK}))?\s*(?P<zone>.*)$"
)
_COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
_OFFSET_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1},
    **{"mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_LOCAL, _SUMMER = 1e6, 2e6  # In place of an offset: none is given, or just "DST".
_EXCEL_DAYS = 20_000, 80_000  # 1954 to 2119
_EXCEL_EPOCH = 25_569
_EPOCH_SECONDS = 1e8, 1e10  # 1973 to 2286
_LAST_DAY = 2_932_000  # Late in the year 9999, with room for any zone.
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Clock:
    """What is needed to read stamps besides their text, such as their time zone."""

    zone: str
    day_first: bool | None = None
    ends: bool = False  # stamps name the end of their slot
    runs_on: bool = True  # they are a series, so a jump of weeks shows that a date is misread
    starts: bool = False  # numbered hours are known to name the start of their slot


@dataclass(frozen=True)
class Instants:
    """Seconds since 1970. `early` and `late` differ in the hour that a clock change repeats."""

    early: Integers
    late: Integers
    faults: dict[int, str]  # why the stamp at a position cannot be used
    reading: str  # how the column was understood
    day_first: bool | None = None  # None if the year is first, or the order makes no difference

    @property
    def usable(self) -> Flags:
        """Which stamps have an instant."""
        usable = np.ones(len(self.early), np.bool_)
        usable[list(self.faults)] = False
        return usable


def parse_times(stamps: pl.Series, clock: Clock) -> Instants:
    """Read a column's stamps together, since only together do they show the order of dates."""
    text = _spelled_out(stamps.fill_null("").str.strip_chars().str.to_lowercase())
    is_second_pass = text.str.ends_with(" repeated").to_numpy()
    text = text.str.strip_suffix(" repeated")
    parts = text.str.extract_groups(_STAMP).struct.unnest().fill_null("")
    numbered = parts["zone"].str.contains(NUMBERED).to_numpy()
    dates, clocks = parts["date"].unique(maintain_order=True), parts["clock"].unique()
    has_clocks = clock.runs_on and (bool(numbered.any()) or any(map(seconds_of_day, clocks)))
    try:
        days, order = read_dates(dates.to_list(), clock.day_first, has_clocks)
    except AmbiguousDateError as error:
        position = parts["date"].index_of(error.args[0]) or 0
        problem = "may have the day or the month first, and the other dates do not settle it"
        advice = "set day_first = true or false beside the file"
        fault = f"{quoted(stamps[position])} {problem}; {advice}"
        nothing = np.zeros(len(stamps), np.int64)
        return Instants(nothing, nothing, dict.fromkeys([position, *range(len(stamps))], fault), "")
    wall = parts["date"].replace_strict(dates, days, return_dtype=pl.Float64).to_numpy()
    wall = np.minimum(wall, _LAST_DAY) * DAY_SECONDS + _each(parts["clock"], seconds_of_day)
    offset = _each(parts["zone"], _offset)
    kinds = [_ORDERS[order]] if order else []
    _read_numbers(text, wall, offset, kinds)
    offset[numbered] = 0

    unreadable = np.isnan(wall + offset)
    local = ~unreadable & (offset >= _LOCAL)
    early = np.where(unreadable, 0, np.rint(wall) - np.where(local, 0, offset)).astype(np.int64)
    late, skipped = early.copy(), np.zeros(len(early), np.bool_)
    if local.any():
        early[local], late[local], skipped[local] = _from_wall_clock(early[local], clock)
        late = np.where(offset == _SUMMER, early, late)
    is_local = local.any() or numbered.any()
    kinds.append(f"local time in {clock.zone}" if is_local else "with their own offset")
    faults = {p: _not_a_time(stamps[p]) for p in np.flatnonzero(unreadable).tolist()}
    causes = dict.fromkeys(np.flatnonzero(skipped).tolist(), SKIPPED.format(zone=clock.zone))
    if len(rows := np.flatnonzero(numbered & ~unreadable)):
        causes |= _place_numbered(rows, parts["zone"], early, late, clock)
    faults |= {p: f"{quoted(stamps[p])} {cause}" for p, cause in causes.items()}
    early = np.where(is_second_pass, late, early)
    day_first = {"dmy": True, "mdy": False}.get(order)
    return Instants(early, late, dict(sorted(faults.items())), ", ".join(kinds), day_first)


def _place_numbered(
    rows: Integers, numbers: pl.Series, early: Integers, late: Integers, clock: Clock
) -> dict[int, str]:
    """Move `early` and `late` from midnight to the numbered hour. Return why some have none."""
    edge = "end" if clock.ends else "start" if clock.starts else None
    placed = place_numbered(pl.Series(early[rows]), numbers.gather(rows), clock.zone, edge)
    early[rows], late[rows] = placed["early"].fill_null(0), placed["late"].fill_null(0)
    faults = placed.with_columns(row=rows).select("row", "fault").drop_nulls()
    return dict(faults.iter_rows())


def read_instant(stamp: str | None, zone: str, flag: str) -> int:
    """Read the one time that a flag gives. Without one, return the present."""
    if stamp is None:
        return int(time.time())
    parsed = parse_times(pl.Series([stamp]), Clock(zone, runs_on=False))
    if parsed.faults or parsed.early[0] != parsed.late[0]:
        advice = "write it like 2025-03-31T14:00:00+02:00"
        raise InputError(f"{flag} {quoted(stamp)}: is not one moment; {advice}")
    return int(parsed.early[0])


def seconds_of_day(text: str) -> float | None:
    """Read `07:30`, `7.30 pm` or `24:00`. Nothing at all is midnight."""
    text = text.strip().lower()
    if not re.fullmatch(_CLOCK, text):
        return None if text else 0.0
    hour, minute, second, *_ = [*map(int, re.findall(r"\d+", text)), 0, 0]
    fraction = re.search(r"[:.]\d\d[:.]\d\d[.,](\d+)", text)
    if half := re.search("[ap]", text):
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half[0] == "p")
    seconds = 3600 * hour + 60 * minute + second + (float(f"0.{fraction[1]}") if fraction else 0)
    return seconds if minute < 60 and second < 60 and seconds <= DAY_SECONDS else None


def _not_a_time(stamp: str | None) -> str:
    if not stamp or not stamp.strip():
        return "the time is empty"
    return f"{quoted(stamp)} is not a time; write it like 2025-03-31T14:00:00+02:00"


def _spelled_out(text: pl.Series) -> pl.Series:
    """Rewrite `20250331T1400`, `2025年3月31日` and Excel's `45747 14:00` with the usual marks."""
    serial = text.str.extract(r"^([2-7]\d{4})(?:\.0+)? ").cast(pl.Int32, strict=False)
    if serial.is_not_null().any():
        days = (serial - _EXCEL_EPOCH).cast(pl.Date).cast(pl.String)
        text = (days + text.str.replace(r"^\S+", "")).fill_null(text)
    text = text.str.replace(r"^(\d{4})[年년]\s*(\d\d?)[月월]\s*(\d\d?)[日일]\s*", "$1-$2-$3 ")
    if text.str.contains(_COMPACT + r"([01]\d|2[0-4])$").mean() == 1:  # Else these are epochs.
        text = text + "00"
    timed = _COMPACT + r"[t _.]?([0-2]\d):?([0-5]\d)(?::?([0-5]\d))?(\D.*)?$"
    text = text.str.replace(timed, "$1-$2-$3 $4:$5:${6}~$7").str.replace(":?~", "")
    return text.str.replace(_COMPACT + "( |$)", "$1-$2-$3$4").str.strip_chars()


def _each(texts: pl.Series, read: Callable[[str], float | None]) -> Floats:
    distinct = texts.unique()
    values = pl.Series([read(text) for text in distinct], dtype=pl.Float64)
    return texts.replace_strict(distinct, values, return_dtype=pl.Float64).to_numpy(writable=True)


def _offset(text: str) -> float | None:
    text = re.sub(r"\[.*\]$", "", text).strip("() ").replace("\u2212", "-")
    if numbers := re.fullmatch(r"(?:utc|gmt)?\s*([-+])([01]?\d)(?::?([0-5]\d))?(?: \w+)?", text):
        sign, hours, minutes = numbers.groups("0")
        return int(sign + "1") * (3600 * int(hours) + 60 * int(minutes))
    if text in _OFFSET_HOURS:
        return 3600 * _OFFSET_HOURS[text]
    return {"": _LOCAL, "dst": _SUMMER}.get(text)


def _read_numbers(text: pl.Series, wall: Floats, offset: Floats, kinds: list[str]) -> None:
    """Fill in the stamps that are Excel dates, or seconds since 1970 or their thousandths."""
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    excel = (_EXCEL_DAYS[0] <= numbers) & (numbers < _EXCEL_DAYS[1])
    if excel.any():
        seconds = (numbers[excel] - _EXCEL_EPOCH) * DAY_SECONDS
        minutes = np.rint(seconds / 60) * 60  # A day in four decimals is off by up to 5 seconds.
        wall[excel] = minutes if np.abs(seconds - minutes).max() < 5 else seconds
        offset[excel] = _LOCAL
        kinds.append("Excel dates")
    for power, unit in enumerate(["seconds", "milliseconds", "microseconds", "nanoseconds"]):
        seconds = numbers / 1000**power
        epoch = (_EPOCH_SECONDS[0] <= seconds) & (seconds < _EPOCH_SECONDS[1])
        if epoch.any():
            wall[epoch], offset[epoch] = seconds[epoch], 0
            kinds.append(f"{unit} since 1970")


def _from_wall_clock(wall: Integers, clock: Clock) -> tuple[Integers, Integers, Flags]:
    """Return each local time's first and last instant, and whether the clocks skipped that time."""
    early, late = instants_of(pl.Series(wall), clock.zone)
    if clock.ends:  # A slot may end at the very moment that the clocks skip.
        just_before = instants_of(pl.Series(wall - 1), clock.zone)[0] + 1
        early, late = early.fill_null(just_before), late.fill_null(just_before)
    return early.fill_null(0).to_numpy(), late.fill_null(0).to_numpy(), early.is_null().to_numpy()
