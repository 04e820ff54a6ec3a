"""Tables of figures for the terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cellease.results.run_table import RunTable


def study_text(study: "RunTable") -> str:
    """Lay out one line a run, after the labels that tell the runs apart."""
    from cellease.phrases import amount

    labels, summaries = study.labels.to_dicts(), study.summaries
    money = study.revenue_label.lower()
    rows = [
        {
            **{name: _as_typed(value) for name, value in label.items()},
            f"{money} ({summaries[0].currency})": amount(summary.revenue),
            "energy": amount(summary.energy_revenue),
            "leasing": amount(summary.lease_revenue),
            "gap": f"{summary.gap:.3%}",
            "kWh saved": amount(summary.energy_saved_kwh),
            "kg CO2 saved": "-" if summary.co2_saved_kg is None else amount(summary.co2_saved_kg),
            "asleep": f"{summary.asleep_share:.1%}",
            "switches": f"{summary.switches:,}",
            "seconds": f"{summary.solve_seconds:.3f}",
        }
        for label, summary in zip(labels, summaries, strict=True)
    ]
    unused = set()
    if not study.has_leasing:
        unused.add("leasing")
    if not study.has_several_sources:
        unused.add("energy")
    if all(summary.co2_saved_kg is None for summary in summaries):
        unused.add("kg CO2 saved")
    rows = [{name: text for name, text in row.items() if name not in unused} for row in rows]
    return aligned(rows, len(labels[0]))


def _as_typed(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def aligned(rows: Sequence[Mapping[str, str]], labels: int) -> str:
    """Lay out rows under their keys. The first `labels` columns keep left, and the rest right."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust] * labels + [str.rjust] * (len(widths) - labels)
    return "\n".join(
        "  ".join(pad(text, n) for pad, text, n in zip(pads, line, widths, strict=True)).rstrip()
        for line in lines
    )
