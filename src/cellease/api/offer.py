"""Find the hours in which a cell's spectrum can be promised to a tenant."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Real

from cellease.api.backtesting import finished, run_with_curve, with_warmup
from cellease.api.result import Result
from cellease.api.scenario import Scenario, network_of
from cellease.control.offers.timer_controllers import FirmOffers
from cellease.control.offers.window_search import USUAL_MIN_HOURS
from cellease.errors import InputError
from cellease.model.network import Network
from cellease.model.offers import refuse_long_slots
from cellease.runner.runner import Folder, Progress, Runner


def offer(
    scenario: Scenario,
    risk: float = 0.01,
    warmup_days: float | None = None,
    lead_minutes: float = 0,
    *,
    min_hours: float = 3,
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

    Returns:
        A backtest's result for the slots after the warm-up, with the windows as `offers`.

    Raises:
        InputError: An argument is not valid, or the traffic is too short or too coarse.
    """
    if not (isinstance(min_hours, Real) and 0 < float(min_hours) <= 24):
        raise InputError(f"min_hours is {min_hours!r}; it must be above 0, and at most 24")
    network, job = with_warmup(
        network_of(scenario), risk, warmup_days, lead_minutes, gap, learns_last=True
    )
    controller = firm_offers(network, float(min_hours))
    job, runner = replace(job, controller=controller), Runner(jobs, progress, work_dir, scheduler)
    run = run_with_curve(network, job, runner, risk_curve, partial(_at_any_risk, controller))
    return finished(run, network, scenario)


def firm_offers(network: Network, min_hours: float = USUAL_MIN_HOURS) -> FirmOffers:
    """Return the controller that finds windows, or refuse the network."""
    refuse_long_slots(network.timeline)
    return FirmOffers(min_hours)


def _at_any_risk(controller: FirmOffers, *_: object) -> Callable[[float], FirmOffers]:
    """Draw the same controller at every risk, since it takes the risk from each replay."""
    return lambda risk: controller
