"""A summary as the terminal shows it."""

import textwrap

from cellease.phrases import amount, counted, percent, quantity
from cellease.results.offer_scores import OFFERS
from cellease.results.summary import BacktestSummary, LiveSummary, Summary
from cellease.results.text.answer import Card, basis, cards, harms, sentence, users_card
from cellease.results.text.wording import Wording

_Lines = list[tuple[str, str]]
"""Each line is a label and its text."""

_LABEL_WIDTH = 19
_LEAST_FIGURE_WIDTH = 16
_NAMED_LOSSES = 3
_WIDTH = 100


def summary_text(summary: Summary) -> str:
    """Say what was planned, then the answer as a page does, and then the details."""
    scope = (
        f"{counted(summary.macros, 'macro')}, {counted(summary.small_cells, 'small cell')}, "
        f"{counted(summary.slots, 'slot')} of {summary.slot_minutes:g} minutes from {summary.start}"
    )
    if isinstance(summary, LiveSummary):
        return f"{scope}\n\n{_laid_out(_live(summary, Wording(summary)))}"
    notes = basis(summary), *(f"{note.capitalised()}." for note in harms(summary))
    remarks = "\n".join(textwrap.fill(note, _WIDTH) for note in notes)
    answer = textwrap.fill(sentence(summary), _WIDTH), _laid_out(list(map(_line, cards(summary))))
    table = _scoreboard(Wording(summary)) if isinstance(summary, BacktestSummary) else []
    lines = _laid_out([*table, *detail_lines(summary)])
    return "\n\n".join([scope, *answer, remarks, lines])


def detail_lines(summary: Summary) -> _Lines:
    """Return the figures of the run itself, which follow the answer."""
    words = Wording(summary)
    last = _backtest(summary, words) if isinstance(summary, BacktestSummary) else [_gap(summary)]
    return [*_against_today(summary, words), *_details(summary, words), *last]


def _laid_out(lines: _Lines) -> str:
    return "\n".join(f"{label:<{_LABEL_WIDTH}}{text}".rstrip() for label, text in lines)


def _line(card: Card) -> tuple[str, str]:
    figure = f"{card.value} {card.unit}".replace(" %", "%").rstrip()
    return card.label, f"{figure}; {card.note}"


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
        *([] if summary.throughput_change is None else [_line(users_card(summary))]),
        ("Counters used", f"up to {summary.lead_minutes:g} minutes before the slot"),
    ]


def _backtest(summary: BacktestSummary, words: Wording) -> _Lines:
    lines = []
    if OFFERS in words.scoreboard.own.contender.tables:
        lines.append(("Firm hours earn", words.cost_of_firmness))
    days = f"{quantity(summary.days)}, after a warm-up of {summary.warmup_days:g}"
    if summary.days < 7:
        days += "; that is less than a week, so the figures are rough"
    lines.append(("Days scored", days))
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
    about = " ".join(f"{x.contender.about.capitalised()}." for x in board.rows if x.contender.about)
    lines = [(label, "".join(map(str.rjust, texts, widths))) for label, texts in table]
    return [*lines, (textwrap.fill(about, _WIDTH), ""), ("", "")]


def _details(summary: Summary, words: Wording) -> _Lines:
    lines = _against_all_awake(summary, words)
    if summary.no_sleep_reason:
        lines.append(("Nothing sleeps", summary.no_sleep_reason))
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
        ("Gain over today", f"{amount(gain.kwh)} kWh and {words.money(gain.revenue)} in this run"),
        ("  saved today", saved),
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
    if summary.co2_saved_kg is not None:
        lines.append(("CO2 saved", f"{amount(summary.co2_saved_kg)} kg"))
    return lines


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
