import json
import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import polars as pl
import pytest
from typer.main import get_command

import cellease
from cellease.cli import app, main
from tests.cli.every_command import PLANS
from tests.networks import CELLS, SCENARIO, one_macro, random_network, read_summary, write_scenario


def test_version(run):
    assert run("--version").stdout == f"cellease {cellease.__version__}\n"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cellease", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "polars", "numpy", "pydantic", "altair"}


def test_help_groups_the_commands_and_cuts_no_summary(run):
    text = run("--help").stdout
    order = "engineer", "  init ", "analyst:", "  offer ", "researcher:", "  import "
    assert sorted(order, key=text.index) == list(order)
    for name, command in get_command(app).commands.items():
        assert f"{name} {command.help}" in " ".join(text.split())


def test_a_sweep_without_leasing_saves_money_and_says_which_run_warns(run, tmp_path):
    for name, frame in one_macro(["rrh"], [[0.1, 0.1], [0.7, 0.1]]).items():
        frame.write_csv(tmp_path / f"{name}.csv")
    (tmp_path / "s.toml").write_text('cells = "cells.csv"\ntraffic = "traffic.csv"')
    places = tmp_path / "s.toml", "--out", tmp_path / "out"
    for command in (["compare"], ["sweep", "--vary", "policy.macro_limit=0.5,0.6,1"]):
        done = run(*command, *places)
        page = (tmp_path / "out/report.html").read_text().partition("<script")[0]
        shown = page.partition("<h2>Settings")[0].partition("<body>")[2]
        shown += done.stdout.partition("Written to")[0]
        assert "money saved" in done.stdout
        assert not re.search("revenue|leasing", re.sub("<[^>]*>", "", shown), re.IGNORECASE)
    assert "with policy.macro_limit = 0.5 and in 1 more run: a macro is over" in done.stderr


def test_plan_prints_results_and_warnings_apart(run, tmp_path):
    scenario, out = write_scenario(tmp_path), tmp_path / "out"
    done = run("plan", scenario, "--out", out, "--json", "--set", "policy.macro_limit=0.8")
    assert json.loads(done.stdout)["revenue"] == read_summary(out)["revenue"] > 0
    assert "warning: a macro is over its limit on its own in 1 slot" in done.stderr
    text = run("plan", scenario, "--out", out, "--set", "policy.objective=energy").stdout
    assert "proven best" in text
    assert str(out) in text
    assert read_summary(out)["objective"] == "energy"


@pytest.mark.parametrize("flags", [[], ["--set", "nonsense"], ["--set", "cells.file.x=1"]])
def test_bad_input_is_one_line_and_writes_nothing(run, tmp_path, flags):
    scenario = write_scenario(tmp_path, CELLS + "c,nano,m\n")
    done = run("plan", scenario, "--out", tmp_path / "out", *flags, code=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert not (tmp_path / "out").exists()


def test_the_demo_can_be_run_again_but_keeps_edits(run, tmp_path):
    run("demo", "--out", tmp_path)
    assert read_summary(tmp_path)["warnings"] == []
    assert read_summary(tmp_path)["energy_saved_kwh"] > 0
    run("demo", "--out", tmp_path)
    edited = (tmp_path / "scenario.toml").read_text().replace("0.8 ", "0.7 ")
    (tmp_path / "scenario.toml").write_text(edited)
    assert "would be overwritten" in run("demo", "--out", tmp_path, code=2).stderr
    assert (tmp_path / "scenario.toml").read_text() == edited


def test_ctrl_c_stops_a_long_run(tmp_path):
    frames = random_network(0, cells=90, slots=5000)
    traffic = frames["traffic"].with_columns(pl.exclude("time").sqrt() / 3)
    subset_sum = SCENARIO.replace("price = 0.2", "price = 0")
    scenario = write_scenario(
        tmp_path, frames["cells"].write_csv(), traffic.write_csv(), subset_sum
    )
    command = [
        sys.executable,
        "-m",
        "cellease",
        "plan",
        scenario,
        "--out",
        tmp_path / "out",
        "--gap",
        "0",
    ]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # Test runners may ignore it.
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        try:
            next(line for line in process.stderr if line.startswith("Planning"))
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 1
        finally:
            process.kill()
        assert process.stderr.read().startswith("stopped")
    assert not (tmp_path / "out").exists()


def test_an_installed_wheel_compiles_and_runs_the_demo_outside_the_checkout(tmp_path):
    root, site = Path(__file__).parents[2], tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, root]
    subprocess.run(install, check=True, capture_output=True)
    command = [sys.executable, site / "bin" / "cellease", "demo", "--out", "demo"]
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stderr.count("Compiling") == 1, done.stderr
    assert read_summary(tmp_path / "demo")["revenue"] > 0
    assert (site / "cellease" / "py.typed").exists()


def test_a_garbled_parquet_file_gets_one_line_and_no_panic(tmp_path):
    scenario, path = write_scenario(tmp_path), tmp_path / "traffic.parquet"
    pl.read_csv(tmp_path / "traffic.csv").write_parquet(path, compression="uncompressed")
    whole = path.read_bytes()
    for place in range(len(whole) - 8):  # Find a byte that makes Polars panic.
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        try:
            pl.read_parquet(path)
        except pl.exceptions.PanicException:
            break
        except pl.exceptions.PolarsError:
            continue
    arguments = ["plan", scenario, "--set", "traffic.file=traffic.parquet", "--out", tmp_path / "o"]
    command = [sys.executable, "-m", "cellease", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "traffic.parquet" in done.stderr


def test_on_windows_a_glob_reaches_init_and_its_next_commands_suit_cmd(
    tmp_path, monkeypatch, capfd
):
    for module in ("cellease.cli", "cellease.phrases"):
        monkeypatch.setattr(f"{module}.sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr("cellease.cli.gc", Mock())
    monkeypatch.setattr("cellease.cli.without_panic_messages", nullcontext)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    write_scenario(tmp_path)
    arguments = ["cellease", "init", "traffic*.csv", "--cells", "cells.csv", "--out", "~/R&D"]
    for module in ("sys", "cellease.cli.sys"):
        monkeypatch.setattr(f"{module}.argv", arguments)
    with pytest.raises(SystemExit, match="0"):
        main()
    out = tmp_path / "R&D"
    assert '"../traffic*.csv"' in (out / "scenario.toml").read_text()
    assert f'plan "{out / "scenario.toml"}" --out "{out / "plan"}"' in capfd.readouterr().out


def test_the_demo_quotes_the_command_that_it_prints(run, tmp_path):
    out = tmp_path / "my demo"
    command = run("demo", "--out", out, "--no-report").stdout.rpartition("then: ")[2]
    assert shlex.split(command)[2:] == [str(out / "scenario.toml"), "--out", str(out)]


def test_every_command_runs_without_the_compiler(tmp_path):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.cli.every_command"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    root = Path(__file__).parents[2]
    done = subprocess.run([*command, tmp_path], cwd=root, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert set(done.stdout.decode().split()) == set(get_command(app).commands)
    scenario = cellease.load(tmp_path / "small" / "scenario.toml")
    for name, cells, keys in PLANS:
        compiled = cellease.plan(cellease.load(tmp_path / cells / "scenario.toml", keys)).summary
        assert read_summary(tmp_path / name)["revenue"] == pytest.approx(compiled.revenue)
    compiled = cellease.backtest(scenario, warmup_days=1).summary
    assert read_summary(tmp_path / "backtest")["revenue"] == pytest.approx(compiled.revenue)
