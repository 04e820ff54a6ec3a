"""The cache of compiled kernels, and the fallback to stock Numba."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.api import first_run
from cellease.control.forecast import slot_loop
from cellease.control.thresholds import trial
from cellease.inputs.demo.demo_files import demo_keys, write_demo
from cellease.model import sleep_value
from cellease.solvers import windows
from cellease.solvers.compiled import Kernel, kernel
from cellease.solvers.heuristics import sorting
from cellease.solvers.horizon import beam
from tests.sectors import hourly_sectors
from tests.solvers.oracles import brute_force

HEAD = "from cellease.solvers.compiled import kernel\n"


@pytest.mark.parametrize("is_stock", [False, True])
def test_a_change_in_another_file_is_not_served_from_the_cache(tmp_path, is_stock):
    package = tmp_path / "cellease"
    shutil.copytree(
        Path(cellease.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    if is_stock:
        (package / "solvers" / "subroutines.py").unlink()
    (package / "outer.py").write_text(
        f"{HEAD}from cellease.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )

    def answer_and_cache_hits(number):
        (package / "inner.py").write_text(f"{HEAD}@kernel\ndef inner():\n    return {number}\n")
        script = (
            "from cellease.outer import outer\n"
            "print(outer(), len(outer.dispatcher.stats.cache_hits))"
        )
        printed = subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    assert [answer_and_cache_hits(n) for n in (1, 1, 2)] == [(1, 0), (1, 1), (2, 0)]


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "a zeroed stretch": lambda content: content[:200] + bytes(300) + content[500:],
}


@pytest.fixture
def double(tmp_path, monkeypatch):
    """Return a function that defines a kernel anew, and gives its answer and its cache hits."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "double.py").write_text(f"{HEAD}@kernel\ndef double(x):\n    return 2 * x\n")

    def double(number):
        kernel = runpy.run_path(str(tmp_path / "double.py"), run_name=__name__)["double"]
        return kernel(number), len(kernel.dispatcher.stats.cache_hits)

    return double


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_a_miss_and_is_replaced(double, tmp_path, ending, damage):
    assert double(2) == (4, 0)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [double(2), double(2)] == [(4, 0), (4, 1)]


def test_code_for_other_types_is_a_miss(double, tmp_path):
    assert [double(2), double(0.25)] == [(4, 0), (0.5, 0)]
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert double(0.25) == (0.5, 0)


def test_a_kernel_that_another_process_compiled_is_loaded(tmp_path):
    (tmp_path / "double.py").write_text(f"{HEAD}@kernel\ndef double(x):\n    return 2 * x\n")
    (tmp_path / "helper.py").write_text(
        "from double import double\ndef works():\n    double(1)\ndef fails():\n    1 / 0\n"
    )

    def answer_and_cache_hits(caller):
        script = (
            f"from helper import *; double.compile_in_another_process({caller}); "
            "print(double(4), len(double.dispatcher.stats.cache_hits))"
        )
        paths = os.pathsep.join([str(tmp_path), str(Path(cellease.__file__).parents[1])])
        places = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(tmp_path / caller)}
        return subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | places
        ).split()

    assert answer_and_cache_hits("works") == [b"8", b"1"]
    assert answer_and_cache_hits("fails") == [b"8", b"0"]


def test_kernels_are_compiled_aside_for_the_types_that_a_run_uses(tmp_path):
    first_run.compile_forecast()
    beam.compile_beam()
    cellease.backtest(cellease.load(write_demo(tmp_path)), warmup_days=13, jobs=1)
    for compiled in (slot_loop.decide_slots, beam.advance):
        assert len(compiled.dispatcher.signatures) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_kernels_get_their_arrays_slot_by_slot_and_so_are_compiled_once():
    keys = hourly_sectors(0, 2, 7)
    keys["traffic"] = keys["traffic"].with_columns(pl.col("s0-1").shift(5))
    for run in (cellease.plan, cellease.tune):
        run(cellease.Scenario(**keys), jobs=1)
    kernels = sleep_value._fill_knapsacks, sleep_value._fill_set_values, sorting._fill
    for compiled in (*kernels, trial._try_all, windows._search, slot_loop.decide_slots):
        (signature,) = compiled.dispatcher.signatures
        assert "2d, F" not in str(signature)


@pytest.mark.parametrize(
    ("column", "is_started"),
    [({}, True), ({"takes_offload": 1}, False), ({"shared_radio": "r"}, False)],
)
def test_the_beam_is_compiled_aside_only_where_it_plans(monkeypatch, column, is_started):
    started, keys = [], demo_keys()
    is_marked = pl.col("cell").str.starts_with("centre-micro")
    marks = {name: pl.when(is_marked).then(pl.lit(x)) for name, x in column.items()}
    scenario = cellease.Scenario(**keys | {"cells": keys["cells"].with_columns(**marks)})
    monkeypatch.setattr(first_run, "_start", lambda *given: started.append(given))
    first_run.compile_beam_aside(scenario._network, None)
    assert bool(started) == is_started


# Each change breaks only what cellease uses, so that Numba itself still works.
CHANGES = {
    "missing module": "del numba.core.codegen; sys.modules['numba.core.codegen'] = None",
    "missing class": "del numba.core.caching.IndexDataCacheFile",
    "changed signature": (
        "from cellease.solvers import subroutines as s\n"
        "s._numba = SimpleNamespace(Flags=s._numba.Flags, compile_extra=lambda state: None)"
    ),
    "unknown option": (
        "from cellease.solvers import subroutines as s\n"
        "s._OPTIONS['_old_nrt'] = s._OPTIONS.pop('_nrt')"
    ),
    "changed cache": (
        "files = numba.core.caching.IndexDataCacheFile\nfiles.load = files.save = lambda self: None"
    ),
}
SOLVE = """
import json, sys, numba, numpy as np
from types import SimpleNamespace
numba.njit(lambda: 0)()
{change}
from cellease.solvers.compiled import Kernel
from cellease.solvers.knapsack.exhaustive import solve_exhaustive
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.threads import ThreadPool
asleep = solve_exhaustive(Knapsacks(*map(np.array, json.loads(sys.argv[1]))), ThreadPool(2))[0]
print(json.dumps([asleep.tolist(), Kernel.uses_stock_numba]))
"""


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_numba_gives_the_answer_of_brute_force(tmp_path, change):
    values, weights = np.random.default_rng(0).random((2, 6, 8))
    problem = json.dumps([values.tolist(), weights.tolist(), [1.5] * 6])
    printed = subprocess.check_output(
        [sys.executable, "-c", SOLVE.format(change=CHANGES[change]), problem],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"},
    )
    asleep, is_stock = json.loads(printed)
    best = [brute_force(*slot, 1.5) for slot in zip(values, weights, strict=True)]
    assert (values * asleep).sum(axis=1) == pytest.approx(best)
    assert is_stock == (change != "changed cache")
    assert any(tmp_path.rglob("*.nbc")) == (change not in ("missing class", "changed cache"))


def test_a_kernel_that_raises_an_error_is_not_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    @kernel
    def count(calls):
        calls[0] += 1
        raise ValueError

    with pytest.raises(ValueError):  # noqa: PT011
        count(calls := np.zeros(1))
    assert calls[0] == 1
    assert not Kernel.uses_stock_numba
