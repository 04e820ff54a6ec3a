"""Say what to do where a plan or a controller gains nothing over today's sleep."""

from cellease.phrases import amount, percent
from cellease.results.scoreboard import Row


def verdict_on_today(
    today: Row, own: Row, rival: Row | None, risk: float | None, unit: str
) -> str | None:
    """Compare today with a run's `own` row, and name a `rival` that is better. None if `own` is.

    More can always be achieved by overloading more. So today wins only at equal harm: with no more
    overloads than the run has, or than the `risk` allows. A plan has no risk.
    """
    lead = today.achieved - own.achieved
    if lead < -1e-9 * abs(own.achieved) or not (today.achieved or today.overload_share):
        return None
    more = f"{amount(lead)} {unit} more than" if lead > 1e-9 * abs(own.achieved) else "as much as"
    claim = f"Today's sleep achieves {more} {_mention(own)}"
    allowed = max(own.overload_share, risk or 0.0)
    if today.overload_share > allowed:
        harm = f"it overloads a macro in {percent(today.overload_share)}% of slots"
        if risk is None and own.overload_share:
            return f"{claim}, but it breaks the limit more often: {harm}."
        if risk is None:
            return f"{claim}, but it breaks the limit: {harm}, which {_mention(own)} never does."
        return (
            f"{claim}, but it breaks the limit more often: {harm}, against "
            f"{percent(own.overload_share)}%. To compare at equal harm, set --risk to that share."
        )
    harm = "no overload"
    if today.overload_share:
        harm = f"overloads in {percent(today.overload_share)}% of slots"
    if rival and rival.achieved > today.achieved and rival.overload_share <= allowed:
        gain = f"{amount(rival.achieved - today.achieved)} {unit}"
        return (
            f"Keep today's settings, unless you can run {_mention(rival)}, which gains {gain}. "
            f"{claim}, with {harm}."
        )
    return f"Keep today's settings. {claim}, with {harm}."


def _mention(row: Row) -> str:
    return row.contender.article + row.contender.label
