"""Plan a scenario without knowing its future."""

from dataclasses import replace
from typing import Any

from cellease.api.backtesting import finished, run_with_curve, with_warmup
from cellease.api.result import Result
from cellease.api.scenario import Scenario, network_of
from cellease.control.offers.timer_controllers import GivenOffers
from cellease.control.own.own_controller import MakePolicy, OwnController
from cellease.control.thresholds.threshold_controllers import ThresholdController
from cellease.errors import InputError
from cellease.inputs.offer_table import read_offers
from cellease.inputs.threshold_table import read_thresholds
from cellease.model.thresholds import ANY_SHEET
from cellease.nodes.change_request import change_request, for_node, without_daily_rules
from cellease.nodes.translation import parameters_of, sheet_of
from cellease.runner.runner import Folder, Progress, Runner


def backtest(
    scenario: Scenario,
    risk: float = 0.01,
    warmup_days: float | None = None,
    lead_minutes: float = 0,
    *,
    controller: MakePolicy | None = None,
    thresholds: Any = None,
    offers: Any = None,
    node: str | None = None,
    current: Any = None,
    risk_curve: bool = False,
    gap: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> Result:
    """Decide each slot from earlier traffic alone, and score the decisions on the real traffic.

    `jobs`, `progress`, `work_dir` and `scheduler` are as in `plan`.

    Args:
        scenario: The cells, traffic, prices and policy.
        risk: The share of slots in which a macro may be overloaded. A safety margin on the forecast
            adjusts itself to meet it.
        warmup_days: The first days, which are used only to fit the forecast. None takes seven if
            that leaves a day to score, and otherwise about 60% of the days.
        lead_minutes: How long before a slot starts the newest known traffic ends.
        controller: Your own way of deciding, in the forecast's place. It takes a macro's history
            and returns a policy, which takes a slot's observation and returns the cells to sleep.
        thresholds: A file or a frame of the base stations' own thresholds, as `tune` gives them.
            They then decide, and are set beside the forecast.
        offers: A file or a frame of windows, as `offer` gives them. Cells sleep in those.
        node: `3gpp` or `ericsson`, to use only what that node can be told, and write `changes.csv`.
        current: A file or a frame of the node's parameters today. Alone, they decide.
        risk_curve: Work out the report's chart of saving against overloads now, whatever the
            network's size. Without it a small run does so when it is drawn, and a large run never.
        gap: The share by which each slot, and hindsight, may end below its optimum, as in `plan`.

    Returns:
        The schedule, tables and summary of the slots after the warm-up.

    Raises:
        InputError: An argument is not valid, the traffic is too short for the warm-up, or your
            controller raised an error or gave an answer of the wrong form.
    """
    network = network_of(scenario)
    learns = offers is None and not network.contracts
    network, job = with_warmup(network, risk, warmup_days, lead_minutes, gap, is_needed=learns)
    ways = {"a controller": controller, "thresholds": thresholds, "offers": offers}
    if len(named := [name for name, way in ways.items() if way is not None]) > 1:
        raise InputError(f"give {named[0]} or {named[1]}, not both")
    if thresholds is not None:
        given = read_thresholds(thresholds, network.cells, network.timeline.zone)
        job = replace(job, controller=ThresholdController(given.table, ANY_SHEET))
        network = given.noted_in(network)
    request = None
    if node is not None or current is not None:
        network, kind, values = for_node(network, node, current)
        if named == ["thresholds"]:
            request = change_request(given.table, kind, network, values)
            values = parameters_of(given.table, kind, network)
        elif named or values is None:
            raise InputError("a node needs thresholds or current, and no controller or offers")
        sheet = sheet_of(values, kind, network)
        job = replace(job, controller=ThresholdController(sheet, kind.form))
        network = without_daily_rules(network, sheet)
    if offers is not None:
        network, offered = read_offers(offers, network, job.timeline(network))
        job = replace(job, controller=GivenOffers(offered))
    if controller is not None and scheduler is not None:
        raise InputError("a controller of your own runs on this machine; leave out the scheduler")
    if controller is not None:
        job = replace(job, controller=OwnController(controller))
    run = run_with_curve(network, job, Runner(jobs, progress, work_dir, scheduler), risk_curve)
    if isinstance(job.controller, ThresholdController):
        run = replace(run, given_thresholds=job.controller.table)
    return finished(run, network, scenario, request)
