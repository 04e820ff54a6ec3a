"""The page that a tenant is sent."""

import re
from html import unescape

import numpy as np
import polars as pl

import cellease
from tests.networks import one_macro, scenario_of, times

NAMES = "CON", "A/B: Ltd.", "A?B* Ltd", "<b>Ünï & Co</b>", "../..", "x" * 300


def planned(names, **frames):
    network = one_macro(["rrh"] * len(names), np.full((24, 1 + len(names)), 0.05)) | frames
    rows = [{"cell": f"c{n}", "tenant": x, "price": n + 1} for n, x in enumerate(names)]
    signed = pl.DataFrame([row | {"from": "01:00", "to": "05:00"} for row in rows])
    return cellease.plan(scenario_of(network, contracts={"file": signed}))


def pages(folder):
    texts = (path.read_text("utf-8") for path in folder.glob("statement-*.html"))
    return {unescape(re.search("<h1>([^<]*)</h1>", text)[1]): text for text in texts}


def field(page, name):
    return re.search(f'id="{name}">([^<]*)', page)[1]


def test_each_tenant_has_a_page_of_its_own_until_a_later_result_replaces_it(tmp_path):
    paths = [x for x in planned(NAMES).write(tmp_path) if x.name.startswith("statement-")]
    assert len({path.name.casefold() for path in paths}) == len(NAMES)
    assert all(re.fullmatch(r"[\w-]{,60}\.html", path.name) for path in paths)
    for number, name in enumerate(NAMES):
        page = pages(tmp_path)[name]
        assert (field(page, "amount"), field(page, "basis")) == (
            f"{300 * (number + 1):,}.00",
            "Replay",
        )
        assert re.findall(r"\d{4}-\d\d-\d\d", field(page, "period")) == ["2025-01-06", "2025-01-07"]
        assert re.findall(r"<th>(c\d)", page) == [f"c{number}"]
        assert [other for other in NAMES if other in unescape(page)] == [name]
    planned(["Acme"]).write(tmp_path)
    assert list(pages(tmp_path)) == ["Acme"]
    planned(["Acme"]).write(tmp_path, report=False)
    assert not pages(tmp_path)


def test_recorded_sleep_is_what_is_owed(tmp_path):
    slept = {"m": [0.0] * 24, "c0": [1.0] * 3 + [0.0] * 21, "c1": [None] * 5 + [0.0] * 19}
    traffic = pl.concat(
        pl.DataFrame({"time": times(24), "cell": cell, "load": 0.1, "asleep": shares})
        for cell, shares in slept.items()
    )
    traffic = {"file": traffic, "asleep_column": "asleep", "asleep_unit": "share"}
    planned(["Acme", "Bolt"], traffic=traffic).write(tmp_path)
    shown = {name: (field(x, "basis"), field(x, "amount")) for name, x in pages(tmp_path).items()}
    assert shown == {"Acme": ("As operated", "150.00"), "Bolt": ("As operated", "unknown")}
