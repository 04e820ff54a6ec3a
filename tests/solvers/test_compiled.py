"""The cache of compiled kernels."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import cellease
from cellease.api import first_run
from cellease.control.forecast import slot_loop
from cellease.inputs.demo.demo_files import demo_keys, write_demo
from cellease.solvers.horizon import beam

HEAD = "from cellease.solvers.compiled import kernel\n"


def test_a_change_in_another_file_is_not_served_from_the_cache(tmp_path):
    package = tmp_path / "cellease"
    shutil.copytree(
        Path(cellease.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "outer.py").write_text(
        f"{HEAD}from cellease.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )

    def answer_and_cache_hits(number):
        (package / "inner.py").write_text(f"{HEAD}@kernel\ndef inner():\n    return {number}\n")
        script = "from cellease.outer import outer; print(outer(), len(outer.stats.cache_hits))"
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
        return kernel(number), len(kernel.stats.cache_hits)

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
    (tmp_path / "helper.py").write_text("from double import double\ndouble(1)\n")

    def answer_and_cache_hits(module):
        script = (
            f"from double import double; double.compile_in_another_process({module!r}); "
            "print(double(4), len(double.stats.cache_hits))"
        )
        places = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / module)}
        return subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | places
        ).split()

    assert answer_and_cache_hits("helper") == [b"8", b"1"]
    assert answer_and_cache_hits("missing") == [b"8", b"0"]


def test_kernels_are_compiled_aside_for_the_types_that_a_run_uses(tmp_path):
    for module in ("api.compile_forecast", "solvers.horizon.compile_beam"):
        runpy.run_module(f"cellease.{module}", run_name="__main__")
    cellease.backtest(cellease.load(write_demo(tmp_path)), warmup_days=13, jobs=1)
    assert len(slot_loop.decide_slots.signatures) == len(beam.advance.signatures) == 1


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
