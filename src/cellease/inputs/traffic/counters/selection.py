"""Choose the counters that make a load, and work out loads from their values."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.inputs.traffic.loads import FULL_LOAD, histogram_mean, ratio
from cellease.inputs.traffic.tabular.load_columns import STANDARD_RATIO, STANDARD_SHARE, unit_of
from cellease.phrases import listed, quoted
from cellease.settings.traffic_keys import TrafficFile
from cellease.settings.value_types import names_in

EMPTY, NOT_GIVEN = -math.inf, math.inf
"""In place of a value: it is blank, or no block had the counter. NaN is a suspect or faulty one."""


class Selection:
    """The wanted counters. Each has a column in a table of values, which has a row a reading."""

    def __init__(self, options: TrafficFile) -> None:
        load, used = names_in(options.load_column), names_in(options.used_column)
        available = names_in(options.available_column)
        if not (load or used):
            load, used, available = (STANDARD_SHARE,), STANDARD_RATIO[:1], STANDARD_RATIO[1:]
        self.names: list[str] = []
        self.load, self.used, self.available = map(self._add, (load, used, available))
        if options.free_column:
            self.available = self.used + self._add(names_in(options.free_column))
        self.others = {name: self._add((x,))[0] for name, x in options.other_columns.items()}
        self.uptime = self._add(names_in(options.uptime_column))
        self.beside_load = [*self.others.values(), *self.uptime]
        self.unit = unit_of("".join(load), options)
        self.has_bins_in_one_value = self.unit == "histogram" and len(load) == 1

    def _add(self, names: tuple[str, ...]) -> list[int]:
        self.names += names
        return list(range(len(self.names) - len(names), len(self.names)))

    def find(self, names: Iterable[str]) -> tuple[dict[int, int], bool]:
        """Return each wanted column's position in `names`, and whether they are a whole reading."""
        positions = {name.strip().casefold(): position for position, name in enumerate(names)}
        folded = enumerate(name.casefold() for name in self.names)
        found = {column: positions[name] for column, name in folded if name in positions}
        parts = self.used + self.available
        has_load = bool(self.load) and found.keys() >= set(self.load)
        has_ratio = bool(parts) and found.keys() >= set(parts)
        if has_load:
            found = {column: found[column] for column in found if column not in parts}
        return found, (has_load or has_ratio) and found.keys() >= set(self.beside_load)

    def stated_loads(self, values: Floats) -> tuple[Floats, Flags]:
        """Return the loads that the load's own counters give, and which of them are blank."""
        given = values[:, self.load]
        numbers, is_blank = finite(given), (given == EMPTY).all(axis=1)
        if len(self.load) > 1:
            return histogram_mean(numbers), is_blank | (numbers == 0).all(axis=1)
        return numbers[:, 0] / FULL_LOAD.get(self.unit, 1.0), is_blank

    def ratios(self, values: Floats) -> tuple[Floats, Flags]:
        """Return the sum used over the sum available, and which of these are blank."""
        used, available = values[:, self.used], values[:, self.available]
        is_unused = ((used == EMPTY) | (used == 0)).all(axis=1)
        is_off = is_unused & ((available == EMPTY) | (available == 0)).all(axis=1)
        is_blank = is_off | (used == EMPTY).all(axis=1)
        return ratio(finite(used).sum(axis=1), finite(available).sum(axis=1)), is_blank

    def joined(self, columns: list[int]) -> str:
        """Name the counters of a sum."""
        return " + ".join(self.names[column] for column in columns)


def finite(values: Floats) -> Floats:
    """Return the values with NaN for each that is no number."""
    return np.where(np.isinf(values), np.nan, values)


def no_usable_counter(counters: list[str], options: TrafficFile) -> str:
    """Say which counters were looked for and which are there, the likeliest first."""
    wanted = f"{STANDARD_SHARE}, or {' with '.join(STANDARD_RATIO)}"
    keys = options.load_column, options.used_column, options.available_column, options.free_column
    named = " with ".join(" + ".join(names_in(key)) for key in keys if key)
    likely = sorted(counters, key=lambda name: not re.search("(?i)prb|rbsym|m8011c37", name))
    return (
        f"has no usable counter ({named or wanted}); name yours with load_column and unit "
        '("percent", "permille" or "histogram"), or with used_column and available_column. '
        f"Counters found: {listed(likely, 200) or 'none'}"
    )


def why_counters_lack(counters: list[str], options: TrafficFile) -> str | None:
    """Say what is wrong if the files hold no counters for a load, or none that a key names."""
    selection = Selection(options)
    found, is_whole = selection.find(counters)
    if is_whole:
        return None
    keys = {f"{name}_column": [column] for name, column in selection.others.items()}
    for key, columns in (keys | {"uptime_column": selection.uptime}).items():
        if columns and columns[0] not in found:
            problem = f"has no counter {quoted(selection.joined(columns))}, which {key} names"
            return f"{problem}. Counters found: {listed(counters, 200) or 'none'}"
    return no_usable_counter(counters, options)
