"""Made-up traffic with a daily and a weekly rhythm, for examples. It describes no real network."""

import numpy as np

from cellease.arrays import Floats

_HOURS = (0, 3, 5, 7, 9, 12, 15, 18, 21, 24)
_DAYS = {  # The load at those hours on a weekday and at the weekend, as a share of the peak.
    "mixed": ((32, 16, 15, 42, 70, 82, 84, 100, 78, 32), (44, 22, 15, 24, 48, 74, 76, 84, 76, 44)),
    "office": ((10, 7, 7, 30, 88, 94, 100, 62, 20, 10), (10, 7, 6, 9, 16, 24, 24, 19, 13, 10)),
    "homes": ((46, 15, 12, 40, 42, 48, 50, 78, 100, 46), (58, 22, 12, 22, 54, 70, 70, 84, 98, 58)),
    "shops": ((12, 6, 6, 16, 46, 80, 70, 90, 42, 12), (22, 9, 6, 10, 44, 92, 100, 94, 54, 22)),
}
AREAS = tuple(_DAYS)

_NOISE = 0.07
_NOISE_HOURS = 0.75  # How long a busy spell lasts.


def generated_load(area: str, hours: Floats, random: np.random.Generator) -> Floats:
    """Return a load that peaks at 1, at evenly spaced `hours` counted from a Monday's midnight."""
    weekday, weekend = (np.interp(hours % 24, _HOURS, day) for day in _DAYS[area])
    is_weekday = (hours - 3) // 24 % 7 < 5  # A weekend starts and ends at 03:00.
    rhythm = np.where(is_weekday, weekday, weekend)
    memory = np.exp(-np.arange(0, 5 * _NOISE_HOURS, hours[1] - hours[0]) / _NOISE_HOURS)
    shocks = random.standard_normal(len(hours) + len(memory) - 1)
    load = rhythm * np.exp(_NOISE * np.convolve(shocks, memory / np.linalg.norm(memory), "valid"))
    return np.asarray(load / load.max())
