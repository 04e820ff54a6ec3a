"""Choose the counters that make a load."""

import re

from cellease.inputs.traffic.columns import STANDARD_RATIO, STANDARD_SHARE
from cellease.phrases import listed
from cellease.settings.scenario import TrafficFile


def no_usable_counter(counters: list[str], options: TrafficFile) -> str:
    """Say which counters were looked for and which are there, the likeliest first."""
    wanted = f"{STANDARD_SHARE}, or {' with '.join(STANDARD_RATIO)}"
    named = [n for n in (options.load_column, options.used_column, options.available_column) if n]
    likely = sorted(counters, key=lambda name: not re.search("(?i)prb|rbsym", name))
    return (
        f"has no usable counter ({' with '.join(named) or wanted}); name yours with load_column, "
        f"or used_column and available_column. Counters found: {listed(likely, 200) or 'none'}"
    )
