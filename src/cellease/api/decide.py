"""Decide the next slot of a live network."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from cellease.api.result import Result
from cellease.api.scenario import Scenario
from cellease.control.control_options import ControlOptions
from cellease.control.live_counters import needed_counters
from cellease.control.live_job import LiveJob
from cellease.disk.folder import check_folder
from cellease.errors import warn
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.scenario_file import read_settings
from cellease.model.contracts import promised
from cellease.notes import NoteKind
from cellease.o1.orders import OBJECT_COLUMNS
from cellease.results.files import OBJECTS
from cellease.results.state import State
from cellease.results.state_file import DamagedStateError, StateFile
from cellease.runner.forks import refuse_broken_fork
from cellease.runner.runner import Runner
from cellease.tables.times.parser import read_instant

STATE_KEPT = NoteKind("{damage}; it is kept as {copy}")

_BATCH_CELLS = 512
"""However much history is used, so that a second run for a slot adds up its totals alike."""
_MOSTLY_CALIBRATED = 0.95
"""Past this share of macros, little runs outside Python's lock, and threads only wait for it."""


def decide(
    scenario: Scenario | str | os.PathLike[str],
    state: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    now: datetime | str | None = None,
    risk: float = 0.01,
    warmup_days: float = 7,
    lead_minutes: float | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
) -> Result:
    """Decide the coming slot of a live network and save its state, as the command `next` does.

    Args:
        scenario: A scenario, or its file. The files that it names are read again in each call.
            Prefer the file: `load` refuses flawed counters, which a decision only warns of.
        state: The state file. The first call makes it.
        out: A folder to write the decision to, for `cellease apply`.
        now: The first slot that starts at or after this time is decided. None reads the clock,
            and still decides a slot that has only just begun.
        risk: The share of slots in which a macro may be overloaded.
        warmup_days: The history that is needed before any cell sleeps.
        lead_minutes: How long before the slot the traffic used ends. None takes the age of the
            newest counters.
        overrides: Keys to change, as with `--set`.
        jobs: The cores to use. None is all of them.

    Returns:
        A result of one slot, whose `schedule` says which cells sleep.

    Raises:
        InputError: An input or an argument is not valid.
        OSError: Another run holds the state file, or a file cannot be written.
    """
    refuse_broken_fork()
    options = ControlOptions(risk, warmup_days, lead_minutes or 0, None)
    file = StateFile(Path(state))
    when = now.isoformat() if isinstance(now, datetime) else None if now is None else str(now)
    with file.locked():
        is_fixed = lead_minutes is not None
        result = decide_live(scenario, overrides or {}, file, when, options, is_fixed, Runner(jobs))
        if out is not None:
            result.write(out, report=False)
    return result


def decide_live(
    scenario: Scenario | str | os.PathLike[str],
    overrides: Mapping[str, Any],
    state_file: StateFile,
    now: str | None,
    options: ControlOptions,
    has_fixed_lead: bool,
    runner: Runner,
) -> Result:
    """Decide a slot and save the state, which the caller has locked."""
    if isinstance(scenario, Scenario):
        path, settings = scenario._path, scenario._settings(overrides)
    else:
        path, settings = Path(scenario), read_settings(Path(scenario), overrides)
    instant = read_instant(now, settings.timezone, "--now")
    state, damage = _read_state(state_file)
    earlier = state.decided_slot(settings.timezone)
    reader = NetworkReader(path)
    reader.seen_counters = state.seen_counters
    needed = partial(needed_counters, state, instant, options.lead_minutes)
    network = reader.read_live(
        settings, instant, options.lead_minutes, earlier, needed, now is None
    )
    if now is None:
        instant = network.timeline.as_if_on_time(instant)
    check_folder(state_file.path.parent, [state_file.path.name], network.inputs)
    if damage:
        warn([STATE_KEPT(damage=str(damage), copy=state_file.keep_a_copy())], stacklevel=2)
    job = LiveJob(options, has_fixed_lead, state, instant, is_recovering=damage is not None)
    job.begin(network, reader.seen_counters, is_clock_time=now is None)
    runner = replace(runner, batch_cells=_BATCH_CELLS, is_one_process=True)
    if len(state.macros) > _MOSTLY_CALIBRATED * network.cells.macro_count:
        runner = replace(runner, jobs=1)
    run = runner.run(network, job)
    state_file.write(state)
    warn(run.summary._notes, stacklevel=2)
    objects = network.cells.table.select(OBJECT_COLUMNS)
    if tenants := promised(network.contracts_of(network.contracts), job.timeline(network)):
        objects = objects.with_columns(tenant=objects["cell"].replace_strict(tenants, default=None))
    return Result(run, (*network.inputs, state_file.path.resolve()), {OBJECTS: objects})


def _read_state(file: StateFile) -> tuple[State, DamagedStateError | None]:
    """Return the state; or a new one, with what is wrong with the file if there is one."""
    try:
        return (file.read() if file.path.exists() else State.new()), None
    except DamagedStateError as damage:
        return State.new(), damage
