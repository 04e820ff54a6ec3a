"""Every public name. These lists may grow; what is in them stays for good."""

import inspect
from dataclasses import fields

import pytest
from typer.main import get_command

import cellease
from cellease.cli import app
from cellease.control.own.own_controller import History
from cellease.inputs.cells import cell_rows
from cellease.inputs.demo.demo_files import write_demo
from cellease.model.thresholds import COLUMNS
from cellease.o1.targets_file import Targets
from cellease.planning.problem import Problem
from cellease.results.fit_summary import FitSummary
from cellease.results.summary import BacktestSummary, LiveSummary, Summary
from cellease.settings.scenario_keys import Settings
from cellease.settings.validation import all_keys
from tests.fitting.networks import generate
from tests.networks import random_network, scenario_of

RUNNING = "jobs=None progress=None work_dir=None scheduler=None"
FUNCTIONS = {
    "load": "path overrides=None",
    "Scenario": "cells traffic keys",
    "plan": f"scenario solver='optimal' * schedule=None gap=None seed=0 {RUNNING}",
    "backtest": "scenario risk=0.01 warmup_days=None lead_minutes=0 * controller=None "
    f"thresholds=None offers=None node=None current=None risk_curve=False gap=None {RUNNING}",
    "tune": f"scenario risk=0.01 warmup_days=None lead_minutes=0 * profiles=None node=None "
    f"current=None risk_curve=False gap=None {RUNNING}",
    "offer": "scenario risk=0.01 warmup_days=None lead_minutes=0 * min_hours=3 common=None "
    "risk_curve=False "
    f"gap=None {RUNNING}",
    "Environment": "scenario=None macro=None overload_penalty=0.0 render_mode=None "
    "truncate_at_end=False",
    "init": "exports out cells=None sectors=None pattern=None overrides=None update=False",
    "import_milan": "files out small_cells=None macros=1 seed=0 squares=None",
    "decide": "scenario state out=None now=None risk=0.01 warmup_days=7 lead_minutes=None * "
    "overrides=None jobs=None",
    "fit": "scenario test_days=None",
    "pilot": "scenario thresholds sites=None days=14 seed=0 node=None current=None",
    "verify": "scenario pilot from_date thresholds=None kpi=()",
    "compare": "scenario solvers=None * gap=None seed=0 jobs=None progress=None",
    "sweep": f"scenario vary solver='optimal' * run='plan' gap=None seed=0 {RUNNING}",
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
    "init": "EXPORT... --out --cells --sectors --pattern --update --set --json",
    "check": "SCENARIO --set --json",
    "plan": f"{PLANNING} --schedule --solver --seed --scheduler",
    "compare": f"{PLANNING} --solvers --seed",
    "sweep": f"{PLANNING} --vary --run --solver --seed --scheduler",
    "backtest": f"{PLANNING} {AHEAD} --thresholds --offers --node --current "
    "--risk-curve --scheduler",
    "offer": f"{PLANNING} {AHEAD} --min-hours --common --risk-curve --scheduler",
    "tune": f"{PLANNING} {AHEAD} --profiles --node --current --risk-curve --scheduler",
    "next": f"{PLANNING} {AHEAD} --state --now",
    "fit": "SCENARIO --out --test-days --set --no-report --json",
    "pilot": "SCENARIO --thresholds --out --sites --days --seed --node --current --set --json",
    "verify": "SCENARIO --pilot --from --out --thresholds --kpi --set --no-report --json",
    "apply": "DIR --state --targets --commit --wake-all --forget --json",
    "import": "",
    "import milan": "FILE... --out --small-cells --macros --seed --squares --json",
    "reproduce": "--out --small-cells-from --seed --json --jobs",
}

FILE = "file sheet encoding decimal columns where"
TIMED = f"{FILE} time_column date_column timezone day_first stamps"
PRICE = f"{TIMED} price profile unit column fill"
EXPORT = (
    f"{TIMED} unit cell_column load_column used_column available_column free_column slot_minutes "
    "blank asleep_column asleep_unit users_column no_users uptime_column throughput_column "
    "throughput_unit volume_column kpi_column"
)
SCENARIO_KEYS = {
    "": "cells traffic timezone currency electricity spectrum demand carbon meters policy "
    "types solver calendar contracts",
    "calendar": "weekend country holidays",
    "cells": FILE,
    "contracts": f"{FILE} day_first",
    "traffic": f"{EXPORT} undo_offload split_minutes exports",
    "traffic.exports": EXPORT,
    "meters": f"{TIMED} meter_column energy_column unit shift_minutes",
    "electricity": PRICE,
    "carbon": f"{TIMED} intensity unit column fill",
    "spectrum": f"{PRICE} rule",
    "demand": "share bids timing max_delay_minutes",
    "demand.bids": f"{FILE} timezone day_first unit",
    "policy": "min_hysteresis "
    "macro_limit count_macro_power objective min_sleep_minutes min_awake_minutes "
    "switch_cost keep_awake min_throughput_mbps",
    "policy.keep_awake": "cells from to",
    "types.NAME": "resource_blocks idle_w slope tx_w sleep_w",
    "solver": "annealing threshold",
    "solver.annealing": "start_temperature end_temperature temperature_step rounds_per_cell "
    "shake_probability",
    "solver.threshold": "load",
}
LOGIN = "port username key_file password_env known_hosts verify_host_key timeout_seconds"
TARGETS_KEYS = {"": "login nodes", "login": LOGIN, "nodes.NAME": f"host {LOGIN}"}

CELL_COLUMNS = (
    "cell type macro resource_blocks bandwidth_mhz scs_khz idle_w slope tx_w sleep_w "
    "offload_factor protected takes_offload shared_radio meter dn energy_saving_dn "
    "idle_source load_source sleep_source saving_source latitude longitude azimuth "
    "throughput_mbps throughput_source offload_source"
)
THRESHOLD_COLUMNS = (
    "cell macro order sleep_below_load sleep_below_macro_load wake_above_macro_load "
    "sleep_after_minutes from to"
)
PROFILE_COLUMNS = (
    "profile sleep_below_load sleep_below_macro_load wake_above_macro_load sleep_after_minutes "
    "from to macros cells asleep_share energy_saved_kwh revenue overload_share"
)
OFFER_COLUMNS = (
    "cell macro resource_blocks days from to overload_share worst_hour_overload_share "
    "break_even_price"
)
FIT_COLUMNS = {
    "cells": "cell type macro resource_blocks idle_w slope tx_w sleep_w "
    "idle_source load_source sleep_source saving_source meter",
    "meters": "meter cells readings metered_kwh tested_kwh error bias saved_kwh",
    "figures": "cell type figure value low high source",
}
HISTORY = (
    "name cells macro_load cell_load hour weekday resource_blocks offload_factor takes_offload "
    "idle_saving_w load_saving_w macro_limit min_sleep_slots min_awake_slots lead_slots "
    "slot_minutes risk cell_limit"
)
OBSERVATION = (
    "macro_load cell_load macro_seen seen asleep may_sleep may_wake electricity_price "
    "spectrum_price carbon_intensity bids_pay hour weekday"
)
SUMMARY = (
    "format_version version settings solver seed objective solve_seconds stop_reason upper_bound "
    "gap currency revenue energy_revenue lease_revenue switching_cost free_optimum rules_cost "
    "energy_saved_kwh all_awake_kwh assumed_saving_kwh as_operated_saved_kwh as_operated_revenue "
    "as_operated_overload_share restored_cell_loads restored_rb_hours "
    "as_operated_asleep_share co2_saved_kg all_awake_co2_kg as_operated_co2_saved_kg "
    "leased_rb_hours switches asleep_share peak_macro_load tenant_spend demand_rb_hours "
    "mean_lease_price tenants offered_rb_hours offloaded_rb_hours unserved_rb_hours "
    "over_limit_slots missing_macro_loads missing_cell_loads no_sleep_reason warnings macros "
    "recorded_slot_minutes deepest_overload "
    "small_cells slots slot_minutes start end throughput_before_mbps throughput_after_mbps "
    "as_operated_throughput_mbps largest_throughput_losses evaluations "
    "annual_energy_saved_kwh annual_gain_kwh annual_gain_kwh_low annual_gain_kwh_high "
    "annual_gain_revenue annual_gain_co2_kg"
)
SUMMARY_KEYS = {
    Summary: SUMMARY,
    LiveSummary: f"{SUMMARY} risk warmup_days lead_minutes state_id",
    BacktestSummary: f"{SUMMARY} risk warmup_days lead_minutes controller overload_share "
    "early_wakeups estimated_cell_loads overridden_wishes "
    "timer_revenue timer_energy_saved_kwh timer_overload_share "
    "longest_sleep_hours "
    "hindsight_revenue hindsight_energy_saved_kwh hindsight_co2_saved_kg "
    "forecast_revenue forecast_energy_saved_kwh forecast_co2_saved_kg forecast_overload_share "
    "threshold_revenue threshold_energy_saved_kwh threshold_co2_saved_kg threshold_overload_share "
    "last_optimum_revenue last_optimum_energy_saved_kwh last_optimum_co2_saved_kg "
    "last_optimum_overload_share",
    FitSummary: "format_version program version error test_days is_fitted_on_all_days cells meters "
    "shift_minutes throughput_error throughput_error_at_high_load offload_factor_error "
    "readings readings_without_traffic readings_with_cells_off start end metered_kwh saved_kwh "
    "saved_kwh_low saved_kwh_high co2_saved_kg sources warnings settings",
}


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
    others = {"Result", "Fit", "Draft", "Trial", "InputError", "InputWarning", "AuditError"}
    assert set(cellease.__all__) == {*FUNCTIONS, *others, "__version__"}
    assert {name: arguments(getattr(cellease, name)) for name in FUNCTIONS} == FUNCTIONS


def test_attributes():
    assert attributes(cellease.Scenario) == {"cells", "traffic"}
    tables = {"schedule", "slots", "leases", "thresholds", "profiles", "offers", "overloads"}
    tables |= {"areas", "statement"}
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


@pytest.mark.parametrize("kind", SUMMARY_KEYS)
def test_keys_of_summaries(kind):
    assert {field.name for field in fields(kind)} == set(SUMMARY_KEYS[kind].split())


def test_columns_of_the_cell_list_and_of_thresholds():
    assert {*cell_rows._REQUIRED, *cell_rows._OPTIONAL} == set(CELL_COLUMNS.split())
    assert COLUMNS.names() == THRESHOLD_COLUMNS.split()


def test_columns_of_profiles_and_offers():
    scenario = scenario_of(random_network(0, slots=72))
    tuned, offers = cellease.tune(scenario, profiles=2), cellease.offer(scenario).offers
    assert (
        " ".join(tuned.thresholds.columns)
        == f"{THRESHOLD_COLUMNS} cautious profile min_sleep_minutes min_awake_minutes"
    )
    assert " ".join(tuned.profiles.columns) == PROFILE_COLUMNS
    assert " ".join(offers.columns) == OFFER_COLUMNS


def test_a_draft(tmp_path):
    path = write_demo(tmp_path / "demo", "sectors").with_name("generated-traffic.csv")
    draft = cellease.init(
        path, tmp_path / "draft", pattern=r"(?P<site>.+)-(?P<sector>\d)-(?P<band>.+)"
    )
    assert attributes(draft) == {"cells", "traffic", "path", "guessed", "assumed", "warnings"}


def test_a_fit():
    assert attributes(cellease.Fit) == {"summary", "write", *FIT_COLUMNS}
    assert arguments(cellease.Fit.write) == "self folder report=True"
    fit = cellease.fit(generate(0, sites=1).scenario())
    assert {name: " ".join(getattr(fit, name).columns) for name in FIT_COLUMNS} == FIT_COLUMNS


def test_what_a_controller_and_an_agent_are_given():
    assert {field.name for field in fields(History)} == set(HISTORY.split())
    pytest.importorskip("gymnasium")
    env = cellease.Environment(scenario_of(random_network(0), carbon={"intensity": 200}))
    observation, info = env.reset(
        options={"days": 0.2, "first_day": 0, "last_day": 0, "macro": "random"}
    )
    assert set(info) == {"first_day", "macro"}
    assert set(observation) == set(OBSERVATION.split())
    assert set(env.step(observation["asleep"])[4]) == {"optimum", "overloaded", "overridden_wishes"}
