"""`cellease init` on generated exports, and on the real one where it is at hand."""

import csv
import json
from pathlib import Path

import pytest

import cellease
from cellease.drafting.radios import ASSUMED_BANDWIDTH, ASSUMED_POWER, BANDWIDTH_USE, TYPE_USE
from cellease.drafting.scenario_text import DEFAULT
from cellease.drafting.sleep_signs import PROTECTED_LAYERS, SLEEP_TODAY
from cellease.inputs.traffic.sleep import BLANKS_LIKE_SLEEP
from cellease.notes import of_kind
from tests.drafting.exports import PATTERN, drafted, export, keys, save
from tests.notes import facts_of, kinds_in, notes_in


def test_the_real_export_gains_over_today(run, shared):
    path = shared / "sectors" / "export.csv"
    assert "--sectors 3" in run("init", path, "--out", "out", code=2).output
    run("init", path, "--out", "out", "--sectors", 3)
    with (shared / "sectors" / "cells-sharing.csv").open() as file:
        expected = list(csv.DictReader(file))
    for column in ("macro", "protected"):
        assert drafted(column) == {row["cell"]: row[column] for row in expected}
    with (shared / "sectors" / "cells-throughput.csv").open() as file:
        for row in filter(lambda row: row["macro"], csv.DictReader(file)):
            factor = float(row["offload_factor"])
            assert float(drafted("offload_factor")[row["cell"]]) == pytest.approx(factor, abs=0.011)
            assert drafted("takes_offload")[row["cell"]] == str(int(factor > 0.3))
    summary = json.loads(run("plan", "out/scenario.toml", "--out", "plan", "--json").stdout)
    assert summary["as_operated_saved_kwh"] == pytest.approx(320 * (214.08 - 127.93) / 1000, 0.05)
    assert summary["energy_saved_kwh"] > 2 * summary["as_operated_saved_kwh"]


def test_numbers_give_sectors_and_layers_that_never_sleep_are_protected():
    names = [f"A{number}" for number in range(1, 7)]
    draft = cellease.init(export(names, ["A3"]), "out", sectors=2)
    assert drafted("macro") == {"A1": "", "A3": "A1", "A5": "A1", "A2": "", "A4": "A2", "A6": "A2"}
    assert [name for name, said in drafted("protected").items() if said] == ["A5", "A6"]
    assert (keys()["traffic"]["blank"], keys()["traffic"]["unit"]) == ("asleep", "percent")
    assert facts_of(draft, PROTECTED_LAYERS)["cells"] == ("A5", "A6")
    assert facts_of(draft, SLEEP_TODAY) == {"blanks": 12, "cells": 1}
    assert BLANKS_LIKE_SLEEP not in kinds_in(draft)
    use = BANDWIDTH_USE(mhz=20, technology="LTE", cells=6)
    assert facts_of(draft, ASSUMED_BANDWIDTH)["uses"] == (use,)
    assert facts_of(draft, ASSUMED_POWER)["uses"] == (TYPE_USE(type="lte-4t", cells=6),)
    defaults = {x.facts["key"]: x.facts["value"] for x in of_kind(notes_in(draft), DEFAULT)}
    assert defaults["electricity.price"] == keys()["electricity"]["price"] == 0.2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "add --sectors 3"),
        (("--sectors", 3), "no sector has two cells"),
        (("--sectors", 0), "--sectors is 0"),
        (("--sectors", 3, "--pattern", PATTERN), "give only one"),
        (("--pattern", PATTERN), "export.csv, row 2: --pattern"),
        (("--pattern", "(?P<site>"), "is no regular expression"),
        (("--pattern", "A(.)"), "has no named group"),
        (("--pattern", "(?P<cite>A)"), "has the group 'cite'"),
        (("--pattern", "(?P<site>A)"), "gives their sector"),
        (("--set", "policy.macro_limt=1"), "did you mean 'macro_limit'"),
        (("--set", "traffic.file=b.csv"), "give exports as arguments"),
        (("--set", "traffic.cell_column=file:LTE"), "its name does not match 'LTE'"),
        (("--set", "traffic.cell_column=file:("), "is no regular expression"),
        (("--cells", "list.csv"), "list.csv, row 3: the azimuth 'north' is no number"),
        ((".", "--out", "."), "would also match"),
    ],
)
def test_bad_input(run, flags, cause):
    save("list.csv", [("cell", "site", "azimuth"), ("A1", "A", 0), ("A2", "A", "north")])
    assert cause in run("init", export(["A1", "A2"]), "--out", "out", *flags, code=2).output
    assert not Path("out").exists()
