"""What is known of a cell while the list is drafted."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cellease.inputs.cells.coordinates import Place
from cellease.notes import Note


@dataclass(eq=False)
class DraftCell:
    """One cell of the export."""

    name: str
    place: str  # the file and row that last described it
    stated: dict[str, str] = field(default_factory=dict)  # site, sector, band and the like
    listed: dict[str, str | float | bool] = field(default_factory=dict)  # its row of the cell list
    mhz: float | None = None
    guessed_band: str = ""  # the label that gave `mhz`, if that has another reading too
    band: int | None = None  # 3GPP's number
    technology: str = ""  # if something states it: LTE, NR, NB-IoT, GSM or UMTS
    is_nr: bool = False  # stated or assumed
    has_uplink: bool = True
    has_traffic: bool = False  # a load above 0 has been read
    is_empty: bool = False  # all exports have been read, and it has no traffic
    is_current: bool = False  # it has a load in the last day of an export
    repeated_in: str = ""  # another row of the inventory, which describes it differently
    is_assumed_taker: bool = False  # it takes offload, and no inventory says so
    location: Place = field(default_factory=Place)
    sector: tuple[str, ...] | None = None
    number: int | None = None  # that ends its name
    layer: str = ""  # the same for the matching carrier of every sector


Sector = list[DraftCell]
"""The macro, and then the other cells from the lowest band up."""


class Setting(NamedTuple):
    """A value for the scenario, and why it is there."""

    value: Any
    reason: str


@dataclass
class DraftNotes:
    """What the user should check."""

    guessed: list[Note] = field(default_factory=list)
    assumed: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
