"""A row for each cell and date, and a column for each time of day."""

import numpy as np
import pytest

import cellease
from tests.networks import START, write_scenario

LOADS = np.random.default_rng(0).integers(2, 90, (2, 24, 3))


@pytest.mark.parametrize(
    "headings",
    [
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour}:00" for hour in range(1, 25)],
        [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
        [f"H{hour:02}" for hour in range(24)],
        [str(hour) for hour in range(1, 25)],
    ],
)
def test_only_the_rows_of_the_load_are_read(tmp_path, headings):
    rows = [["Date", "Cell Name", "KPI", *headings]]
    for kpi, loads in {"DL Volume (GB)": LOADS + 7, "DL PRB Utilization (%)": LOADS}.items():
        for day, cell in np.ndindex(2, 3):
            rows.append([f"2025-01-0{6 + day}", "mab"[cell], kpi, *map(str, loads[day, :, cell])])
    traffic = "".join(",".join(row) + "\n" for row in rows)
    network = cellease.load(write_scenario(tmp_path, traffic=traffic))._network
    assert network.timeline.start == START.timestamp()
    np.testing.assert_allclose(network.all_series["load"], LOADS.reshape(48, 3) / 100)


def test_percentiles_beside_a_load_are_no_times(tmp_path):
    rows = [f"2025-01-06T0{hour}:00Z,{cell},0.3,0.1,0.5\n" for hour in range(2) for cell in "mab"]
    path = write_scenario(tmp_path, traffic="time,cell,load,0.25,0.50\n" + "".join(rows))
    assert cellease.load(path).traffic["load"].to_list() == [0.3] * 6
