"""A run's answer in words: one sentence, a few figures, and what needs attention."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from cellease.phrases import amount, counted, percent
from cellease.results.summary import BacktestSummary, Gain, Summary
from cellease.results.text.wording import Wording

_FLAPPING = 24  # Switches a cell a day.


class Card(NamedTuple):
    """One figure, with its key in `summary.json`."""

    key: str
    label: str
    value: str
    unit: str
    note: str


def opening(summary: Summary) -> dict[str, Any]:
    """Return what the top of every page shows."""
    return {
        "summary": summary,
        "words": Wording(summary),
        "scope": scope(summary),
        "sentence": sentence(summary),
        "cards": cards(summary),
        "attention": attention(summary),
    }


def scope(summary: Summary) -> str:
    """Say what was planned."""
    recorded = summary.recorded_slot_minutes
    split = f", split from {recorded:g} with generated variation"
    return (
        f"{counted(summary.small_cells, 'small cell')} under {counted(summary.macros, 'macro')}, "
        f"{dates(summary.start, summary.end)}, in slots of {summary.slot_minutes:g} minutes"
        f"{split if recorded > summary.slot_minutes else ''}"
    )


def dates(start: str, end: str) -> str:
    """Name the first and the last day between two ISO times."""
    times = datetime.fromisoformat(start), datetime.fromisoformat(end) - timedelta(seconds=1)
    return " to ".join(dict.fromkeys(f"{time.day} {time:%B %Y}" for time in times))


def sentence(summary: Summary) -> str:
    """Return the main result as one sentence, and then what it means for CO2 and for users."""
    if verdict := Wording(summary).verdict:
        return verdict
    kg = summary.co2_saved_kg if summary.gain_over_today() is None else summary.co2_gain_kg()
    sentences = [_energy_and_money(summary)]
    if kg:
        sentences.append(f"That {'cuts' if kg > 0 else 'raises'} CO2 by {amount(abs(kg))} kg.")
    if (change := summary.throughput_change) and abs(change) >= 0.0005:
        verb = "falls" if change < 0 else "rises"
        sentences.append(f"Users' modelled throughput {verb} by {abs(change):.1%}.")
    return " ".join(sentences)


def _energy_and_money(summary: Summary) -> str:
    if (gain := summary.gain_over_today()) is not None:
        return _against_today(summary, gain)
    if not summary.asleep_share:
        return "No cell sleeps in this plan, so nothing is saved or earned."
    action = "Putting small cells to sleep"
    if summary.leased_rb_hours:
        action += " and leasing their spectrum"
    money = _money(summary, summary.revenue, is_difference=False)
    kwh = amount(abs(summary.energy_saved_kwh))
    energy = f"saves {kwh} kWh" if summary.energy_saved_kwh >= 0 else f"uses {kwh} kWh more"
    agree = summary.revenue * summary.energy_saved_kwh >= 0
    return f"{action} {money} {'and' if agree else 'but'} {energy}."


def _against_today(summary: Summary, gain: Gain) -> str:
    subject = "This plan"
    if isinstance(summary, BacktestSummary):
        subject = f"Deciding by {summary.controller}"
    if not gain.kwh and not gain.revenue:
        return f"{subject} saves just as much as the network does today."
    energy = f"saves {amount(abs(gain.kwh))} kWh {'more' if gain.kwh >= 0 else 'less'}"
    joint = "and" if gain.kwh * gain.revenue >= 0 else "but"
    money = _money(summary, gain.revenue, is_difference=True)
    return f"{subject} {energy} than the network does today, {joint} {money}."


def _money(summary: Summary, gain: float, is_difference: bool) -> str:
    """Say what is gained. Without leasing nothing is earned: the costs only change."""
    if not gain:
        return "leaves costs as they are"
    money = Wording(summary).money(abs(gain))
    if not summary.has_leasing:
        return f"{'cuts' if gain >= 0 else 'raises'} costs by {money}"
    if is_difference:
        return f"earns {money} {'more' if gain >= 0 else 'less'}"
    return f"{'earns' if gain >= 0 else 'loses'} {money}"


def cards(summary: Summary) -> list[Card]:
    """Give the few figures that matter most."""
    words, sources = Wording(summary), f"{amount(summary.energy_revenue)} from energy"
    if summary.has_leasing:
        leasing = f"{amount(summary.lease_revenue)} from" if summary.leased_rb_hours else "no"
        sources += f", {leasing} leasing"
    elif not summary.switching_cost:
        sources = "on electricity, against all cells awake"
    if summary.switching_cost:
        sources += f", less {amount(summary.switching_cost)} for switching"
    share = summary.energy_saved_kwh / summary.all_awake_kwh if summary.all_awake_kwh else 0.0
    of_all = f"{share:.1%} of the {amount(summary.all_awake_kwh)} kWh used with all cells awake"
    switches = f"{summary.switches_a_cell_day:.1f} switches a cell a day"
    if summary.rules_cost:
        switches += f"; {words.rules} cost {words.rules_share} of the possible gain"
    if summary.as_operated_revenue is not None:
        sources += f"; today's sleep saves {amount(summary.as_operated_revenue)}"
        of_all += f"; today's sleep saves {amount(summary.as_operated_saved_kwh or 0.0)}"
        switches = f"today {summary.as_operated_asleep_share:.1%}; {switches}"
    if assumed := words.assumed_saving:
        of_all += f"; {assumed} rests on assumed power figures"
    shown = [
        Card("revenue", words.revenue_label, amount(summary.revenue), summary.currency, sources),
        Card("energy_saved_kwh", "Energy saved", amount(summary.energy_saved_kwh), "kWh", of_all),
    ]
    if against := words.users_throughput:
        mbps = f"{summary.throughput_after_mbps:.1f}"
        shown.append(Card("throughput_after_mbps", "Users' throughput", mbps, "Mbps", against))
    share_asleep = f"{100 * summary.asleep_share:.1f}"
    asleep = Card("asleep_share", "Small cells' time asleep", share_asleep, "%", switches)
    return [*shown, *_co2_cards(summary), asleep, _quality(summary)]


def _co2_cards(summary: Summary) -> list[Card]:
    if summary.co2_saved_kg is None or summary.all_awake_co2_kg is None:
        return []
    saved, emitted = summary.co2_saved_kg, summary.all_awake_co2_kg
    share = saved / emitted if emitted else 0.0
    note = f"{share:.1%} of the {amount(emitted)} kg emitted with all cells awake"
    if summary.as_operated_co2_saved_kg is not None:
        note += f"; today's sleep saves {amount(summary.as_operated_co2_saved_kg)}"
    return [Card("co2_saved_kg", "CO2 saved", amount(saved), "kg", note)]


def _quality(summary: Summary) -> Card:
    if isinstance(summary, BacktestSummary):
        achieved = summary._scoreboard.of_hindsight(summary._scoreboard.own)
        note = f"at a risk of {percent(summary.risk)}%, for {achieved} of what hindsight achieves"
        if summary.today:
            note += f"; today {percent(summary.today.overload_share)}%"
        share = percent(summary.overload_share)
        return Card("overload_share", "Overloaded slots", share, "%", note)
    proven = summary.stop_reason == "proven"
    plans = "no plan within the limit and the rules" if summary.today else "no plan"
    note = f"{plans} can do better: this is proven" if proven else "at most, by a proven bound"
    return Card("gap", "Below the best possible", percent(summary.gap), "%", note)


def attention(summary: Summary) -> list[str]:
    """List what a reader should know before acting."""
    notes = [note.capitalised() for note in summary._notes]
    if summary.energy_saved_kwh < 0:
        notes.append(
            "This plan uses more energy than keeping every cell awake: the macros spend more on "
            'the extra traffic than the sleeping cells save. The objective "energy" avoids that'
        )
    if summary.as_operated_overload_share and not Wording(summary).verdict:
        share = percent(summary.as_operated_overload_share)
        notes.append(f"Today's sleep takes a macro over the limit in {share}% of slots")
    if summary.no_sleep_reason:
        notes.append(f"Nothing sleeps: {summary.no_sleep_reason}")
    if summary.switches_a_cell_day > _FLAPPING:
        notes.append(
            f"Cells switch {summary.switches_a_cell_day:.0f} times a day on average, which few "
            "live networks allow. Minimum sleep and awake times prevent that"
        )
    return notes
