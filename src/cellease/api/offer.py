"""Find the hours in which a cell's spectrum can be promised to a tenant."""

from dataclasses import replace
from numbers import Real

from cellease.api.backtesting import finished, run_with_curve, with_warmup
from cellease.api.result import Result
from cellease.api.scenario import Scenario, network_of
from cellease.control.offers.common_windows import common_offers
from cellease.control.offers.timer_controllers import FirmOffers
from cellease.control.offers.window_search import USUAL_MIN_HOURS
from cellease.errors import InputError
from cellease.model.network import Network
from cellease.model.offers import refuse_long_slots
from cellease.notes import NoteKind
from cellease.results.offer_scores import area_tables
from cellease.runner.runner import Folder, Progress, Runner

CELLS_LEFT_OUT = NoteKind("no common window holds {cells:listed}; see areas.csv and left_out.csv")


def offer(
    scenario: Scenario,
    risk: float = 0.01,
    warmup_days: float | None = None,
    lead_minutes: float = 0,
    *,
    min_hours: float = 3,
    common: float | None = None,
    risk_curve: bool = False,
    gap: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> Result:
    """Find each cell's daily window of sleep from the warm-up, and score that on the later days.

    The arguments that are not listed here are as in `backtest`.

    Args:
        risk: The share of slots in which the promised cells may overload their macro.
        warmup_days: The first days, from which alone the windows are found; as in `backtest`.
            With over 14 days, None scores the last seven, and learns from the newest before them.
        min_hours: The shortest window.
        common: Find one window for each area and band, kept by at least this share of its cells.

    Returns:
        A backtest's result for the slots after the warm-up, with the windows as `offers`.

    Raises:
        InputError: An argument is not valid, or the traffic is too short or too coarse.
    """
    if not (isinstance(min_hours, Real) and 0 < float(min_hours) <= 24):
        raise InputError(f"min_hours is {min_hours!r}; it must be above 0, and at most 24")
    if not (common is None or (isinstance(common, Real) and 0 < float(common) <= 1)):
        raise InputError(f"common is {common!r}; it must be a share above 0, and at most 1")
    network = network_of(scenario)
    network, job = with_warmup(network, risk, warmup_days, lead_minutes, gap, learns_last=True)
    by_cell, options = firm_offers(network, float(min_hours)), job.options

    def at_risk(other: float) -> FirmOffers:
        asked = replace(options, risk=other)
        return common_offers(network, asked, by_cell.min_hours, common) if common else by_cell

    runner, controller = Runner(jobs, progress, work_dir, scheduler), at_risk(risk)
    if common and (awake := set(network.cells.small_cells).difference(controller.common or ())):
        network = network.with_warnings(CELLS_LEFT_OUT(cells=tuple(sorted(awake))))
    job = replace(job, controller=controller)
    run = run_with_curve(network, job, runner, risk_curve, lambda *_: at_risk)
    run = replace(run, areas=area_tables(run, controller.hours_lost) if common else {})
    return finished(run, network, scenario, run.areas)


def firm_offers(network: Network, min_hours: float = USUAL_MIN_HOURS) -> FirmOffers:
    """Return the controller that finds windows, or refuse the network."""
    refuse_long_slots(network.timeline)
    return FirmOffers(min_hours, network.cells.table["macro"].drop_nulls().n_unique())
