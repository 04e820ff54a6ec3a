"""Decide the next slot of a live network."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cellease.api.result import Result
from cellease.api.scenario import warn
from cellease.control.live import LiveJob
from cellease.control.needed_counters import needed_counters
from cellease.control.options import ControlOptions
from cellease.disk.folder import check_folder
from cellease.inputs.network import NetworkReader
from cellease.inputs.scenario import read_settings
from cellease.o1.slot_plan import OBJECT_COLUMNS
from cellease.results.files import OBJECTS
from cellease.results.state import State
from cellease.results.state_file import DamagedStateError, StateFile
from cellease.runner.runner import Runner
from cellease.tables.times.parser import read_instant

_BATCH_CELLS = 512
"""However much history is used, so that a second run for a slot adds up its totals alike."""
_MOSTLY_CALIBRATED = 0.95
"""Past this share of macros, little runs outside Python's lock, and threads only wait for it."""


def decide_next(
    scenario: Path,
    overrides: Mapping[str, Any],
    state_file: StateFile,
    now: str | None,
    options: ControlOptions,
    has_fixed_lead: bool,
    runner: Runner,
) -> Result:
    """Decide the first slot that starts at or after `now`, and save the state, which is locked.

    Without `now` the clock is read, and a slot that has only just begun is still decided.
    """
    settings = read_settings(scenario, overrides)
    instant = read_instant(now, settings.timezone, "--now")
    state, damage = _read_state(state_file)
    earlier = state.decided_slot(settings.timezone)
    reader = NetworkReader(scenario)
    reader.seen_counters = state.seen_counters
    needed = partial(needed_counters, state, instant, options.lead_minutes)
    network = reader.read_live(
        settings, instant, options.lead_minutes, earlier, needed, now is None
    )
    if now is None:
        instant = network.timeline.as_if_on_time(instant)
    check_folder(state_file.path.parent, [state_file.path.name], network.inputs)
    if damage:
        warn([f"{damage}; it is kept as {state_file.keep_a_copy()}"], stacklevel=2)
    job = LiveJob(options, has_fixed_lead, state, instant, is_recovering=damage is not None)
    job.begin(network, reader.seen_counters, is_clock_time=now is None)
    runner = replace(runner, batch_cells=_BATCH_CELLS, is_one_process=True)
    if len(state.macros) > _MOSTLY_CALIBRATED * network.cells.macro_count:
        runner = replace(runner, jobs=1)
    run = runner.run(network, job)
    state_file.write(state)
    warn(run.summary.warnings, stacklevel=2)
    objects = {OBJECTS: network.cells.table.select(OBJECT_COLUMNS)}
    return Result(run, (*network.inputs, state_file.path.resolve()), objects)


def _read_state(file: StateFile) -> tuple[State, DamagedStateError | None]:
    """Return the state; or a new one, with what is wrong with the file if there is one."""
    try:
        return (file.read() if file.path.exists() else State.new()), None
    except DamagedStateError as damage:
        return State.new(), damage
