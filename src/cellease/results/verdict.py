"""Say what to do where a plan or a controller gains nothing over today's sleep."""

from collections.abc import Sequence
from typing import NamedTuple

from cellease.phrases import amount, percent


class Contender(NamedTuple):
    """One way of deciding, as a row of a comparison."""

    name: str
    score: float  # in the objective's unit
    overload_share: float


def verdict_on_today(
    today: Contender, rivals: Sequence[Contender], risk: float | None, unit: str
) -> str | None:
    """Compare today with the first of its `rivals`. Return None if that rival achieves more.

    More can always be achieved by overloading more. So today wins only at equal harm: with no more
    overloads than the rival has, or than the `risk` allows. A plan has no risk.
    """
    own = rivals[0]
    lead = today.score - own.score
    if lead < -1e-9 * abs(own.score) or not (today.score or today.overload_share):
        return None
    more = f"{amount(lead)} {unit} more than" if lead > 1e-9 * abs(own.score) else "as much as"
    claim = f"Today's sleep achieves {more} {own.name}"
    allowed = max(own.overload_share, risk or 0.0)
    if today.overload_share > allowed:
        harm = f"it overloads a macro in {percent(today.overload_share)}% of slots"
        if risk is None:
            return f"{claim}, but it breaks the limit: {harm}, which {own.name} never does."
        return (
            f"{claim}, but it breaks the limit more often: {harm}, against "
            f"{percent(own.overload_share)}%. To compare at equal harm, set --risk to that share."
        )
    harm = "no overload"
    if today.overload_share:
        harm = f"overloads in {percent(today.overload_share)}% of slots"
    for rival in rivals[1:]:
        if rival.score > today.score and rival.overload_share <= allowed:
            gain = f"{amount(rival.score - today.score)} {unit}"
            return (
                f"Keep today's settings, unless you can run {rival.name}, which gains {gain}. "
                f"{claim}, with {harm}."
            )
    return f"Keep today's settings. {claim}, with {harm}."
