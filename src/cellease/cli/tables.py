"""Tables of figures for the terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cellease.results.run_table import RunTable


def study_text(study: "RunTable") -> str:
    """Lay out one line a run, after the labels that tell the runs apart."""
    from cellease.phrases import amount

    labels, summaries = study.labels.to_dicts(), study.summaries
    rows = [
        {
            **{name: str(value) for name, value in label.items()},
            f"revenue ({summaries[0].currency})": amount(summary.revenue),
            "energy": amount(summary.energy_revenue),
            "leasing": amount(summary.lease_revenue),
            "gap": f"{summary.gap:.3%}",
            "kWh saved": amount(summary.energy_saved_kwh),
            "asleep": f"{summary.asleep_share:.1%}",
            "switches": f"{summary.switches:,}",
            "seconds": f"{summary.solve_seconds:.3f}",
        }
        for label, summary in zip(labels, summaries, strict=True)
    ]
    return aligned(rows, len(labels[0]))


def aligned(rows: Sequence[Mapping[str, str]], labels: int) -> str:
    """Lay out rows under their keys. The first `labels` columns keep left, and the rest right."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust] * labels + [str.rjust] * (len(widths) - labels)
    return "\n".join(
        "  ".join(pad(text, n) for pad, text, n in zip(pads, line, widths, strict=True)).rstrip()
        for line in lines
    )
