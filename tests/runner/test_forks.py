"""Every public call in a forked process gives a result, or an error that names `spawn`."""

import json
import os
import subprocess
import sys

import pytest

from tests.networks import write_scenario

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")

HEAD = """
import json, multiprocessing, warnings
warnings.simplefilter("ignore")

def attempt(call):
    try:
        eval(call)
        return "result"
    except RuntimeError as error:
        return "refused" if "spawn" in str(error) else str(error)

def in_fork(*calls):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(json.dumps(dict(zip(calls, pool.map_async(attempt, calls).get(200)))))
"""
PLAN = "cellease.plan(cellease.load('scenario.toml'))"


def outcomes(folder, script):
    write_scenario(folder)
    return json.loads(subprocess.check_output([sys.executable, "-c", HEAD + script], cwd=folder))


def test_after_the_parent_has_planned(tmp_path):
    refused = [
        "cellease.load('scenario.toml')",
        "cellease.Scenario('cells.csv', 'traffic.csv')",
        *(f"cellease.{name}(scenario)" for name in ("plan", "backtest", "compare")),
        "cellease.sweep(scenario, {'spectrum.price': [0]})",
        *(f"result.{name}" for name in ("schedule", "slots", "leases", "scan_schedule()")),
        *(f"result.{name}" for name in ("chart()", "write('out')", "_repr_html_()")),
    ]
    working = ["cellease.solve([[1]] * 9, [[1]] * 9, [1] * 9, jobs=2)", "repr((scenario, result))"]
    script = (
        "import cellease\nscenario = cellease.load('scenario.toml')\n"
        f"result = cellease.plan(scenario)\nin_fork(*{refused + working})"
    )
    expected = dict.fromkeys(refused, "refused") | dict.fromkeys(working, "result")
    assert outcomes(tmp_path, script) == expected
    assert not (tmp_path / "out").exists()


def test_a_parent_that_has_only_imported_may_fork(tmp_path):
    script = f"import cellease\nfrom cellease import *\nin_fork({PLAN!r})"
    assert outcomes(tmp_path, script) == {PLAN: "result"}


def test_a_parent_that_used_polars_and_never_imported_cellease(tmp_path):
    call = "__import__('cellease').load('scenario.toml')"
    script = f"import polars\npolars.scan_csv('traffic.csv').sort('m').collect()\nin_fork({call!r})"
    assert outcomes(tmp_path, script) == {call: "refused"}
