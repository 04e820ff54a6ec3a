"""Find the weekend that the loads show."""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.drafting.draft_cell import DraftNotes
from cellease.inputs.traffic.recording import Recording
from cellease.model.timeline import DAY_SECONDS, USUAL_WEEK, Timeline, wall_clock, weekday_of
from cellease.notes import NoteKind, of_kind
from cellease.settings.calendar_keys import SHORT_DAY_NAMES

OTHER_WEEKEND = NoteKind("The weekend: the loads of {days:joined and} differ from the other days'.")

_WEEKENDS = (4, 5), (3, 4), (4,), (5,), (6,)  # That some countries have. Monday is 0.
_CLEARLY_BETTER = 0.7  # The share of the spread between days that such a weekend may leave.
_MOST_CELLS = 300


def note_weekend(recording: Recording, timeline: Timeline, notes: DraftNotes) -> None:
    """Note an unusual weekend among the guesses, from some of the cells that have loads."""
    first, last = next(x for x in recording.batches() if recording.has_loads[slice(*x)].any())
    loads = recording.loads(first, last)[:, recording.has_loads[first:last]][:, :_MOST_CELLS]
    if not of_kind(notes.guessed, OTHER_WEEKEND) and (days := shown_weekend(loads, timeline)):
        notes.guessed.append(OTHER_WEEKEND(days=tuple(SHORT_DAY_NAMES[day] for day in days)))


def shown_weekend(loads: Floats, timeline: Timeline) -> tuple[int, ...] | None:
    """Return a weekend that explains some cells' days clearly better than the usual one does."""
    days, seconds = np.divmod(wall_clock(timeline.starts, timeline.zone), DAY_SECONDS)
    is_known = ~np.isnan(loads)
    if len(set(weekday_of(days[is_known.any(axis=1)]))) < 7:
        return None

    def spread(is_off: Flags) -> float:
        """Return the squared differences from the mean of each cell, hour and kind of day."""
        groups = 24 * is_off + seconds // 3600
        sums, counts = np.zeros((2, 48, loads.shape[1]))
        np.add.at(sums, groups, np.where(is_known, loads, 0.0))
        np.add.at(counts, groups, is_known)
        return float(np.nansum((loads - (sums / np.maximum(counts, 1))[groups]) ** 2))

    spreads = {x: spread(np.isin(weekday_of(days), x)) for x in (USUAL_WEEK.weekend, *_WEEKENDS)}
    best = min(spreads, key=spreads.__getitem__)
    return best if spreads[best] < _CLEARLY_BETTER * spreads[USUAL_WEEK.weekend] else None
