"""Tables of figures for the terminal."""

from collections.abc import Callable

import polars as pl

from cellease.phrases import aligned, amount
from cellease.results.run_table import RunTable
from cellease.results.summary import BacktestSummary, Summary
from cellease.results.text.wording import Wording

_SHOWN_OFFERS = 8


def result_text(
    summary: Summary, profiles: pl.DataFrame | None, offers: pl.DataFrame | None
) -> str:
    """Return the summary, followed by the settings that were found."""
    parts = [str(summary)]
    if profiles is not None and profiles.height:
        parts.append(_profiles_text(profiles))
    if offers is not None and offers.height:
        parts.append(_offers_text(offers))
    return "\n\n".join(parts)


def _offers_text(offers: pl.DataFrame) -> str:
    """Lay out one line for each of the offers with most blocks."""
    largest = offers.sort("resource_blocks", descending=True, maintain_order=True)
    rows = [
        {
            "cell": row["cell"],
            "days": row["days"],
            "hours": f"{row['from']}-{row['to']}",
            "blocks": f"{row['resource_blocks']:g}",
            "overloaded": _or_dash(row["overload_share"], "{:.2%}".format),
            "in the worst hour": _or_dash(row["worst_hour_overload_share"], "{:.1%}".format),
            "break-even price": _or_dash(row["break_even_price"], "{:.2g}".format),
        }
        for row in largest.head(_SHOWN_OFFERS).iter_rows(named=True)
    ]
    more = offers.height - len(rows)
    return aligned(rows, 3) + (f"\nand {more:,} more in offers.csv" if more else "")


def _profiles_text(profiles: pl.DataFrame) -> str:
    rows = [
        {
            "profile": str(row["profile"]),
            "macros": f"{row['macros']:,}",
            "sleep: cell below": f"{row['sleep_below_load']:.0%}",
            "macro below": f"{row['sleep_below_macro_load']:.0%}",
            "wake: macro above": f"{row['wake_above_macro_load']:.0%}",
            "hours": f"{row['from']}-{row['to']}",
            "kWh saved": f"{row['energy_saved_kwh']:,.1f}",
            "overloaded": f"{row['overload_share']:.2%}",
        }
        for row in profiles.iter_rows(named=True)
    ]
    return aligned(rows, 1)


def study_text(study: RunTable) -> str:
    """Lay out one line a run, after the labels that tell the runs apart."""
    labels, summaries = study.labels.to_dicts(), study.summaries
    money = study.revenue_label.lower()
    rows = [
        {
            **{name: _as_typed(value) for name, value in label.items()},
            f"{money} ({summaries[0].currency})": amount(summary.revenue),
            "energy": amount(summary.energy_revenue) if study.has_several_sources else "-",
            "leasing": amount(summary.lease_revenue) if study.has_leasing else "-",
            **_quality(summary),
            "kWh saved": amount(summary.energy_saved_kwh),
            "users' Mbps": _or_dash(summary.throughput_after_mbps, "{:.1f}".format),
            "kg CO2 saved": _or_dash(summary.co2_saved_kg, amount),
            "asleep": f"{summary.asleep_share:.1%}",
            "switches": f"{summary.switches:,}",
            "sets valued": _or_dash(summary.evaluations, "{:,}".format),
            "seconds": f"{summary.solve_seconds:.3f}",
            "kWh today": _or_dash(summary.as_operated_saved_kwh, amount),
            "overloaded today": _or_dash(summary.as_operated_overload_share, "{:.2%}".format),
        }
        for label, summary in zip(labels, summaries, strict=True)
    ]
    unused = {name for name in rows[0] if all(row[name] == "-" for row in rows)}
    rows = [{name: text for name, text in row.items() if name not in unused} for row in rows]
    return aligned(rows, len(labels[0]))


def _quality(summary: Summary) -> dict[str, str]:
    """Set a plan against the best possible, and a backtest against hindsight."""
    if not isinstance(summary, BacktestSummary):
        return {"gap": f"{summary.gap:.3%}"}
    columns = Wording(summary).columns[1:]
    return {column.heading.lower(): column.write(summary._scoreboard.own) for column in columns}


def _or_dash(figure: float | None, write: Callable[[float], str]) -> str:
    return "-" if figure is None else write(figure)


def _as_typed(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
