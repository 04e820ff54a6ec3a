"""Decide the next slot of a live network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.api.result import Result
from cellease.api.scenario import warn
from cellease.files.folder import check_folder
from cellease.files.network import NetworkReader
from cellease.files.orders import OBJECT_COLUMNS
from cellease.files.results import OBJECTS
from cellease.files.scenario import read_settings
from cellease.files.state import DamagedStateError, StateFile
from cellease.files.times import read_instant
from cellease.model.state import State
from cellease.planning.ahead.live import Live
from cellease.planning.ahead.options import Ahead
from cellease.planning.engine import Engine


def decide_next(
    scenario: Path,
    overrides: Mapping[str, Any],
    state_file: StateFile,
    now: str | None,
    options: Ahead,
    has_fixed_lead: bool,
    engine: Engine,
) -> Result:
    """Decide the first slot that starts at or after `now`, and save the state, which is locked."""
    settings = read_settings(scenario, overrides)
    instant = read_instant(now, settings.timezone, "--now")
    network, history_start = NetworkReader(scenario).read_live(settings, instant)
    check_folder(state_file.path.parent, [state_file.path.name], network.inputs)
    state, is_damaged = State.new(), False
    try:
        state = state_file.read() if state_file.path.exists() else state
    except DamagedStateError as damage:
        warn([f"{damage}; it is kept as {state_file.keep_a_copy()}"], stacklevel=2)
        is_damaged = True
    job = Live(options, has_fixed_lead, state, instant, history_start, is_damaged)
    job.begin(network)
    run = engine.run(network, job)
    state_file.write(state)
    warn(run.summary.warnings, stacklevel=2)
    objects = {OBJECTS: network.cells.table.select(OBJECT_COLUMNS)}
    return Result(run, (*network.inputs, state_file.path.resolve()), objects)
