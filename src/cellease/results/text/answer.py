"""A run's answer in words: a sentence, a few figures, their basis, and what needs attention.

All are against one baseline: the recorded sleep, or else all cells awake.
"""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from cellease.notes import Note, NoteKind
from cellease.phrases import counted, percent, quantity
from cellease.results.summary import BacktestSummary, Summary
from cellease.results.text.wording import Wording

OVERLOADS = NoteKind(
    "a macro is over its limit in {slots:counted slot}: {overloaded:,} with cells asleep, which "
    "are the overloads, and {on_its_own:,} on its own. The deepest overload is a load of {peak:.0%}"
)
WORST_LOSS = NoteKind(
    "users lose most under {macro}: {loss:.1%} of their modelled throughput, from "
    "{today_mbps:.1f} to {after_mbps:.1f} Mbps"
)

_FLAPPING = 24  # Switches a cell a day.


class Card(NamedTuple):
    """One figure, with its key in `summary.json`."""

    key: str
    label: str
    value: str
    unit: str
    note: str


class RunGain(NamedTuple):
    """What a run gains over its baseline."""

    kwh: float
    money: float
    co2_kg: float | None
    period: str


def opening(summary: Summary) -> dict[str, Any]:
    """Return what the top of every page shows."""
    return {
        "summary": summary,
        "words": Wording(summary),
        "scope": scope(summary),
        "sentence": sentence(summary),
        "cards": cards(summary),
        "answer_basis": basis(summary),
        "attention": attention(summary),
    }


def scope(summary: Summary) -> str:
    """Say what was planned."""
    return (
        f"{counted(summary.small_cells, 'small cell')} under {counted(summary.macros, 'macro')}, "
        f"{dates(summary.start, summary.end)}, in slots of {summary.slot_minutes:g} minutes"
    )


def dates(start: str, end: str) -> str:
    """Name the first and the last day between two ISO times."""
    times = datetime.fromisoformat(start), datetime.fromisoformat(end) - timedelta(seconds=1)
    return " to ".join(dict.fromkeys(f"{time.day} {time:%B %Y}" for time in times))


def gain_of(summary: Summary) -> RunGain:
    """Return the gain in a year; or that in the run, if it is too short to have a year."""
    if (kwh := summary.annual_gain_kwh) is not None:
        money = summary.annual_gain_revenue or 0.0
        return RunGain(kwh, money, summary.annual_gain_co2_kg, "in a year")
    if gain := summary.gain_over_today():
        return RunGain(*gain, summary.co2_gain_kg(), "in this run")
    return RunGain(summary.energy_saved_kwh, summary.revenue, summary.co2_saved_kg, "in this run")


def sentence(summary: Summary) -> str:
    """Return the main result as one sentence, or the advice to keep today's settings."""
    words, gain = Wording(summary), gain_of(summary)
    if words.verdict:
        return words.verdict
    if not (summary.asleep_share or summary.today):
        return "No cell sleeps in this plan, so nothing is saved or earned."
    subject = f"this {words.scoreboard.own.contender.label}"
    if isinstance(summary, BacktestSummary):
        subject = f"deciding by {summary.controller}"
    energy = "saves {} kWh" if gain.kwh >= 0 else "uses {} kWh more"
    money = "cuts costs by {}" if gain.money >= 0 else "raises costs by {}"
    if summary.has_leasing:
        money = "gains {}" if gain.money >= 0 else "loses {}"
    money = money.format(f"{quantity(abs(gain.money))} {summary.currency}")
    return (
        f"Against {words.baseline}, {subject} {energy.format(quantity(abs(gain.kwh)))} "
        f"{'and' if gain.kwh * gain.money >= 0 else 'but'} "
        f"{money if gain.money else 'leaves costs as they are'} {gain.period}."
    )


def cards(summary: Summary) -> list[Card]:
    """Give the gain, what users lose, and the overloads."""
    words, (kwh, money, kg, period) = Wording(summary), gain_of(summary)
    source = "energy and leasing" if summary.has_leasing else "electricity"
    source = f"from {source}{', less switching' if summary.switching_cost else ''}"
    shown = [
        Card("gain_kwh", f"Gain {period}", quantity(kwh), "kWh", words.year_interval),
        Card("gain_revenue", f"Money {period}", quantity(money), summary.currency, source),
    ]
    if kg is not None:
        shown.append(Card("gain_co2_kg", f"CO2 {period}", quantity(kg), "kg", "not emitted"))
    return [*shown, users_card(summary), _overload_card(summary)]


def users_card(summary: Summary) -> Card:
    """Give the change in users' throughput."""
    key, label = "throughput_change", "Users' throughput"
    if (change := summary.throughput_change) is None:
        return Card(key, label, "unknown", "", "it needs throughput_mbps in the cell list")
    note = f"from {summary.today_mbps:.1f} to {summary.throughput_after_mbps:.1f} Mbps, modelled"
    return Card(key, label, f"{100 * change:+.1f}", "%", note)


def _overload_card(summary: Summary) -> Card:
    before = f"{percent(summary.today.overload_share)}%" if summary.today else "0%"
    note = f"against {before} with {Wording(summary).baseline}"
    if isinstance(summary, BacktestSummary):
        note += f", at a risk of {percent(summary.risk)}%"
    if (peak := summary.deepest_overload or 0) > 1:
        note += f"; the deepest is a load of {peak:.0%}, so some traffic is lost"
    share = percent(summary._scoreboard.own.overload_share)
    return Card("overload_share", "Overloaded slots", share, "%", note)


def basis(summary: Summary) -> str:
    """Say what the figures rest on: the baseline, the power figures and the slots."""
    words, recorded = Wording(summary), summary.recorded_slot_minutes
    power = "Power figures are assumed: no cell is marked as fitted."
    if summary.assumed_saving_kwh == 0 and summary.energy_saved_kwh:
        power = "Power figures are fitted."
    elif words.assumed_saving:
        power = f"Power figures are assumed for {words.assumed_saving}, and fitted for the rest."
    slots = f"Slots were not split, so peaks within {recorded:g} minutes are not seen."
    if recorded > summary.slot_minutes:
        slots = f"Slots were split from {recorded:g} minutes, with generated variation."
    return f"These figures are against {words.baseline}. {power} {slots}"


def harms(summary: Summary) -> list[Note]:
    """Return the overloads with the deepest of them, and the worst loss of throughput.

    A slot over the limit is an overload only if a cell sleeps. Tables show either count or their
    sum, so all three are given.
    """
    board, alone = summary._scoreboard, summary.over_limit_slots
    notes = [WORST_LOSS(**row) for row in summary.largest_throughput_losses[:1]]
    if count := round(board.own.overload_share * board.scope.macro_slots):
        counts = {"slots": count + alone, "overloaded": count, "on_its_own": alone}
        notes.insert(0, OVERLOADS(**counts, peak=summary.deepest_overload))
    return notes


def attention(summary: Summary) -> list[str]:
    """List what a reader should know before acting."""
    notes = [note.capitalised() for note in (*harms(summary), *summary._notes)]
    if summary.energy_saved_kwh < 0:
        notes.append(
            "This plan uses more energy than keeping every cell awake: the macros spend more on "
            'the extra traffic than the sleeping cells save. The objective "energy" avoids that'
        )
    if summary.no_sleep_reason:
        notes.append(f"Nothing sleeps: {summary.no_sleep_reason}")
    if summary.switches_a_cell_day > _FLAPPING:
        notes.append(
            f"Cells switch {summary.switches_a_cell_day:.0f} times a day on average, which few "
            "live networks allow. Minimum sleep and awake times prevent that"
        )
    return notes
