"""A timer as a controller of a backtest: with given windows, or with those that it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellease.arrays import Flags
from cellease.control.evidence import Evidence, warmup_macro
from cellease.control.offers.window_search import find_windows
from cellease.control.replay import Controller, Decisions, Replay
from cellease.model.contracts import Contract, kept_asleep
from cellease.model.offers import WEEK_HOURS, Window, hours_of_week
from cellease.notes import Note, NoteKind
from cellease.results.offer_scores import OFFERS, scored_offers
from cellease.results.scoreboard import Contender
from cellease.solvers.threads import ThreadPool

NO_WINDOW = NoteKind(
    "in the warm-up, no window of {min_hours:g} hours gains anything within the risk and the "
    "rules; lower --min-hours or any --common, or raise --risk"
)


@dataclass(frozen=True)
class GivenOffers(Controller):
    """Keeps to windows that are promised already."""

    offers: Mapping[str, Sequence[Contract]]  # by cell

    contender = Contender("offers", "given offers", tables=(OFFERS,))
    has_minimum_times = False  # A change of the clocks may shorten a window, or the time between.

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up."""
        names = replay.usual.cell_names
        offers = [offer for name in names for offer in self.offers.get(name, ())]
        windows = [(names.index(offer.cell), offer.window) for offer in offers]
        return follow_timer(windows, replay, kept_asleep(offers, names, replay.network.timeline))


@dataclass(frozen=True)
class FirmOffers(Controller):
    """Finds each macro's windows from its warm-up, and then keeps to them."""

    min_hours: float
    pooled_macros: int = 1  # with `common`, those of the smallest area
    common: Mapping[str, Window] | None = None  # by cell, in place of its own window
    hours_lost: tuple[tuple[str, int], ...] = ()  # by each cell that is left out, if it were not

    contender = Contender("offers", "firm offers", tables=(OFFERS,))

    @property
    def none_found(self) -> Note:
        """What to change so that a window is found."""
        return NO_WINDOW(min_hours=self.min_hours)

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up."""
        macro = warmup_macro(replay)
        if (common := self.common) is None:
            windows = find_windows(replay, macro, self.min_hours, threads, self.pooled_macros)
        else:
            windows = [(n, common[x]) for n, x in enumerate(replay.usual.cell_names) if x in common]
        evidence = macro and Evidence.of(macro, replay.risk).of_macros(self.pooled_macros)
        is_cautious = bool(evidence and evidence.is_too_little)
        return follow_timer(windows, replay)._replace(is_cautious=is_cautious)


def follow_timer(
    windows: list[tuple[int, Window]], replay: Replay, dated: Flags | bool = True
) -> Decisions:
    """Sleep in the windows from the start, since a timer needs no history. `dated` limits them."""
    simulation, names, whole = replay.start(), replay.usual.cell_names, replay.network.timeline
    week = np.zeros((WEEK_HOURS, len(names)), np.bool_)
    for cell, window in windows:
        week[:, cell] |= window.in_week
    wanted = week[hours_of_week(whole)] & dated
    kept_awake = replay.network.kept_awake(replay.usual.first_row, len(names), whole)
    simulation.asleep[:] |= wanted & ~kept_awake
    refused = int((wanted & kept_awake)[replay.scored_slots.start :].sum())
    by_name = [(names[cell], window) for cell, window in windows]
    return Decisions(simulation, overridden_wishes=refused, tables=partial(scored_offers, by_name))
