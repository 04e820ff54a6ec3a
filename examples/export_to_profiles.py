"""From an export of cell loads to two profiles of sleep thresholds. The export is generated."""

from datetime import datetime, timedelta
from math import cos, pi
from pathlib import Path

import cellease

rows = ["Begin Time,Cell Name,DL PRB Utilization (%)"]
for hour in range(7 * 24):
    time = datetime(2025, 3, 3) + timedelta(hours=hour)
    for number in range(1, 10):  # Cells 1, 4 and 7 are one sector, and so on.
        for site, peak in (("town", 75), ("village", 35)):
            busy = (1 - cos(2 * pi * (hour - 4) / 24)) / 2 + hour * number % 11 / 100
            rows.append(f"{time},{site}{number},{4 + peak * busy:.1f}")
Path("generated.csv").write_text("\n".join(rows) + "\n")

scenario = cellease.init(
    "generated.csv", "drafted", sectors=3, overrides={"electricity.price": 0.25}
)
print(scenario)  # What was guessed and assumed. Correct that in the folder `drafted`.

result = cellease.tune(scenario, profiles=2)
print(result.profiles)
result.write("drafted/tuned", report=False)
