"""A run's answer in words: one sentence, a few figures, and what needs attention."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from cellease.phrases import amount, counted, percent
from cellease.results.summary import BacktestSummary, Summary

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
        "scope": scope(summary),
        "sentence": sentence(summary),
        "cards": cards(summary),
        "attention": attention(summary),
    }


def scope(summary: Summary) -> str:
    """Say what was planned."""
    start, end = datetime.fromisoformat(summary.start), datetime.fromisoformat(summary.end)
    days = dict.fromkeys(f"{time.day} {time:%B %Y}" for time in (start, end - timedelta(seconds=1)))
    return (
        f"{counted(summary.small_cells, 'small cell')} under {counted(summary.macros, 'macro')}, "
        f"{' to '.join(days)}, in slots of {summary.slot_minutes:g} minutes"
    )


def sentence(summary: Summary) -> str:
    """Return the main result as one sentence."""
    if (gain := summary.gain_over_today()) is not None:
        kwh, money = amount(abs(gain.kwh)), summary.money(abs(gain.revenue))
        energy, revenue = ("more" if figure >= 0 else "less" for figure in gain)
        return (
            f"This plan saves {kwh} kWh {energy} than the network does today, "
            f"{'and' if energy == revenue else 'but'} earns {money} {revenue}."
        )
    if not summary.asleep_share:
        return "No cell sleeps in this plan, so nothing is saved or earned."
    action = "Putting small cells to sleep"
    if summary.leased_rb_hours:
        action += " and leasing their spectrum"
    money = f"{'earns' if summary.revenue >= 0 else 'loses'} {summary.money(abs(summary.revenue))}"
    kwh = amount(abs(summary.energy_saved_kwh))
    energy = f"saves {kwh} kWh" if summary.energy_saved_kwh >= 0 else f"uses {kwh} kWh more"
    agree = summary.revenue * summary.energy_saved_kwh >= 0
    return f"{action} {money} {'and' if agree else 'but'} {energy}."


def cards(summary: Summary) -> list[Card]:
    """Give the few figures that matter most."""
    leasing = f"{amount(summary.lease_revenue)} from" if summary.leased_rb_hours else "no"
    sources = f"{amount(summary.energy_revenue)} from energy, {leasing} leasing"
    if summary.switching_cost:
        sources += f", less {amount(summary.switching_cost)} for switching"
    share = summary.energy_saved_kwh / summary.all_awake_kwh if summary.all_awake_kwh else 0.0
    of_all = f"{share:.1%} of the {amount(summary.all_awake_kwh)} kWh used with all cells awake"
    switches = f"{summary.switches_a_cell_day:.1f} switches a cell a day"
    if summary.rules_cost:
        switches += (
            f"; the rules across time cost {percent(summary.rules_cost / summary.free_optimum)}%"
        )
    return [
        Card("revenue", "Revenue", amount(summary.revenue), summary.currency, sources),
        Card("energy_saved_kwh", "Energy saved", amount(summary.energy_saved_kwh), "kWh", of_all),
        Card(
            "asleep_share",
            "Small cells' time asleep",
            f"{100 * summary.asleep_share:.1f}",
            "%",
            switches,
        ),
        _quality(summary),
    ]


def _quality(summary: Summary) -> Card:
    if isinstance(summary, BacktestSummary):
        note = (
            f"at a risk of {percent(summary.risk)}%, for "
            f"{summary.of_hindsight(summary.contenders()[0][1])} of what hindsight achieves"
        )
        return Card(
            "overload_share", "Overloaded slots", percent(summary.overload_share), "%", note
        )
    proven = summary.stop_reason == "proven"
    note = "no plan can do better: this is proven" if proven else "at most, by a proven bound"
    return Card("gap", "Below the best possible", percent(summary.gap), "%", note)


def warnings(summary: Summary) -> list[str]:
    """List the run's warnings as sentences. One that starts with a file's name stays as it is."""
    return [w[0].upper() + w[1:] if w.startswith(("a ", "no ")) else w for w in summary.warnings]


def attention(summary: Summary) -> list[str]:
    """List what a reader should know before acting."""
    notes = warnings(summary)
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
