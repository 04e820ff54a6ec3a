"""Every column of every result table, against a small generated network worked out in plain Python.

A `rows_of_...` function returns a result and the rows that its tables must have. A new column needs
a value here, or the last test fails.
"""

from functools import cache, partial
from itertools import groupby, product
from tempfile import TemporaryDirectory
from unittest.mock import ANY

import polars as pl
import pytest

import cellease
from tests.networks import times

HOURS, LIMIT, SWITCH_COST, GRAMS = 0.5, 0.8, 0.25, 400
STAMPS, SCORED = times(144, 30), range(96, 144)
FIGURES = "macro", "resource_blocks", "idle_w", "tx_w", "sleep_w", "throughput_mbps"
CELLS = {
    "m": (None, 100, 200, 100, 150, 80),
    "a": ("m", 50, 120, 70, 40, 40),
    "n": (None, 200, 300, 160, 150, 120),
    "b": ("n", 50, 90, 30, 30, 60),
}
SMALL = {"m": "a", "n": "b"}
USUAL = {"m": 0.2, "a": 0.1, "n": 0.15, "b": 0.08}
PEAKS = {("m", 100): 0.97, ("m", 101): 0.78, ("m", 130): 0.9, ("n", 110): 0.79}
DN = "SubNetwork=1,ManagedElement=1,NRCellDU="
BIDS = ("x", "a", 30, 0.002), ("y", "b", 20, 0.003)


def load(cell, slot):
    return PEAKS.get((cell, slot), USUAL[cell])


def network(peaks=True, policy=None, **keys):
    cells = pl.DataFrame(
        [
            {"cell": name, "type": "lte-2t", "dn": DN + name} | dict(zip(FIGURES, row, strict=True))
            for name, row in CELLS.items()
        ]
    )
    loads = {x: [load(x, slot * peaks) for slot in range(144)] for x in CELLS}
    keys = {
        "electricity": {"price": 0.2},
        "policy": {"macro_limit": LIMIT, **(policy or {})},
    } | keys
    return cellease.Scenario(cells, pl.DataFrame({"time": STAMPS, **loads}), **keys)


def by_hand(macro, slot, asleep):
    """Return the macro's load after, the kWh saved, the status, and the Mbps before and after."""
    (_, all_rb, _, macro_w, _, macro_mbps), cell = CELLS[macro], SMALL[macro]
    _, rb, idle_w, tx_w, sleep_w, mbps = CELLS[cell]
    own, small = load(macro, slot), load(cell, slot)
    moved = small * rb / all_rb
    after = own + moved * asleep
    kwh = asleep * (idle_w + small * tx_w - sleep_w - moved * macro_w) * HOURS / 1000
    status = "ok" if after <= LIMIT else "overloaded" if asleep else "over_limit"
    before = (own + moved) / (
        own / (macro_mbps * max(1 - own, 0.05)) + moved / (mbps * (1 - small))
    )
    return (
        after,
        kwh,
        status,
        before,
        min(before, macro_mbps * max(1 - after, 0.05)) if asleep else before,
    )


def rows_of_given_offers():
    bids = pl.DataFrame(BIDS, ["tenant", "cell", "resource_blocks", "price"], orient="row")
    scenario = network(
        policy={"switch_cost": SWITCH_COST},
        spectrum={"price": 0.001},
        demand={"bids": bids},
        carbon={"intensity": GRAMS},
        calendar={"weekend": ["fri", "sat"]},
    )
    hours = {"a": (1, 5), "b": (6, 9)}
    offers = [{"cell": x, "from": f"0{a}:00", "to": f"0{b}:00"} for x, (a, b) in hours.items()]
    rows = {name: [] for name in ("schedule", "slots", "leases", "offers", "overloads")}
    for (macro, cell), (tenant, _, bid_rb, _), offer in zip(
        SMALL.items(), BIDS, offers, strict=True
    ):
        window = range(96 + 2 * hours[cell][0], 96 + 2 * hours[cell][1])
        over = [slot for slot in window if by_hand(macro, slot, True)[2] == "overloaded"]
        for slot in SCORED:
            asleep, where = slot in window, {"time": STAMPS[slot], "macro": macro}
            after, kwh, status, before_mbps, after_mbps = by_hand(macro, slot, asleep)
            leased = bid_rb if asleep and slot not in over else 0
            paid, switches = leased * 0.001 * HOURS, slot in (window.start, window.stop)
            rows["schedule"].append(
                where
                | {"cell": cell, "load": load(cell, slot), "asleep": asleep, "leased_rb": leased}
                | {"energy_saved_kwh": kwh, "energy_revenue": 0.2 * kwh, "lease_revenue": paid}
                | {"load_after": 0 if asleep else load(cell, slot)}
            )
            rows["slots"].append(
                where
                | {
                    "load_before": load(macro, slot),
                    "load_after": after,
                    "cells_asleep": int(asleep),
                }
                | {"revenue": 0.2 * kwh + paid - SWITCH_COST * switches, "status": status}
                | {"co2_saved_kg": kwh * GRAMS / 1000}
                | {"throughput_before_mbps": before_mbps, "throughput_after_mbps": after_mbps}
            )
            if leased:
                lease = {"resource_blocks": leased, "price": 0.001, "amount": paid}
                rows["leases"].append(
                    {"time": STAMPS[slot], "tenant": tenant, "cell": cell} | lease
                )
        loss = 2 * SWITCH_COST - sum(0.2 * by_hand(macro, slot, True)[1] for slot in window)
        rows["offers"].append(
            offer
            | {"macro": macro, "resource_blocks": 50, "days": "all", "weekend": "fri sat"}
            | {"overload_share": len(over) / len(window)}
            | {"worst_hour_overload_share": {"m": 1, "n": 0.5}[macro]}
            | {"break_even_price": loss / (50 * len(window) * HOURS)}
        )
        loads = [by_hand(macro, slot, True)[0] for slot in over]
        rows["overloads"].append(
            {"macro": macro, "start": STAMPS[over[0]], "end": STAMPS[over[-1] + 1]}
            | {"peak_load": max(loads), "cells_asleep": 1}
            | {"unserved_rb_hours": sum(max(x - 1, 0) for x in loads) * CELLS[macro][1] * HOURS}
        )
    return cellease.backtest(scenario, warmup_days=2, offers=pl.DataFrame(offers)), rows


def rows_of_a_forecast():
    """Loads that never change are forecast exactly."""
    rows = [{"load_forecast": by_hand(macro, 0, True)[0]} for macro in SMALL for _ in SCORED]
    return cellease.backtest(network(peaks=False), 0.1, 2), {"slots": rows}


def rows_of_recorded_sleep():
    """The 0.3 of `a` went to `m` and `t`, by their spare: 0.6, and half of 0.6."""
    cells = {"cell": ["m", "t", "a"], "type": "lte-4t", "macro": [None, "m", "m"]}
    shown = [(0.4, 0.3, None) if 2 <= slot % 24 < 5 else (0.2, 0.2, 0.3) for slot in range(48)]
    traffic = pl.DataFrame(shown, ["m", "t", "a"], orient="row").with_columns(
        time=pl.Series(times(48))
    )
    scenario = cellease.Scenario(
        pl.DataFrame(cells | {"takes_offload": [0.0, 0.5, 0.0]}),
        {"file": traffic, "blank": "asleep"},
        policy={"macro_limit": LIMIT},
    )
    schedule = [
        {"cell": cell, "load": usual, "load_recorded": recorded or 0}
        for _, t, a in shown
        for cell, usual, recorded in (("t", 0.2, t), ("a", 0.3, a))
    ]
    return cellease.plan(scenario), {"schedule": schedule, "slots": [{"load_before": 0.2}] * 48}


def rows_of_a_statement():
    """Two nights of 3 hours. In 6 slots the cell slept 1, 1, a half, none, unknown and 1."""
    slept = {1: 1.0, 2: 1.0, 3: 0.5, 26: None, 27: 1.0}
    traffic = [
        {"time": time, "cell": cell, "load": 0.1, "asleep": slept.get(slot, 0) if macro else 0}
        for slot, time in enumerate(times(48))
        for cell, macro in (("m", None), ("a", "m"))
    ]
    terms = {"tenant": "x", "price": 0.5, "resource_blocks": 20}
    scenario = cellease.Scenario(
        pl.DataFrame({"cell": ["m", "a"], "type": "lte-4t", "macro": [None, "m"]}),
        {"file": pl.DataFrame(traffic), "asleep_column": "asleep", "asleep_unit": "share"},
        contracts={"file": pl.DataFrame([{"cell": "a", "from": "01:00", "to": "04:00"} | terms])},
    )
    row = {"tenant": "x", "month": "2025-01", "cell": "a", "basis": "replay and as operated"}
    row |= {"promised_rb_hours": 120, "delivered_rb_hours": 120, "availability": 1, "amount": 60}
    row |= {"as_operated_rb_hours": 70, "as_operated_amount": 35, "unknown_rb_hours": 20}
    row |= {"currency": "GBP"}
    return cellease.plan(scenario), {"statement": [row | {"start": STAMPS[0], "end": STAMPS[96]}]}


def slept_by(row):
    """Follow one row of thresholds, on the counters of the slot before."""
    macro, asleep, quiet, since, slept = row["macro"], False, 0, -9, []
    for slot in SCORED:
        counter = min(by_hand(macro, slot - 1, asleep)[0], 1)
        is_low = load(row["cell"], slot - 1) < row["sleep_below_load"]
        quiet = (quiet + 1) * (not asleep and is_low and counter < row["sleep_below_macro_load"])
        if asleep:
            wanted = counter <= row["wake_above_macro_load"]
        else:
            wanted = 30 * quiet >= row["sleep_after_minutes"]
            wanted &= 30 * (slot - since) >= row["min_awake_minutes"]
        asleep, since = wanted, slot if wanted != asleep else since
        slept.append(asleep)
    return slept


def rows_of_tuning():
    """Many loads are equally good thresholds, so those are checked by what they make a cell do."""
    dated = [{"from": "2025-02-01T00:00", "to": "2025-02-02T00:00", "cells": ["a"]}]
    policy = {"min_sleep_minutes": 30, "min_awake_minutes": 60, "keep_awake": dated}
    result = cellease.tune(network(policy=policy), 0.1, 2, profiles=1)
    found = result.thresholds.to_dicts()
    loads = "sleep_below_load", "sleep_below_macro_load", "wake_above_macro_load"
    settings = {name: found[0][name] for name in loads}
    settings |= {"sleep_after_minutes": 15, "from": "00:00", "to": "24:00"}
    fixed = {
        "order": 1,
        "cautious": False,  # Together the macros have four days, in which the risk allows 19 slots.
        "profile": 1,
        "min_sleep_minutes": 30,
        "min_awake_minutes": 60,
    }
    sheet = [{"cell": cell, "macro": macro} | settings | fixed for macro, cell in SMALL.items()]
    slept = [(x["macro"], *pair) for x in sheet for pair in zip(SCORED, slept_by(x), strict=True)]
    kwh = sum(by_hand(*x)[1] for x in slept)
    overloaded = [x[0] for x in slept if by_hand(*x)[2] == "overloaded"]
    assert len({len(list(own)) for _, own in groupby(overloaded)}) == 2, "the macros must differ"
    profile = {"profile": 1, "macros": 2, "cells": 2, "asleep_share": sum(x[2] for x in slept) / 96}
    profile |= {
        "energy_saved_kwh": kwh,
        "revenue": 0.2 * kwh,
        "overload_share": len(overloaded) / 96,
    }
    step = {
        "cell": "a",
        "step": "keep awake",
        "from": "2025-02-01T00:00:00",
        "to": "2025-02-02T00:00:00",
    }
    return result, {
        "schedule": [{"asleep": x[2]} for x in slept],
        "thresholds": sheet,
        "profiles": [settings | profile],
        "manual_steps": [step],
    }


def rows_of_a_change_request():
    """3GPP has loads in 1/10000, seconds, and the hours in UTC in which a cell may not sleep."""
    sheet = {"cell": "a", "order": None, "sleep_below_load": 0.25, "sleep_below_macro_load": 0.4}
    sheet |= {"wake_above_macro_load": 0.6, "sleep_after_minutes": 5, "wake_after_minutes": 2}
    new = [
        ("a", "intraRatEsActivationOriginalCellLoadParameters.loadThreshold", "2500"),
        ("a", "intraRatEsActivationOriginalCellLoadParameters.timeDuration", "300"),
        ("m", "intraRatEsActivationCandidateCellsLoadParameters.loadThreshold", "4000"),
        ("m", "intraRatEsActivationCandidateCellsLoadParameters.timeDuration", "300"),
        ("m", "intraRatEsDeactivationCandidateCellsLoadParameters.loadThreshold", "6000"),
        ("m", "intraRatEsDeactivationCandidateCellsLoadParameters.timeDuration", "120"),
        ("a", "esNotAllowedTimePeriod.startTime", "05:00"),
        ("a", "esNotAllowedTimePeriod.endTime", "01:00"),
        ("a", "desSwitch", "true"),
    ]
    old = {new[0][1]: "1000", "desSwitch": "false"}
    result = cellease.backtest(
        network(timezone="Europe/Berlin"),
        warmup_days=2,
        thresholds=pl.DataFrame([sheet | {"from": "02:00", "to": "06:00"}]),
        node="3gpp",
        current=pl.DataFrame([{"cell": "a"} | old]),
    )
    changes = [
        {"cell": cell, "object": "DESManagementFunction", "parameter": name}
        | {"old": old.get(name), "new": value}
        for cell, name, value in new
    ]
    rollback = [x | {"old": x["new"], "new": x["old"]} for x in changes[::-1] if x["old"]]
    return result, {"changes": changes, "rollback": rollback}


def rows_of_the_next_slot():
    with TemporaryDirectory() as folder:
        result = cellease.decide(
            network(False), f"{folder}/state", None, "2025-01-09T00:00Z", 0.1, 2
        )
    objects = [
        {
            "cell": name,
            "macro": row[0],
            "dn": DN + name,
            "energy_saving_dn": None,
            "takes_offload": 0,
        }
        for name, row in CELLS.items()
    ]
    return result, {"objects": objects, "schedule": [{"time": times(145, 30)[-1]}] * 2}


def rows_of_studies():
    """Both cells sleep throughout, and lease half of what they would have carried."""
    keys = {"spectrum": {"price": 0.001}, "demand": {"share": 0.5}, "carbon": {"intensity": GRAMS}}
    scenario, slots = network(False, **keys), [by_hand(macro, 0, True) for macro in SMALL]
    kwh, moved_rb = 144 * sum(x[1] for x in slots), 72 * 50 * (USUAL["a"] + USUAL["b"])
    awake_kwh = 72 * sum(row[2] + USUAL[x] * row[3] for x, row in CELLS.items()) / 1000
    leased, traffic = moved_rb / 2, [x[0] for x in slots]
    revenue, years = 0.2 * kwh + 0.001 * leased, 3 / 365
    before, after = (sum(x[0] * x[n] for x in slots) / sum(traffic) for n in (3, 4))
    row = {"format_version": 2, "version": cellease.__version__, "currency": "GBP", "seed": 0}
    row |= {"solver": "optimal", "objective": "revenue", "stop_reason": "proven"}
    row |= dict.fromkeys(["revenue", "upper_bound", "free_optimum"], revenue)
    row |= dict.fromkeys(["lease_revenue", "tenant_spend"], 0.001 * leased)
    row |= dict.fromkeys(["leased_rb_hours", "demand_rb_hours"], leased)
    row |= {"energy_revenue": 0.2 * kwh, "energy_saved_kwh": kwh, "all_awake_kwh": awake_kwh}
    row |= {"co2_saved_kg": kwh * GRAMS / 1000, "all_awake_co2_kg": awake_kwh * GRAMS / 1000}
    row |= {"offered_rb_hours": 72 * sum(USUAL[x] * own[1] for x, own in CELLS.items())}
    row |= {"offloaded_rb_hours": moved_rb, "mean_lease_price": 0.001, "switches": 2}
    row |= {"asleep_share": 1, "peak_macro_load": max(traffic), "macros": 2, "small_cells": 2}
    row |= {"slots": 144, "slot_minutes": 30, "recorded_slot_minutes": 30}
    row |= {"start": "2025-01-06T00:00:00+00:00", "end": "2025-01-09T00:00:00+00:00"}
    row |= {"throughput_before_mbps": before, "throughput_after_mbps": after}
    row |= {"annual_energy_saved_kwh": kwh / years, "annual_gain_revenue": revenue / years}
    row |= {f"annual_gain_kwh{end}": kwh / years for end in ("", "_low", "_high")}
    row |= {"annual_gain_co2_kg": kwh * GRAMS / 1000 / years, "solve_seconds": ANY}
    row |= dict.fromkeys(["switching_cost", "gap", "rules_cost", "unserved_rb_hours"], 0)
    row |= dict.fromkeys(["over_limit_slots", "missing_macro_loads", "missing_cell_loads"], 0)
    row |= dict.fromkeys(["restored_cell_loads", "restored_rb_hours"], 0)
    row |= dict.fromkeys(["no_sleep_reason", "assumed_saving_kwh", "evaluations"])
    row |= {"deepest_overload": None}
    today = "saved_kwh revenue asleep_share overload_share co2_saved_kg throughput_mbps"
    row |= {f"as_operated_{name}": None for name in today.split()}
    tables = {
        "compare": cellease.compare(scenario, ["optimal"]),
        "sweep": cellease.sweep(scenario, {"policy.macro_limit": [0.7]}),
    }
    return tables, {"compare": [row], "sweep": [row | {"policy.macro_limit": 0.7}]}


def rows_of_a_fit():
    """Each meter reads its cell's power exactly, but for two readings that are kept back."""
    cells, readings, traffic = {"m": (200, 100, 127.93), "a": (220, 180, 120)}, [], []
    for (cell, (idle_w, load_w, sleep_w)), (slot, time) in product(
        cells.items(), enumerate(times(96))
    ):
        asleep = cell == "a" and slot % 24 < 6
        own = 0.0 if asleep else 0.1 + slot * 7 % 11 / 20
        watts = (sleep_w if asleep else idle_w + own * load_w) + {84: 30, 86: -10}.get(slot, 0)
        traffic.append({"time": time, "cell": cell, "load": own, "asleep": float(asleep)})
        readings.append({"time": time, "meter": cell, "energy": watts})
    scenario = cellease.Scenario(
        pl.DataFrame({"cell": ["m", "a"], "type": "lte-4t", "macro": [None, "m"]}),
        {"file": pl.DataFrame(traffic), "asleep_column": "asleep"},
        meters={"file": pl.DataFrame(readings), "unit": "Wh"},
    )
    fit, near = cellease.fit(scenario, test_days=1), partial(pytest.approx, rel=0.01)
    guessed = {"sleep_w": "assumed", "saving_w": "type"}
    rows = {"cells": [], "meters": [], "figures": []}
    for cell, (idle_w, load_w, sleep_w) in cells.items():
        kwh, sleeps = [x["energy"] / 1000 for x in readings if x["meter"] == cell], cell == "a"
        rows["meters"].append(
            {"meter": cell, "cells": 1, "readings": 96, "metered_kwh": near(sum(kwh))}
            | {
                "tested_kwh": near(sum(kwh[72:])),
                "error": near(0.04 / sum(kwh[72:])),
                "bias": near(-0.02 / sum(kwh[72:])),
            }
            | {"saved_kwh": near(sleeps * 24 * (idle_w - sleep_w) / 1000)}
        )
        # The macro never sleeps, so its saving is that of the other cell of its type.
        sleep_w, source = (sleep_w, "measured") if sleeps else (idle_w - 100, "type")
        rows["cells"].append(
            {"cell": cell, "type": "lte-4t", "macro": "m" if sleeps else None}
            | {"resource_blocks": 100, "idle_w": near(idle_w), "sleep_w": near(sleep_w)}
            | {"slope": near(load_w / 194.24), "tx_w": 194.24}
            | {"idle_source": "measured", "load_source": "measured"}
            | {"sleep_source": source if sleeps else "assumed", "saving_source": source}
        )
        figures = {"idle_w": idle_w, "load_w": load_w, "sleep_w": sleep_w, "saving_w": 100}
        for name, watts in figures.items():
            is_measured = sleeps or name in ("idle_w", "load_w")
            edge = near(watts) if is_measured else ANY
            rows["figures"].append(
                {"cell": cell, "type": "lte-4t", "figure": name, "value": near(watts)}
                | {
                    "low": edge,
                    "high": edge,
                    "source": "measured" if is_measured else guessed[name],
                }
            )
    return fit, rows


CASES = (
    *(rows_of_given_offers, rows_of_a_forecast, rows_of_recorded_sleep, rows_of_tuning),
    *(rows_of_a_change_request, rows_of_the_next_slot, rows_of_studies, rows_of_a_fit),
    rows_of_a_statement,
)


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    """Return a case's tables as they are written, and the rows that they must have."""

    @cache
    def worked(case):
        result, rows = case()
        if isinstance(result, dict):
            return result, rows
        options = {"format": "parquet"} if isinstance(result, cellease.Result) else {}
        paths = result.write(tmp_path_factory.mktemp("out"), report=False, **options)
        readers = {".csv": pl.read_csv, ".parquet": pl.read_parquet}
        return {x.stem: readers[x.suffix](x) for x in paths if x.suffix in readers}, rows

    return worked


def close_to(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value


@pytest.mark.parametrize("case", CASES)
def test_each_column_has_the_value_worked_out_by_hand(worked, case):
    tables, expected = worked(case)
    wrong = {
        f"{name}.{column}": (found, values)
        for name, rows in expected.items()
        for column in rows[0]
        if (found := tables[name][column].to_list())
        != (values := [close_to(x[column]) for x in rows])
    }
    assert not wrong, wrong


def test_no_table_has_a_column_without_such_a_value(worked):
    written, covered = set(), set()
    for tables, expected in map(worked, CASES):
        written |= {(name, column) for name, table in tables.items() for column in table.columns}
        covered |= {(name, column) for name, rows in expected.items() for column in rows[0]}
    assert written == covered
