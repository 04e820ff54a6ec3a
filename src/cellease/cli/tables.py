"""Tables of figures for the terminal."""

from collections.abc import Mapping, Sequence

from cellease.model.summary import Summary, amount


def summaries_text(labels: Sequence[Mapping[str, object]], summaries: Sequence[Summary]) -> str:
    """Lay out one line a run, after the labels that tell the runs apart."""
    rows = [
        {
            **{name: str(value) for name, value in label.items()},
            f"revenue ({summary.currency})": amount(summary.revenue),
            "gap": f"{summary.gap:.3%}",
            "kWh saved": amount(summary.energy_saved_kwh),
            "asleep": f"{summary.asleep_share:.1%}",
            "switches": f"{summary.switches:,}",
            "seconds": f"{summary.solve_seconds:.3f}",
        }
        for label, summary in zip(labels, summaries, strict=True)
    ]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = "<" * len(labels[0]) + ">" * len(widths)
    return "\n".join(
        "  ".join(
            f"{text:{side}{width}}" for text, side, width in zip(line, sides, widths, strict=False)
        )
        for line in lines
    )
