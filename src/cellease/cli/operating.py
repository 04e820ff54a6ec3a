"""The commands that a scheduler runs every slot."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cellease.cli.options import Format, Jobs, Json, Out, Risk, ScenarioFile, Set, overrides
from cellease.cli.terminal import plain_messages, show, tell, working
from cellease.errors import InputError
from cellease.phrases import aligned, counted, quoted

if TYPE_CHECKING:
    from cellease.o1.orders import Order, OrderResult

State = Annotated[Path, Option(metavar="FILE", help="The state file; the first run makes it.")]
Now = Annotated[
    str | None,
    Option(
        metavar="TIME", help="The present. Unset: the clock's, and a slot just begun is decided."
    ),
]
RealLead = Annotated[
    float | None,
    Option(
        metavar="MINUTES",
        help="How long before the slot the traffic used ends. Unset: the newest counters' age.",
    ),
]
UnusedGap = Annotated[float | None, Option(hidden=True)]
NeverReport = Annotated[bool, Option("--no-report", help="No effect: next writes no report.")]
Decided = Annotated[Path, Argument(metavar="DIR", help="The folder that next wrote.")]
UsedState = Annotated[Path | None, Option(metavar="FILE", help="The state file that next used.")]
Targets = Annotated[Path | None, Option(metavar="FILE", help="Each node's address and login.")]
Commit = Annotated[bool, Option("--commit", help="Send the changes. Unset: a dry run.")]
WakeAll = Annotated[bool, Option("--wake-all", help="Wake every cell that apply put to sleep.")]
Forget = Annotated[
    list[str] | None,
    Option(metavar="CELL", help="Give up a sleeping cell that its node no longer has. Repeatable."),
]


@plain_messages()
def next(
    scenario: ScenarioFile,
    state: State,
    out: Out,
    now: Now = None,
    risk: Risk = 0.01,
    warmup_days: Annotated[
        float, Option(metavar="DAYS", help="The history that is needed before any cell sleeps.")
    ] = 7,
    lead_minutes: RealLead = None,
    gap: UnusedGap = None,
    set: Set = None,
    format: Format = "csv",
    no_report: NeverReport = False,
    json: Json = False,
    jobs: Jobs = None,
) -> None:
    """Decide the next slot of a live network from its counters so far."""
    from cellease.api.decide import decide_live
    from cellease.control.control_options import ControlOptions
    from cellease.results.state_file import StateFile
    from cellease.runner.runner import Runner

    options, file = ControlOptions(risk, warmup_days, lead_minutes or 0, gap), StateFile(state)
    with file.locked():
        with working("Deciding") as progress:
            is_fixed = lead_minutes is not None
            result = decide_live(
                scenario, overrides(set), file, now, options, is_fixed, Runner(jobs, progress)
            )
        paths = result.write(out, format, report=False)
    show(result.summary, result.summary.to_dict(), json, paths)


@plain_messages("stopped; run apply again to settle the cells that it was changing")
def apply(
    folder: Decided,
    state: UsedState = None,
    targets: Targets = None,
    commit: Commit = False,
    wake_all: WakeAll = False,
    forget: Forget = None,
    json: Json = False,
) -> None:
    """Show, or with --commit send over O1, what next decided."""
    from cellease.o1 import apply as actions
    from cellease.results.state_file import StateFile

    if commit:
        if not (state and targets):
            raise InputError("--commit needs --state and --targets; there is no default target")
        outcomes = actions.commit(folder, StateFile(state), targets, wake_all, forget or ())
        _show_outcomes(outcomes, json)
    elif forget:
        raise InputError("--forget needs --commit, since it first looks for the cell on its node")
    elif wake_all and not state:
        raise InputError("--wake-all needs --state, which records what was put to sleep")
    else:
        file = StateFile(state) if state and (wake_all or state.exists()) else None
        orders = actions.dry_run(folder, file, targets, wake_all)
        _show_orders(orders, folder, json)


def _show_orders(orders: list["Order"], folder: Path, json: bool) -> None:
    rows = [order.as_record() for order in orders]
    if any(order.why_awake for order in orders):
        rows = [order.as_record() | {"reason": str(order.why_awake or "")} for order in orders]
    table = aligned(rows, labels=len(rows[0])) if rows else "No cell is to be changed."
    notice = f"A dry run: nothing was sent. The payloads are in {folder / 'o1'}."
    show(f"{table}\n\n{notice}", rows, json)


def _show_outcomes(outcomes: list["OrderResult"], json: bool) -> None:
    changed = [outcome for outcome in outcomes if outcome.changed]
    failed = [outcome for outcome in outcomes if outcome.fault]
    lines = [f"{outcome.order.cell}: now {outcome.condition}" for outcome in changed]
    unchanged = sum(not (outcome.changed or outcome.fault) for outcome in outcomes)
    lines.append(
        f"{counted(len(outcomes), 'small cell')}: {len(changed):,} changed, "
        f"{unchanged:,} already as wanted, {len(failed):,} failed"
    )
    show("\n".join(lines), [outcome.as_record() for outcome in outcomes], json)
    for outcome in outcomes:
        if outcome.fault:
            tell(f"error: {quoted(outcome.order.cell)} is {outcome.condition}: {outcome.fault}")
        elif outcome.condition == "locked":
            tell(f"warning: {quoted(outcome.order.cell)} is locked, but not by cellease")
        if outcome.warning:
            tell(f"warning: {quoted(outcome.order.cell)}: {outcome.warning}")
    if failed:
        raise Exit(3 if len(failed) < len(outcomes) else 1)
