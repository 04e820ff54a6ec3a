"""Lay out a run's summary as text for the terminal."""

import textwrap
from typing import TYPE_CHECKING

from cellease.phrases import amount, counted, percent, quantity

if TYPE_CHECKING:
    from cellease.results.summary import BacktestSummary, NextSummary, Summary

USUAL_SHORTFALL = 0.003
"""How far a plan under minimum times usually ends below the best of a far longer search."""

_Lines = list[tuple[str, str]]  # A label and its text.
_LABEL_WIDTH = 19
_NAMED_LOSSES = 3


def plan_text(summary: "Summary") -> str:
    """Say what a plan saves, and how close to the best it is."""
    return _laid_out(summary, [*_outcome(summary, has_overloads=False), *_gap(summary)])


def backtest_text(summary: "BacktestSummary") -> str:
    """Say what a backtest saves and overloads, beside the other ways of deciding."""
    overloaded = f"{summary.overload_share:.2%} of slots, at a risk of {percent(summary.risk)}%"
    lines = [
        *_outcome(summary, has_overloads=summary.overload_share > 0),
        ("Overloaded", overloaded),
        ("Early wake-ups", f"{summary.early_wakeups:,}"),
    ]
    if summary.controller.endswith("offers"):
        lines.append(("Firm hours earn", summary.cost_of_firmness()))
    if summary.overridden_wishes:
        lines.append(("Overridden", f"{summary.overridden_wishes:,} decisions, which broke a rule"))
    lines += [("Days scored", _days_scored(summary)), ("", ""), *_contenders(summary)]
    return _laid_out(summary, lines)


def next_text(summary: "NextSummary") -> str:
    """Say what sleeps in the coming slot, and what that is expected to save."""
    asleep = round(summary.asleep_share * summary.small_cells)
    lines = [("Asleep", f"{asleep:,} of {summary.small_cells:,}; {summary.switches:,} to switch")]
    if summary.peak_macro_load is not None:
        saving = f"{amount(summary.energy_saved_kwh)} kWh"
        if summary.co2_saved_kg is not None:
            saving += f" and {amount(summary.co2_saved_kg)} kg of CO2"
        money_label = "Expected revenue" if summary.has_leasing else "Expected cost cut"
        lines += [
            (money_label, summary.money(summary.revenue)),
            ("Expected saving", saving),
            ("Peak macro load", f"{summary.peak_macro_load:.1%} expected (limit {summary.limit})"),
            *_throughput(summary),
            ("Counters used", f"up to {summary.lead_minutes:g} minutes before the slot"),
        ]
    return _laid_out(summary, lines)


def _laid_out(summary: "Summary", lines: _Lines) -> str:
    scope = (
        f"{counted(summary.macros, 'macro')}, {counted(summary.small_cells, 'small cell')}, "
        f"{counted(summary.slots, 'slot')} of {summary.slot_minutes:g} minutes from {summary.start}"
    )
    rows = (f"{label:<{_LABEL_WIDTH}}{text}".rstrip() for label, text in lines)
    if verdict := summary.verdict():
        scope += f"\n\n{textwrap.fill(verdict, 100)}"
    return "\n".join([scope, "", *rows])


def _outcome(summary: "Summary", has_overloads: bool) -> _Lines:
    saved = f"{amount(summary.energy_saved_kwh)} kWh"
    if summary.all_awake_kwh:
        saved += f" ({summary.energy_saved_kwh / summary.all_awake_kwh:.1%} of all cells awake)"
    if summary.energy_saved_kwh < 0:
        saved += "; the plan uses more energy, not less"
    traffic = (
        f"{summary.offered_rb_hours:,.0f} RB-hours offered, {summary.offloaded_rb_hours:,.0f} "
        f"offloaded, {summary.unserved_rb_hours:,.0f} unserved"
    )
    lines = _against_today(summary)
    if summary.no_sleep_reason:
        lines.append(("Nothing sleeps", summary.no_sleep_reason))
    lines += [*_money(summary), ("Energy saved", saved)]
    if assumed := summary.assumed_saving():
        lines.append(("  of which assumed", assumed))
    if summary.co2_saved_kg is not None:
        lines.append(("CO2 saved", f"{amount(summary.co2_saved_kg)} kg"))
    return [
        *lines,
        *_throughput(summary),
        ("Time asleep", f"{summary.asleep_share:.1%} of small cells' time"),
        ("Switches", f"{summary.switches:,} ({summary.switches_a_cell_day:.1f} a cell a day)"),
        ("Traffic", traffic),
        ("Peak macro load", _peak(summary, has_overloads)),
    ]


def _throughput(summary: "Summary") -> _Lines:
    if not (against := summary.users_throughput()):
        return []
    lines = [("Users' throughput", f"{summary.throughput_after_mbps:.1f} Mbps, {against}")]
    for place, row in enumerate(summary.largest_throughput_losses[:_NAMED_LOSSES]):
        loss = f"{row['macro']}: {row['today_mbps']:.1f} to {row['after_mbps']:.1f} Mbps"
        if row["lowest_mbps"] is not None:
            loss += f", and {row['lowest_mbps']:.1f} in its worst slot of sleep"
        lines.append(("" if place else "  losing most", loss))
    return lines


def _against_today(summary: "Summary") -> _Lines:
    if (gain := summary.gain_over_today()) is None:
        return []
    today = amount(summary.as_operated_saved_kwh or 0.0)
    kwh, money = (quantity(figure * summary.runs_a_year) for figure in gain)
    lines = [
        ("Gain over today", f"{amount(gain.kwh)} kWh and {summary.money(gain.revenue)}"),
        ("  in a year", f"{kwh} kWh and {money} {summary.currency}, extrapolated"),
        ("  saved today", f"{today} kWh, with {summary.as_operated_asleep_share:.1%} asleep"),
        ("  overloaded today", f"{summary.as_operated_overload_share:.2%} of slots"),
    ]
    if restored := summary.restored_traffic():
        lines.append(("  demand restored", restored))
    if (kg := summary.co2_gain_kg()) is not None:
        a_year = quantity(kg * summary.runs_a_year)
        lines.append(("CO2 gain", f"{amount(kg)} kg; {a_year} kg in a year, extrapolated"))
    return lines


def _money(summary: "Summary") -> _Lines:
    total = summary.money(summary.revenue)
    if summary.gain_over_today() is not None:
        total += " against all cells awake"
    lines = [(summary.revenue_label, total)]
    if summary.has_leasing or summary.switching_cost:
        lines.append(("  from energy", summary.money(summary.energy_revenue)))
    if summary.has_leasing:
        lines.append(("  from leasing", _leased(summary)))
    if summary.switching_cost:
        lines.append(("  less switching", summary.money(summary.switching_cost)))
    if summary.rules_cost:
        lines += [("Cost of the rules", _cost_of_rules(summary)), ("  which are", summary.rules())]
    return lines


def _leased(summary: "Summary") -> str:
    if summary.mean_lease_price is None:
        return "nothing leased"
    return (
        f"{summary.money(summary.lease_revenue)}: tenants get {quantity(summary.leased_rb_hours)} "
        f"of the {quantity(summary.demand_rb_hours)} RB-hours wanted, "
        f"at {summary.mean_lease_price:.3g} each"
    )


def _cost_of_rules(summary: "Summary") -> str:
    share = percent(summary.rules_cost / summary.free_optimum)
    free = f"the {amount(summary.free_optimum)} possible without them"
    return f"{amount(summary.rules_cost)} {summary.objective_unit}, {share}% of {free}"


def _peak(summary: "Summary", has_overloads: bool) -> str:
    peak, limit = summary.peak_macro_load, summary.settings["policy"]["macro_limit"]
    if peak is None:
        return f"unknown (limit {summary.limit})"
    if peak > limit and summary.over_limit_slots and not has_overloads:
        return f"{peak:.1%}, all its own traffic (offload stops at {summary.limit})"
    return f"{peak:.1%} (limit {summary.limit})"


def _gap(summary: "Summary") -> _Lines:
    gap = f"proven to be at most {percent(summary.gap)}% below the best possible"
    if summary.stop_reason == "proven":
        gap = "0, proven best"
    lines = [("Gap", f"{gap} ({summary.solver}, {summary.solve_seconds:.2g} s)")]
    if summary.has_loose_bound:
        usual = f"a far longer search usually gains less than {USUAL_SHORTFALL:.1%}"
        lines.append(("  in practice", usual))
    return lines


def _days_scored(summary: "BacktestSummary") -> str:
    days = f"{quantity(summary.days)}, after a warm-up of {summary.warmup_days:g}"
    if summary.days < 7:
        days += "; that is less than a week, so the figures are rough"
    return days


def _contenders(summary: "BacktestSummary") -> _Lines:
    def columns(score: str, share: str, overloaded: str) -> str:
        return f"{score:>16}{share:>14}{overloaded:>18}"

    lines = [("Decided by", columns(summary.objective_label, "Of hindsight", "Overloaded slots"))]
    for name, score, overloaded in summary.contenders():
        written = f"{amount(score)} {summary.objective_unit}"
        lines.append(
            (f"  {name}", columns(written, summary.of_hindsight(score), f"{overloaded:.2%}"))
        )
    return lines
