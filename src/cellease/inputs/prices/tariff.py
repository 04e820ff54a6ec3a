"""Read price files into a tariff, and average its prices onto slots."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.errors import InputError
from cellease.inputs.prices.api_pages import one_series, page_as_table
from cellease.inputs.prices.daily import prices_of_day
from cellease.inputs.prices.price_periods import dated_periods, without_overlaps
from cellease.inputs.prices.price_rows import PriceRows, read_rows
from cellease.inputs.prices.price_units import NOUN, NOUNS, UNITS, Series, one_currency
from cellease.model.slot_means import daily_means, step_means
from cellease.model.timeline import DAY_SECONDS, FOR_EVER, Timeline, iso
from cellease.notes import NoteKind
from cellease.settings.scenario_keys import SeriesFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.reader import NoRowsError

_GAP = NoteKind("{file}: has no {nouns} from {period}{others}{extent}{covered}")
_MORE_GAPS = NoteKind(" and {count:counted more gap}")
_ALL_OF_THE_TRAFFIC = NoteKind(", which is all of the traffic")
_COVERED = NoteKind("; its {nouns} run from {period}")
GAP_FILLED = NoteKind("{gap}; the previous {noun} is used")
DAY_FILLED = NoteKind("{file}: does not cover the whole day; the previous {noun} is used")


@dataclass(frozen=True)
class DatedTariff:
    """Prices for periods in order of time, perhaps with gaps."""

    name: str
    series: Series
    currency: str | None
    starts: Integers
    ends: Integers
    prices: Floats

    def on_slots(self, timeline: Timeline, fill: bool, findings: Findings) -> Floats:
        """Average by time. A gap matters only inside the timeline."""
        firsts = np.maximum(np.append(-FOR_EVER, self.ends), timeline.start)
        lasts = np.minimum(np.append(self.starts, FOR_EVER), timeline.end)
        gaps = np.flatnonzero(firsts < lasts)
        if len(gaps):
            zone, first, last = timeline.zone, firsts[gaps[0]], lasts[gaps[0]]
            nouns, is_all = NOUNS[self.series], (first, last) == (timeline.start, timeline.end)
            covered = _COVERED(nouns=nouns, period=_span(self.starts[0], self.ends[-1], zone))
            gap = _GAP(
                file=self.name,
                nouns=nouns,
                period=_span(first, last, zone),
                others=_MORE_GAPS(count=len(gaps) - 1) if len(gaps) > 1 else "",
                extent=_ALL_OF_THE_TRAFFIC() if is_all else "",
                covered=covered if gaps[0] in (0, len(self.starts)) else "",
            )
            if gaps[0] == 0:  # There is no earlier price to fill it with.
                raise InputError(gap)
            if not fill:
                raise InputError(f"{gap}; {_how_to_fill(self.series)}")
            findings.warn(GAP_FILLED(gap=gap, noun=NOUN[self.series], gaps=len(gaps)))
        return step_means(timeline, self.starts, self.prices)


@dataclass(frozen=True)
class DailyTariff:
    """The same prices every day."""

    name: str
    series: Series
    currency: str | None
    zone: str
    prices: Floats  # for each second of the day; NaN in a gap

    def on_slots(self, timeline: Timeline, fill: bool, findings: Findings) -> Floats:
        """Average by local time of day."""
        two_days = pl.Series(np.tile(self.prices, 2), nan_to_null=True)
        prices = two_days.forward_fill().to_numpy()[DAY_SECONDS:] if fill else self.prices
        starts = np.unique(pl.Series(prices).rle_id(), return_index=True)[1]
        means = daily_means(replace(timeline, zone=self.zone), starts, prices[starts])
        for slot in np.flatnonzero(np.isnan(means))[:1]:
            gaps = [
                f"{_time_of_day(first)} to {_time_of_day(last)}"
                for first, last in pairwise([*starts, DAY_SECONDS])
                if np.isnan(prices[first])
            ]
            problem = f"has no {NOUNS[self.series]} from {' or '.join(gaps[:5])}"
            needed = f"first needed for {timeline.describe(slot)}"
            raise InputError(f"{self.name}: {problem}, {needed}; {_how_to_fill(self.series)}")
        if fill and np.isnan(self.prices).any():
            findings.warn(DAY_FILLED(file=self.name, noun=NOUN[self.series]))
        return means


Tariff = DatedTariff | DailyTariff


def read_tariff(
    sources: list[Source], options: SeriesFile, series: Series, zone: str, findings: Findings
) -> Tariff:
    """Read one or many files of prices, or of carbon intensities."""
    name, files = name_of(sources), _read_files(sources, options, series, zone, findings)
    currency = one_currency((file.currency for file in files), name)
    if series != "carbon":
        findings.fact("currency", currency or "not stated")
    if len({file.is_daily for file in files}) > 1:
        raise InputError(f"{name}: a time-of-use table cannot be mixed with dated {NOUNS[series]}")
    if files[0].is_daily:
        clock = files[0].clock
        findings.fact("times", f"the same every day, in {clock.zone}")
        prices = prices_of_day(pl.concat(file.rows for file in files), clock.ends, series, findings)
        return DailyTariff(name, series, currency, clock.zone, prices)

    groups = groupby(sorted(files, key=lambda file: repr(file.clock)), lambda file: file.clock)
    joined = pl.concat(dated_periods(list(group), findings) for _, group in groups)
    periods = without_overlaps(joined, series, findings)
    if periods.is_empty():
        raise InputError(f"{name}: has no {NOUN[series]} with a usable time")
    starts, ends, prices = (periods[column].to_numpy() for column in ("start", "end", "price"))
    findings.fact("span", _span(starts[0], ends[-1], zone))
    extremes = f"{prices.min():.6g} to {prices.max():.6g}"
    findings.fact(NOUNS[series], f"{len(prices):,}, from {extremes} {UNITS[series]}")
    return DatedTariff(name, series, currency, starts, ends, prices)


def _read_files(
    sources: list[Source], options: SeriesFile, series: Series, zone: str, findings: Findings
) -> list[PriceRows]:
    """Read every file before refusing any. One with no prices is left out if others have some."""
    tables, pages = list[Source](), list[Source]()
    files, errors = list[PriceRows](), list[InputError]()
    for source in sources:
        try:
            if source.kind in ("json", "xml"):
                pages.append(page_as_table(source, options, series, findings))
            else:
                tables.append(source)
        except InputError as error:
            errors.append(error)
    tables += one_series(pages, options, findings)
    findings.file_count = len(tables)
    for table in tables:
        try:
            files.append(read_rows(table, options, series, zone, findings))
        except InputError as error:
            errors.append(error)
    failures = [error for error in errors if not isinstance(error, NoRowsError)]
    if failures or not files:
        *earlier, last = failures or errors
        for failure in earlier:
            findings.problem(str(failure))
        raise last
    for empty in errors:
        findings.fact("left out", str(empty))
    return files


def _how_to_fill(series: Series) -> str:
    return f'add them, or set fill = "previous" to carry the last {NOUN[series]} on'


def _span(first: int, last: int, zone: str) -> str:
    return iso(first, zone) + (" on" if last >= FOR_EVER else f" to {iso(last, zone)}")


def _time_of_day(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
