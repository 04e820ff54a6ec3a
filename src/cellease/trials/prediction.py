"""Predict what a sheet changes: its replay on the days before, less what was recorded on them."""

from dataclasses import replace

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calibration import Calibration
from cellease.control.replay import Replay
from cellease.control.thresholds.threshold_controllers import follow
from cellease.model.thresholds import ANY_SHEET
from cellease.model.throughput import sector_throughput
from cellease.planning.audit_power import audit_power
from cellease.trials.measures import Measures, modelled, recorded_state
from cellease.trials.site_days import BySlot, by_site_and_day

_START_MINUTES = 120  # A replay starts with all cells awake, so its start is left out.


def predict(past: Measures, sheet: pl.DataFrame, sites: Flags) -> dict[str, Floats]:
    """Return these sites' changes by day; throughput's is a share. Only listed macros change."""
    settings = past.network.settings.without_minimum_times()  # A node knows only the sheet.
    network = replace(past.network, settings=settings, keep_awake_rules=()).split()
    sheets = sheet.rows_by_key("macro", named=True)
    whole, known, end = network.timeline, past.slots_before * network.parts, network.timeline.slots

    def changes(row: int, name: str) -> BySlot:
        """Replay a macro in split slots, and judge that in recorded slots, as a trial is judged."""
        learnt = Calibration.from_history(network, row, history := network.demand(row, known))
        loads = np.pad(history, ((0, end - known), (0, 0)), constant_values=np.nan)
        usual = network.macro(row, learnt.usual_loads(whole), learnt.statistics)
        replay = Replay(network, loads, whole, 1, 0, 0, learnt, usual.during(whole.part(1, end)))
        asleep = follow(sheets[name], replay, ANY_SHEET).simulation.asleep
        macro = network.macro(row, loads, learnt.statistics)
        after = np.column_stack(audit_power(macro, asleep)[:2])
        after[np.isnan(loads)] = after[: whole.slots_in(_START_MINUTES)] = np.nan
        shape = past.network.timeline.slots, network.parts, -1
        demand, *new = (x.reshape(shape).mean(axis=1) for x in (loads, after, asleep))
        today = recorded_state(past.network.recorded(row))
        was, now = modelled(macro, *today), modelled(macro, *new)
        mbps = np.append(macro.own.throughput_mbps, macro.cells.throughput_mbps)
        factors = np.append(1.0, macro.cells.offload_factor)
        ours, theirs = (sector_throughput(mbps, factors, demand, x[0]) for x in (new, today))
        traffic = np.where(np.isnan(now["modelled_kwh"][0]), np.nan, theirs.traffic)
        users = {"throughput": (traffic * (ours.after - theirs.after), traffic * theirs.after)}
        return {key: (x - was[key][0], weight) for key, (x, weight) in now.items()} | users

    macros = zip(network.cells.macro_rows, past.macros.rows(), strict=True)
    parts = ((n, changes(row, x)) for row, (x, _, n) in macros if sites[n] and x in sheets)
    tables = by_site_and_day(parts, len(sites), past.network.timeline, past.before & False)
    return tables | ({"metered_kwh": tables["modelled_kwh"]} if tables else {})
