"""The answers of markets' APIs, in JSON or XML, as tables that together hold one series."""

from dataclasses import replace

import polars as pl

from cellease.errors import InputError
from cellease.inputs.prices.json_rates import read_json_prices
from cellease.inputs.prices.price_units import NOUNS, Series
from cellease.notes import NoteKind
from cellease.phrases import listed
from cellease.settings.scenario_keys import SeriesFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.headers import key
from cellease.tables.reader import NoRowsError

_SERIES = {"payment_method": "DEBIT", "contract": r"^A\d\d$", "sequence": r"^\d+$"}
"""Columns that tell parallel series apart, with the values that name one (Octopus, ENTSO-E)."""

FIRST_SERIES_OF_PAGES_USED = NoteKind(
    "{file}: of {series:listed} in {column}, the first is used; "
    'choose another with where = {{ {column} = "{second}" }}'
)


def page_as_table(
    source: Source, options: SeriesFile, series: Series, findings: Findings
) -> Source:
    """Return a JSON or XML file as a frame, which is then read like any table."""
    if source.kind == "json":
        frame = read_json_prices(source, options.where or {}, series, findings)
    else:
        from cellease.inputs.prices.entsoe_xml import read_entsoe_prices

        frame = read_entsoe_prices(source, findings)
    if not _has_values(frame):
        raise NoRowsError(f"{source.name}: holds no {NOUNS[series]}")
    return replace(source, frame=frame)


def one_series(pages: list[Source], options: SeriesFile, findings: Findings) -> list[Source]:
    """Keep the same series on every page: the first by name, unless `where` chooses one.

    Rows of other series are blanked, not removed, so the rest keep their numbers.
    """
    chosen = set(map(key, options.where or {}))
    if not pages or chosen & set(map(key, [*_SERIES, "resolution"])):
        return pages
    name, frames = name_of(pages), [page.frame for page in pages if page.frame is not None]
    for column, pattern in _SERIES.items():
        values = [f[column].filter(f[column].str.contains(pattern)) for f in frames if column in f]
        names = sorted({value for found in values for value in found.unique()})
        if len(names) > 1:
            findings.warn(
                FIRST_SERIES_OF_PAGES_USED(file=name, series=names, column=column, second=names[1])
            )
            is_kept = ~pl.col(column).is_in(names[1:]).fill_null(False)
            blanked = pl.when(is_kept).then(pl.all())
            frames = [frame.select(blanked) if column in frame else frame for frame in frames]
    kept = []
    for page, frame in zip(pages, frames, strict=True):
        _refuse_two_resolutions(page.name, frame)
        if _has_values(frame):  # Else it was all another series.
            kept.append(replace(page, frame=frame))
    return kept


def _refuse_two_resolutions(name: str, frame: pl.DataFrame) -> None:
    """ENTSO-E gives some areas an hourly and a quarter-hourly auction for the same day."""
    if not {"area", "start (UTC)", "resolution", "price"} <= set(frame.columns):
        return
    differs = pl.col("resolution", "price").n_unique().over("area", "start (UTC)") > 1
    resolutions = sorted(frame.filter(pl.all_horizontal(differs))["resolution"].unique())
    if resolutions:
        problem = f"has different prices at the resolutions {listed(resolutions)}"
        advice = f'choose one with where = {{ resolution = "{resolutions[-1]}" }}'
        raise InputError(f"{name}: {problem}; {advice}")


def _has_values(frame: pl.DataFrame) -> bool:
    return any(column.is_not_null().any() for column in frame)
