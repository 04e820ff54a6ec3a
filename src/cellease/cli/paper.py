"""The command that reproduces the paper."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cellease.cli.options import Jobs, Json, Out
from cellease.cli.tables import aligned
from cellease.cli.terminal import plain_messages, show, working

SmallCellsFrom = Annotated[
    Path | None,
    Option(metavar="SCENARIO", help="Take small cells from its median day. Unset: generated."),
]
StudySeed = Annotated[int, Option(metavar="N", help="The seed for annealing and generated cells.")]


@plain_messages()
def reproduce(
    out: Out,
    small_cells_from: SmallCellsFrom = None,
    seed: StudySeed = 0,
    json: Json = False,
    jobs: Jobs = None,
) -> None:
    """Redraw the paper's results, with ours beside the published."""
    from cellease.paper.reproduction import reproduce

    with working("Reproducing") as progress:
        record, paths = reproduce(out, small_cells_from, seed, jobs, progress)
    rows = [
        {
            "case": day["case"],
            "solver": day["solver"],
            "ours (GBP)": f"{day['ours']:,.0f}",
            "published": f"{day['published']:,.0f}",
            "difference": f"{day['difference']:+.1%}",
            "worst hour": f"{day['worst_hour']:.1%}",
        }
        for day in record["revenue"]
    ]
    note = (
        f"A day's revenue. The small cells' loads are {record['small_cells']}.\nThe paper gives "
        "only their mean, so d-type, a-type and the delay-tolerant hours agree loosely."
    )
    show(f"{aligned(rows, labels=2)}\n\n{note}", record, json, paths)
