"""The page of a sweep, in a browser."""

import re

import polars as pl
import pytest

from tests.networks import one_macro, random_network, write_scenario


def sweep(run, folder, frames, *varied):
    tables = (frames[name].write_csv() for name in ("cells", "traffic"))
    flags = [word for key in varied for word in ("--vary", key)]
    run("sweep", write_scenario(folder, *tables), "--out", folder / "out", *flags)
    return folder / "out"


def test_each_end_of_the_headline_is_one_run(run, opened, tmp_path):
    """Leasing pays for a sleep that wastes energy, so most money goes with least energy."""
    frames = one_macro(["pico", "rrh"], [[0.1, 0.5, 0.0]] * 24)
    out = sweep(run, tmp_path, frames, "spectrum.price=1,0")
    table = pl.read_csv(out / "sweep.csv")
    most, least = table.select("annual_gain_kwh", "annual_gain_revenue").rows()
    assert most[0] < least[0] - 1
    with opened(out, width=390) as page:
        headline = page.inner_text("h1").replace(",", "")
        shown = [float(x) for x in re.findall(r"-?[\d.]*\d", headline)]
        assert shown == pytest.approx([*least, 0, *most, 1], abs=0.5)
        money = float(page.inner_text("#gain_revenue").replace(",", ""))
        assert money == pytest.approx(most[1], abs=0.5)


def test_a_line_has_one_colour_in_every_chart(run, opened, tmp_path):
    frames = random_network(0)
    frames["cells"] = frames["cells"].with_columns(throughput_mbps=pl.lit(50.0))
    varied = "policy.macro_limit=0.5,0.6,0.7,0.9", "spectrum.price=1,0,0.5"
    with opened(sweep(run, tmp_path, frames, *varied)) as page:

        def legend(chart):
            names = page.locator(f"#chart-{chart} .role-legend-label text").all_text_contents()
            marks = page.locator(f"#chart-{chart} .role-legend-symbol path").all()
            return dict(zip(names, (x.get_attribute("fill") for x in marks), strict=True))

        colours = legend("throughput")
        assert len(set(colours.values())) == 4
        assert legend("revenue").items() < colours.items()
