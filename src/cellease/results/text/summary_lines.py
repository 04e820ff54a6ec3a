"""A summary as the terminal shows it."""

import textwrap

from cellease.phrases import amount, counted, percent, quantity
from cellease.results.offer_scores import OFFERS
from cellease.results.summary import BacktestSummary, LiveSummary, Summary
from cellease.results.text.wording import Wording

_Lines = list[tuple[str, str]]
"""Each line is a label and its text."""

_LABEL_WIDTH = 19
_LEAST_FIGURE_WIDTH = 16
_NAMED_LOSSES = 3


def summary_text(summary: Summary) -> str:
    """Say what was planned, and then first the lines that a reader acts on."""
    words = Wording(summary)
    if isinstance(summary, LiveSummary):
        lines = _live(summary, words)
    elif isinstance(summary, BacktestSummary):
        lines = _backtest(summary, words)
    else:
        lines = [*_lead(summary, words), *_details(summary, words), _gap(summary)]
    scope = (
        f"{counted(summary.macros, 'macro')}, {counted(summary.small_cells, 'small cell')}, "
        f"{counted(summary.slots, 'slot')} of {summary.slot_minutes:g} minutes from {summary.start}"
    )
    if (recorded := summary.recorded_slot_minutes) > summary.slot_minutes:
        scope += f"\nSplit from slots of {recorded:g} minutes, with generated variation"
    if verdict := words.verdict:
        scope += f"\n\n{textwrap.fill(verdict, 100)}"
    rows = (f"{label:<{_LABEL_WIDTH}}{text}".rstrip() for label, text in lines)
    return "\n".join([scope, "", *rows])


def _live(summary: LiveSummary, words: Wording) -> _Lines:
    asleep = f"{round(summary.asleep_share * summary.small_cells):,} of {summary.small_cells:,}"
    lines = [("Asleep", f"{asleep}; {summary.switches:,} to switch")]
    if summary.peak_macro_load is None:
        return lines
    saving = f"{amount(summary.energy_saved_kwh)} kWh"
    if summary.co2_saved_kg is not None:
        saving += f" and {amount(summary.co2_saved_kg)} kg of CO2"
    money_label = "Expected revenue" if summary.has_leasing else "Expected cost cut"
    return [
        *lines,
        (money_label, words.money(summary.revenue)),
        ("Expected saving", saving),
        ("Peak macro load", f"{summary.peak_macro_load:.1%} expected (limit {words.limit})"),
        *_throughput(summary, words),
        ("Counters used", f"up to {summary.lead_minutes:g} minutes before the slot"),
    ]


def _backtest(summary: BacktestSummary, words: Wording) -> _Lines:
    overloaded = f"{summary.overload_share:.2%} of slots, at a risk of {percent(summary.risk)}%"
    if summary.deepest_overload:
        overloaded += f"; the deepest takes a macro to {summary.deepest_overload:.0%}"
    lines = [*_lead(summary, words), ("Overloaded", overloaded)]
    if OFFERS in words.scoreboard.own.contender.tables:
        lines.append(("Firm hours earn", words.cost_of_firmness))
    days = f"{quantity(summary.days)}, after a warm-up of {summary.warmup_days:g}"
    if summary.days < 7:
        days += "; that is less than a week, so the figures are rough"
    lines += [("Days scored", days), ("", ""), *_scoreboard(words), *_details(summary, words)]
    lines.append(("Longest sleep", f"{quantity(summary.longest_sleep_hours)} hours"))
    lines.append(("Early wake-ups", f"{summary.early_wakeups:,}"))
    if overridden := summary.overridden_wishes:
        lines.append(("Overridden", f"{overridden:,} decisions, which broke a rule"))
    return lines


def _scoreboard(words: Wording) -> _Lines:
    board, columns = words.scoreboard, words.columns
    table = [("Decided by", [column.heading for column in columns])]
    for row in board.rows:
        texts = [f"{column.write(row)} {column.unit}".rstrip() for column in columns]
        table.append((f"  {board.name(row)}", texts))
    widths = [_LEAST_FIGURE_WIDTH if x.unit else len(x.heading) + 2 for x in columns]
    return [(label, "".join(map(str.rjust, texts, widths))) for label, texts in table]


def _lead(summary: Summary, words: Wording) -> _Lines:
    """Return the gain, and what it costs users."""
    lines = _against_today(summary, words)
    lines = lines or [*_against_all_awake(summary, words), *_year(words, "In a year")]
    if summary.no_sleep_reason:
        lines.append(("Nothing sleeps", summary.no_sleep_reason))
    return [*lines, *_throughput(summary, words)]


def _details(summary: Summary, words: Wording) -> _Lines:
    lines = [("", ""), *(_against_all_awake(summary, words) if summary.today else [])]
    if restored := words.restored_traffic:
        lines.append(("Demand restored", restored))
    if summary.rules_cost:
        cost = (
            f"{amount(summary.rules_cost)} {words.objective_unit}, {words.rules_share} of the "
            f"{amount(summary.free_optimum)} possible without them"
        )
        lines += [("Cost of the rules", cost), ("  which are", words.rules)]
    traffic = (
        f"{summary.offered_rb_hours:,.0f} RB-hours offered, {summary.offloaded_rb_hours:,.0f} "
        f"offloaded, {summary.unserved_rb_hours:,.0f} unserved"
    )
    return [
        *lines,
        *_largest_losses(summary),
        ("Time asleep", f"{summary.asleep_share:.1%} of small cells' time"),
        ("Switches", f"{summary.switches:,} ({summary.switches_a_cell_day:.1f} a cell a day)"),
        ("Traffic", traffic),
        ("Peak macro load", _peak(summary, words)),
    ]


def _against_today(summary: Summary, words: Wording) -> _Lines:
    if not ((today := summary.today) and (gain := summary.gain_over_today())):
        return []
    saved = f"{amount(today.energy_saved_kwh)} kWh, with {today.asleep_share:.1%} asleep"
    lines = [
        ("Gain over today", f"{amount(gain.kwh)} kWh and {words.money(gain.revenue)}"),
        *_year(words, "  in a year"),
        ("  saved today", saved),
        ("  overloaded today", f"{today.overload_share:.2%} of slots"),
    ]
    if (kg := summary.co2_gain_kg()) is not None:
        lines.append(("CO2 gain", f"{amount(kg)} kg"))
    return lines


def _against_all_awake(summary: Summary, words: Wording) -> _Lines:
    saved = f"{amount(summary.energy_saved_kwh)} kWh"
    if summary.all_awake_kwh:
        saved += f" ({summary.energy_saved_kwh / summary.all_awake_kwh:.1%} of all cells awake)"
    if summary.energy_saved_kwh < 0:
        saved += "; the plan uses more energy, not less"
    lines = [*_money(summary, words), ("Energy saved", saved)]
    if assumed := words.assumed_saving:
        lines.append(("  of which assumed", assumed))
    if summary.co2_saved_kg is not None:
        lines.append(("CO2 saved", f"{amount(summary.co2_saved_kg)} kg"))
    return lines


def _year(words: Wording, label: str) -> _Lines:
    return [(label, words.year), ("  95% interval", words.year_interval)] if words.year else []


def _money(summary: Summary, words: Wording) -> _Lines:
    total = words.money(summary.revenue) + (" against all cells awake" if summary.today else "")
    lines = [(words.revenue_label, total)]
    if summary.has_leasing or summary.switching_cost:
        lines.append(("  from energy", words.money(summary.energy_revenue)))
    if summary.has_leasing:
        lines.append(("  from leasing", _leased(summary, words)))
    if summary.switching_cost:
        lines.append(("  less switching", words.money(summary.switching_cost)))
    return lines


def _leased(summary: Summary, words: Wording) -> str:
    if summary.mean_lease_price is None:
        return "nothing leased"
    return (
        f"{words.money(summary.lease_revenue)}: tenants get {quantity(summary.leased_rb_hours)} "
        f"of the {quantity(summary.demand_rb_hours)} RB-hours wanted, "
        f"at {summary.mean_lease_price:.3g} each"
    )


def _throughput(summary: Summary, words: Wording) -> _Lines:
    if not (against := words.users_throughput):
        return []
    return [("Users' throughput", f"{summary.throughput_after_mbps:.1f} Mbps, {against}")]


def _largest_losses(summary: Summary) -> _Lines:
    lines = []
    for place, row in enumerate(summary.largest_throughput_losses[:_NAMED_LOSSES]):
        loss = f"{row['macro']}: {row['today_mbps']:.1f} to {row['after_mbps']:.1f} Mbps"
        if row["lowest_mbps"] is not None:
            loss += f", and {row['lowest_mbps']:.1f} in its worst slot of sleep"
        lines.append(("" if place else "Users losing most", loss))
    return lines


def _peak(summary: Summary, words: Wording) -> str:
    peak, limit = summary.peak_macro_load, summary.settings["policy"]["macro_limit"]
    if peak is None:
        return f"unknown (limit {words.limit})"
    if peak > limit and summary.over_limit_slots and not words.scoreboard.own.overload_share:
        return f"{peak:.1%}, all its own traffic (offload stops at {words.limit})"
    return f"{peak:.1%} (limit {words.limit})"


def _gap(summary: Summary) -> tuple[str, str]:
    gap = f"proven to be at most {percent(summary.gap)}% below the best possible"
    if summary.upper_bound < summary._scoreboard.own.achieved * (1 - 1e-9):
        gap = "none: by breaking rules, it achieves more than the best plan that keeps them"
    if summary.stop_reason == "proven":
        gap = "0, proven best"
    return "Gap", f"{gap} ({summary.solver}, {summary.solve_seconds:.2g} s)"
