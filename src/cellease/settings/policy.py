"""The keys of `[policy]`: the objective, and the rules that a plan must obey."""

from datetime import date, datetime, time
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellease.settings.value_types import Amount, Minutes, Moment, Names, Number, Section


class KeepAwake(Section):
    """One entry of `policy.keep_awake`: for all cells, or always, unless it says otherwise."""

    cells: Names = None
    """A macro stands for its small cells. `*` stands for any text."""
    first: Annotated[Moment, Field(alias="from")] = None
    """A time of day, a date, or both."""
    last: Annotated[Moment, Field(alias="to")] = None
    """A time of day, a date, or both. A last date is included."""

    @property
    def is_dated(self) -> bool:
        """Whether it holds only from or until some date."""
        return isinstance(self.first or self.last, date)

    @model_validator(mode="after")
    def _is_a_period(self) -> Self:
        first, last = self.first, self.last
        if isinstance(first, time) != isinstance(last, time):
            raise ValueError("from and to must both be times of day, or both be dates")
        if isinstance(first, time) and first == last:
            raise ValueError("from and to are the same time; leave both out to mean always")
        if isinstance(first, date) and isinstance(last, date) and _is_before(last, first):
            raise ValueError("to is before from")
        return self


def _is_before(last: date, first: date) -> bool:
    if (
        isinstance(first, datetime)
        and isinstance(last, datetime)
        and bool(first.tzinfo) == bool(last.tzinfo)
    ):
        return last < first
    return last.toordinal() < first.toordinal()


class Policy(Section):
    """The `[policy]` table: what the operator aims at and allows."""

    macro_limit: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """Offload never takes a cell above this load."""
    min_throughput_mbps: Amount = 0.0
    """Offload never takes a cell's users below this."""
    count_macro_power: bool = True
    """Count the power that offloaded traffic costs the macro."""
    objective: Literal["revenue", "energy", "carbon"] = "revenue"
    """What a plan maximises: money, kWh saved or CO2 saved."""
    min_sleep_minutes: Minutes = 0.0
    """The shortest sleep, rounded up to whole slots."""
    min_awake_minutes: Minutes = 0.0
    """The shortest time awake between two sleeps."""
    switch_cost: Amount = 0.0
    """Money for each change of state. It needs the objective `"revenue"`."""
    min_hysteresis: Annotated[Amount, Field(lt=1)] = 0.1
    """`tune` puts the macro's wake threshold at least this far above its sleep threshold."""
    keep_awake: tuple[KeepAwake, ...] = ()
    """Cells and times without sleep."""

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if self.objective != "revenue" and self.switch_cost:
            raise ValueError(
                f'a switch_cost is money, which the objective "{self.objective}" cannot weigh'
            )
        return self
