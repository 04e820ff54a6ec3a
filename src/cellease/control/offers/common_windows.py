"""Find the longest window that enough cells of an area and a band can keep together.

Every window is tried. It has only two figures to fit, so an area's macros pool their evidence and
their allowed overloads. Bands take turns, each beside those before it, with its cells' share of
these overloads. Cells join a window in the order of the overloads that they add.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.control.control_options import ControlOptions
from cellease.control.evidence import warmup_macro
from cellease.control.offers.timer_controllers import FirmOffers
from cellease.control.offers.window_search import window_problem
from cellease.control.replay import Replay
from cellease.model.network import Network
from cellease.model.offers import Window
from cellease.solvers.windows import WindowProblem, hourly_overloads, in_one_day

_WINDOWS = [Window("all", 0, 24), *(Window("all", x, n) for x in range(24) for n in range(1, 24))]
_IN_DAY = np.array([window.in_week[:24] for window in _WINDOWS], float)
_HOURS = _IN_DAY.sum(axis=1)


class _Cell(NamedTuple):
    name: str
    place: int  # under its macro
    problem: WindowProblem
    asleep: Flags  # (24, cells): in earlier bands' windows; shared by the cells of the macro

    def costs(self, beside: list["_Cell"]) -> Floats:
        """Return the share of its macro's allowed overloads that it adds, in each window."""
        problem, asleep = self.problem, self.asleep.copy()
        asleep[:, [cell.place for cell in beside]] = True
        before = hourly_overloads(problem, asleep)
        asleep[:, self.place] = True
        added = (hourly_overloads(problem, asleep) - before) / problem.allowed_overloads
        fits = (problem.fewest_hours <= _HOURS) & (24 - problem.fewest_awake_hours >= _HOURS)
        is_allowed = (fits | (_HOURS == 24)) & (_IN_DAY @ ~problem.is_allowed[:, self.place] == 0)
        return np.where(is_allowed, _IN_DAY @ added, np.inf)


def common_offers(
    network: Network, options: ControlOptions, min_hours: float, share: float
) -> FirmOffers:
    """Return a controller that keeps the common windows."""
    table = network.cells.table.drop_nulls("macro").sort("area", "band", "cell")
    sizes = dict(table.select("macro", size=pl.n_unique("macro").over("area")).rows())
    under, windows, hours_lost = dict[str, list[_Cell]](), dict[str, Window](), dict[str, int]()
    for place in range(network.cells.macro_count):
        replay = Replay.of(network.of_macros(range(place, place + 1)).by_name, 0, options)
        if macro := warmup_macro(replay):
            problem = in_one_day(window_problem(replay, macro, min_hours, sizes[macro.name]))
            asleep = np.zeros_like(problem.is_allowed)
            order = np.lexsort((problem.weights.sum(axis=1), -problem.is_allowed.sum(axis=0)))
            under[macro.name] = [_Cell(macro.cell_names[n], n, problem, asleep) for n in order]
    for band in table.partition_by("area", "band"):
        names, macros = set(band["cell"]), band["macro"].unique(maintain_order=True)
        families = [[x for x in under.get(macro, ()) if x.name in names] for macro in macros]
        if any(families) and (found := _longest(families, share * len(names))):
            window, kept, spare = found
            windows |= dict.fromkeys(sorted(kept), window)
            hours_lost |= dict.fromkeys(sorted(names - kept), window.hours)  # If it has no history.
            for family in families:
                sleepers = [cell for cell in family if cell.name in kept]
                for cell in (cell for cell in family if cell.name not in kept):
                    longest = _HOURS[cell.costs(sleepers) <= spare].max(initial=0)
                    hours_lost[cell.name] = max(window.hours - int(longest), 0)
                for cell in sleepers:
                    cell.asleep[:, cell.place] = window.in_week[:24]
    return FirmOffers(min_hours, min(sizes.values(), default=1), windows, tuple(hours_lost.items()))


def _longest(families: list[list[_Cell]], needed: float) -> tuple[Window, set[str], Floats] | None:
    """Return the window, its cells, and the allowed overloads that they leave in every window."""
    cells = [cell for family in families for cell in family]
    may_sleep = (cell.problem.is_allowed.max(axis=0) for cell in cells)
    allowed = sum(x[cell.place] / max(x.sum(), 1) for cell, x in zip(cells, may_sleep, strict=True))
    costs = [np.array([x.costs(f[:n]) for n, x in enumerate(f)]) for f in families if f]
    # A cell's cost holds beside its macro's earlier cells, so it must not join before them.
    order = np.vstack([np.maximum.accumulate(x) for x in costs]).argsort(axis=0, kind="stable")
    totals = np.take_along_axis(np.vstack(costs), order, axis=0).cumsum(axis=0)
    counts = (totals <= allowed).sum(axis=0)
    spent = totals[counts - 1, np.arange(len(counts))]
    best = np.lexsort((-spent, counts, _HOURS, counts >= needed - 1e-9))[-1]
    if counts[best] < max(needed - 1e-9, 1):
        return None
    kept = order[: counts[best], best]
    return _WINDOWS[best], {cells[n].name for n in kept}, allowed - np.vstack(costs)[kept].sum(0)
