"""Every public name. These lists may grow; what is in them stays for good."""

import inspect
from dataclasses import fields

import pytest
from typer.main import get_command

import cellease
from cellease.cli import app
from cellease.o1.targets import Targets
from cellease.planning.problem import Problem
from cellease.settings.scenario import Settings
from cellease.settings.validation import all_keys

RUNNING = "jobs=None progress=None work_dir=None scheduler=None"
FUNCTIONS = {
    "load": "path overrides=None",
    "Scenario": "cells traffic keys",
    "plan": f"scenario solver='optimal' * gap=None seed=0 {RUNNING}",
    "backtest": "scenario risk=0.01 warmup_days=7 lead_minutes=0 * controller=None "
    f"thresholds=None risk_curve=False gap=None {RUNNING}",
    "tune": f"scenario risk=0.01 warmup_days=7 lead_minutes=0 * gap=None {RUNNING}",
    "Environment": "scenario macro=None overload_penalty=0.0",
    "fit": "scenario test_days=None",
    "compare": "scenario solvers=None * gap=None seed=0 jobs=None progress=None",
    "sweep": f"scenario vary solver='optimal' * gap=None seed=0 {RUNNING}",
    "solve": "values weights capacity gap=None jobs=1",
}
METHODS = {
    "write": "self folder format='csv' report=True",
    "chart": "self name='sleep' macro=None",
    "scan_schedule": "self",
}

PLANNING = "SCENARIO --out --gap --set --format --no-report --json --jobs"
AHEAD = "--risk --warmup-days --lead-minutes"
COMMANDS = {
    "": "--version",
    "demo": "--out --example --no-report --json",
    "init": "EXPORT... --out --cells --sectors --pattern --set --json",
    "check": "SCENARIO --set --json",
    "plan": f"{PLANNING} --solver --seed --scheduler",
    "compare": f"{PLANNING} --solvers --seed",
    "sweep": f"{PLANNING} --vary --solver --seed --scheduler",
    "backtest": f"{PLANNING} {AHEAD} --thresholds --risk-curve --scheduler",
    "tune": f"{PLANNING} {AHEAD} --scheduler",
    "next": f"{PLANNING} {AHEAD} --state --now",
    "fit": "SCENARIO --out --test-days --set --no-report --json",
    "apply": "DIR --state --targets --commit --wake-all --json",
    "import": "",
    "import milan": "FILE... --out --small-cells --macros --seed --squares --json",
    "reproduce": "--out --small-cells-from --seed --json --jobs",
}

FILE = "file sheet encoding decimal columns where"
TIMED = f"{FILE} time_column date_column timezone day_first stamps"
PRICE = f"{TIMED} price profile unit column fill"
SCENARIO_KEYS = {
    "": "cells traffic timezone currency electricity spectrum demand carbon meters policy "
    "types solver",
    "cells": FILE,
    "traffic": f"{TIMED} unit cell_column load_column used_column available_column slot_minutes "
    "blank asleep_column asleep_unit uptime_column",
    "meters": f"{TIMED} meter_column energy_column unit",
    "electricity": PRICE,
    "carbon": f"{TIMED} intensity unit column fill",
    "spectrum": f"{PRICE} rule",
    "demand": "share bids timing max_delay_minutes",
    "demand.bids": f"{FILE} timezone day_first unit",
    "policy": "macro_limit count_macro_power objective min_sleep_minutes min_awake_minutes "
    "switch_cost keep_awake",
    "policy.keep_awake": "cells from to",
    "types.NAME": "resource_blocks idle_w slope tx_w sleep_w",
    "solver": "annealing threshold",
    "solver.annealing": "start_temperature end_temperature temperature_step rounds_per_cell "
    "shake_probability",
    "solver.threshold": "load",
}
LOGIN = "port username key_file password_env known_hosts verify_host_key timeout_seconds"
TARGETS_KEYS = {"": "login nodes", "login": LOGIN, "nodes.NAME": f"host {LOGIN}"}


def arguments(function):
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        required = parameter.default is parameter.empty
        words.append(name if required else f"{name}={parameter.default!r}")
    return " ".join(words)


def flags_by_command(command, name=""):
    flags = (p.opts[0] if p.opts[0].startswith("-") else p.metavar for p in command.params)
    found = {name: set(flags)}
    for word, inner in getattr(command, "commands", {}).items():
        found |= flags_by_command(inner, f"{name} {word}".strip())
    return found


def attributes(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_names():
    others = {"Result", "InputError", "InputWarning", "AuditError", "__version__"}
    assert set(cellease.__all__) == {*FUNCTIONS, *others}
    assert {name: arguments(getattr(cellease, name)) for name in FUNCTIONS} == FUNCTIONS


def test_attributes():
    assert attributes(cellease.Scenario) == set()
    tables = {"schedule", "slots", "leases", "thresholds"}
    assert attributes(cellease.Result) == {"summary", *tables, *METHODS}
    assert {name: arguments(getattr(cellease.Result, name)) for name in METHODS} == METHODS
    solution = cellease.solve([[1.0]], [[1.0]], [1.0])
    assert attributes(solution) == {"asleep", "value", "upper_bound", "stop_reason"}
    given = {field.name for field in fields(Problem)}
    assert given == {"values", "weights", "capacity", "load", "demand", "rules"}


def test_commands_and_flags():
    expected = {name: set(flags.split()) for name, flags in COMMANDS.items()}
    assert flags_by_command(get_command(app)) == expected


@pytest.mark.parametrize(("kind", "tables"), [(Settings, SCENARIO_KEYS), (Targets, TARGETS_KEYS)])
def test_keys(kind, tables):
    keys = {f"{table}.{key}".lstrip(".") for table, text in tables.items() for key in text.split()}
    assert set(all_keys(kind)) == keys
