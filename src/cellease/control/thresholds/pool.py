"""Find a few profiles for a whole network, from the warm-up of a sample of its macros.

One macro's history shows well what a profile is worth, but not how often it overloads. So a macro's
overloads are averaged with those of equally busy macros. Each macro takes the profile that is worth
most after a price on these overloads, and the price is set so that the network keeps to the risk (a
Lagrange multiplier). The profiles themselves are chosen greedily, and then improved by swaps.
"""

import zlib
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.control_options import ControlOptions
from cellease.control.evidence import Evidence
from cellease.control.replay import Replay
from cellease.control.thresholds.candidates import ALL_DAY, delays_in_slots
from cellease.control.thresholds.profiles import MacroHistory, Profile, first_profiles
from cellease.control.thresholds.trial import NEAR_OVERLOADS, WORTH
from cellease.model.network import Network
from cellease.model.thresholds import RuleForm
from cellease.solvers.threads import ThreadPool

_SAMPLED_LOADS, _FEWEST_SAMPLED = 1 << 16, 12
_MACROS_A_GROUP, _MOST_GROUPS = 8, 8
_OWN_WEIGHT = 0.75  # Of a macro's own overloads, beside its group's.
_OVERLOADS_A_PROFILE, _USUAL_PROFILES = 15, (3, 8)  # Unless their number is asked for.
_CAUTIOUS_WAKE = 0.85  # Of the limit.
_STEPS = 5, 3, 2  # In per cent, for each round of improving the profiles.
_PRICES = np.geomspace(0.003, 10, 96)  # Of all allowed overloads, over the best worth.
_COMPARED_COUNTS = 1, 2, 3, 5, 8


@dataclass(frozen=True)
class SharedSettings:
    """The profiles of a network, and all that a macro needs to choose among them by itself."""

    profiles: tuple[Profile, ...] = ()
    price: float = 0.0  # of an overload, in the objective's unit
    busy_edges: tuple[float, ...] = ()  # between the groups
    group_rates: tuple[tuple[float, ...], ...] = ()  # near overloads a slot, by group and profile
    load_scales: tuple[float, ...] = (1.0,)
    is_cautious: bool = True
    macros: int = 0  # that it was learnt from

    def values(self, history: MacroHistory, scores: Floats) -> Floats:
        """Return what each profile is worth to a macro, less the price of its overloads."""
        usual = np.array(self.group_rates[np.searchsorted(self.busy_edges, history.busyness)])
        overloads = _blended(scores[:, NEAR_OVERLOADS], history.slots * usual)
        return np.asarray(scores[:, WORTH] - self.price * overloads)


class _Choice(NamedTuple):
    worth: float
    columns: tuple[int, ...]
    price: float


class Pool:
    """The histories of a sample of macros, which does not depend on the order of the cell list."""

    def __init__(
        self,
        network: Network,
        options: ControlOptions,
        count: int | None,
        threads: ThreadPool,
        form: RuleForm,
    ) -> None:
        self.form, self._count = form, count
        self._threads, self._timeline = threads.without_progress(), network.timeline
        self._tables: dict[float, tuple[_Table, int]] = {}
        names = [network.cells.names[row] for row in network.cells.macro_rows]
        self._histories, loads = list[MacroHistory](), 0
        shuffled = sorted((zlib.crc32(name.encode()), name, n) for n, name in enumerate(names))
        for *_, place in shuffled:
            replay = Replay.of(network.of_macros(range(place, place + 1)).by_name, 0, options)
            if history := MacroHistory.of(replay, count is not None, form):
                self._histories.append(history)
                loads += history.slots * replay.loads.shape[1]
            if loads >= _SAMPLED_LOADS and len(self._histories) >= _FEWEST_SAMPLED:
                break

    def settings(self, risk: float) -> SharedSettings:
        """Find the profiles for a risk."""
        if not self._histories:
            return SharedSettings()
        table, count = self._table(risk)
        choice = table.choose(count)
        return SharedSettings(
            tuple(table.profiles[column] for column in choice.columns),
            choice.price,
            tuple(table.busy_edges.tolist()),
            tuple(map(tuple, table.group_rates[:, list(choice.columns), NEAR_OVERLOADS].tolist())),
            table.evidence.load_scales,
            table.evidence.is_too_little,
            len(self._histories),
        )

    def worth_by_count(self, risk: float) -> dict[int, float]:
        """Return what other numbers of profiles earn in the warm-up, against this number."""
        if not self._histories:
            return {}
        table, count = self._table(risk)
        counts = sorted({count, count + 1, *_COMPARED_COUNTS})
        worths = np.maximum.accumulate([table.choose(other).worth for other in counts])
        own = worths[counts.index(count)]
        return dict(zip(counts, (worths / own).tolist(), strict=True)) if own > 0 else {}

    def _table(self, risk: float) -> tuple["_Table", int]:
        """Return the scores of the profiles that are tried for a risk, and how many to choose."""
        if risk not in self._tables:
            self._tables[risk] = self._search(risk)
        return self._tables[risk]

    def _search(self, risk: float) -> tuple["_Table", int]:
        """Try a grid of profiles, and then finer and finer steps around the best."""
        histories = self._histories
        evidence = Evidence(sum(h.slots for h in histories), self._timeline.slot_hours, risk)
        usual = np.clip(3 + evidence.expected // _OVERLOADS_A_PROFILE, *_USUAL_PROFILES)
        count = min(self._count or int(usual), len(histories))
        caution = _CAUTIOUS_WAKE if evidence.is_too_little else 1.0
        limits = [max(round(caution * h.candidates.highest_wake), 2) for h in histories]
        highest_load = max(history.candidates.highest_load for history in histories)

        def held(profile: Profile) -> Profile:
            """Keep a profile to the loads that were seen, and to what the rule can be told."""
            cell, below, above = profile[:3]
            return profile._replace(
                cell_below=cell if profile.is_of_offload else min(cell, highest_load),
                macro_below=histories[0].candidates.sleep_threshold(below, above),
                is_ordered=profile.is_ordered and self.form.has_order,
            )

        def tried(profiles: list[Profile]) -> _Table:
            distinct = dict.fromkeys(map(held, profiles))
            valid = [p for p in distinct if p.macro_below > 0 and p.macro_above <= max(limits)]
            valid = valid or [Profile(0, 0, 1)]  # The hysteresis leaves no room under the limit.
            tasks = [partial(h.scores, valid, evidence.load_scales, risk) for h in histories]
            return _Table(valid, np.array(self._threads.each(tasks)), histories, evidence)

        grid = list(first_profiles(limits))
        if self._count is None and any(history.has_unequal_cells for history in histories):
            grid += [p._replace(is_of_offload=True) for p in grid if p.hours == ALL_DAY]
        table, delays = tried(grid), delays_in_slots(self._timeline)
        for size in _STEPS:
            best = [table.profiles[column] for column in table.choose(count).columns]
            nearby = (near for profile in best for near in profile.nearby(size, delays))
            table = tried([*table.profiles, *nearby])
        return table, count


class _Table:
    """The scores of every profile on every sampled macro: (macros, profiles, scores)."""

    def __init__(
        self,
        profiles: list[Profile],
        scores: Floats,
        histories: list[MacroHistory],
        evidence: Evidence,
    ) -> None:
        self.profiles, self.evidence, self._worth = profiles, evidence, scores[:, :, WORTH]
        busyness, slots = np.array([(h.busyness, h.slots) for h in histories]).T
        possible = min(len(histories) // _MACROS_A_GROUP, evidence.expected // 3)
        count = np.clip(possible, 1, _MOST_GROUPS)
        edges = np.unique(np.quantile(busyness, np.arange(1, count) / count, method="lower"))
        self.busy_edges = edges[edges < busyness.max()]
        groups = np.searchsorted(self.busy_edges, busyness)
        members = [groups == group for group in range(len(self.busy_edges) + 1)]
        self.group_rates = np.array([scores[x].sum(axis=0) / slots[x].sum() for x in members])
        usual = slots[:, None, None] * self.group_rates[groups]
        _, self._near, self._overloads = np.moveaxis(_blended(scores, usual), 2, 0)
        # Near overloads are the steadier count. Over many profiles, so many of them are true ones.
        _, near, true = scores.sum(axis=0).T
        is_alike = (near > evidence.expected / 2) & (near < 4 * evidence.expected)
        self._true_share = true[is_alike].sum() / near[is_alike].sum() if is_alike.any() else 1.0

    def choose(self, count: int) -> _Choice:
        """Return at most so many profiles, and the price that earns most within the risk."""
        prices = _PRICES * self._worth.max(axis=1).clip(0).sum() / self.evidence.expected
        shortlists = {
            _best_columns(self._worth - price * self._near, count) for price in prices[::6]
        }
        gains = self._worth > 0
        near, true = (x.sum(axis=0, where=gains) for x in (self._near, self._overloads))
        is_safe = self._is_safe(near, true)
        shortlists.add((int((self._worth.clip(0).sum(axis=0) * is_safe).argmax()),))
        return max(self._priced(columns, np.append(0.0, prices)) for columns in sorted(shortlists))

    def _is_safe(self, near: Floats, true: Floats) -> Flags:
        return (self._true_share * near <= self.evidence.allowed) & (true <= self.evidence.expected)

    def _priced(self, columns: tuple[int, ...], prices: Floats) -> _Choice:
        """Let every macro choose among these columns at each price, and keep the best price."""
        values = self._worth[:, columns] - prices[:, None, None] * self._near[:, columns]
        chosen: Integers = np.array(columns)[values.argmax(axis=2)]
        macros, sleeps = np.arange(len(self._worth)), values.max(axis=2) > 0
        worth, near, true = (
            x[macros, chosen].sum(axis=1, where=sleeps)
            for x in (self._worth, self._near, self._overloads)
        )
        worth[~self._is_safe(near, true)] = 0.0
        best = int(worth.argmax())
        if not worth[best] > 0:
            return _Choice(0.0, (), 0.0)
        used = np.unique(chosen[best, sleeps[best]])
        by_worth = used[np.argsort(self._near[:, used].sum(axis=0))[::-1]]  # The boldest is first.
        return _Choice(float(worth[best]), tuple(by_worth.tolist()), float(prices[best]))


def _blended(own: Floats, of_group: Floats) -> Floats:
    return _OWN_WEIGHT * own + (1 - _OWN_WEIGHT) * of_group


def _best_columns(values: Floats, count: int) -> tuple[int, ...]:
    """Choose so many columns that the sum of each row's best, or 0, is high."""
    columns: list[int] = []
    for turn in range(3 * count):
        others = columns[1:] if turn >= count else columns
        best = values[:, others].max(axis=1, initial=0)[:, None]
        columns = [*others, int(np.maximum(values, best).sum(axis=0).argmax())]
    return tuple(sorted(set(columns)))
