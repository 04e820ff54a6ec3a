"""What the files of known publishers leave unsaid. Settings and stated units come first."""

from dataclasses import dataclass

from cellease.settings.scenario_keys import SeriesFile
from cellease.tables.headers import Header, key
from cellease.tables.words import words

_GERMAN_DATES = ("datum", "datum von")


@dataclass(frozen=True)
class Publisher:
    """The headings by which a file is known, and how it is then read."""

    name: str = ""
    marks: tuple[str, ...] = ()  # each must occur; `|` separates alternatives
    zone: str | None = None
    day_first: bool | None = None
    ends: str = ""  # the heading of a time column that holds ends without saying so
    price: str | None = None  # the heading of the price
    unit: str | None = None
    repeated: tuple[str, ...] = ()  # headings of the flag on the second pass of an hour
    quarter: tuple[str, ...] = ()  # headings of the number of the quarter within its hour

    def with_defaults(self, options: SeriesFile, header: Header) -> SeriesFile:
        """Fill in the settings that the user left out."""
        hints = options.day_first, self.day_first, True if header.all(_GERMAN_DATES) else None
        update: dict[str, object] = {"day_first": next((x for x in hints if x is not None), None)}
        is_that_column = self.ends and key(options.time_column or self.ends) == key(self.ends)
        if is_that_column and header.all([self.ends]) and options.stamps is None:
            update |= {"stamps": "end", "time_column": self.ends}
        return options.model_copy(update=update)


PUBLISHERS = (
    # The data dictionary of the R package aemo: ends of periods, at UTC+10 all year.
    Publisher(
        "AEMO",
        ("settlement date", "rrp"),
        "Australia/Brisbane",
        ends="SETTLEMENTDATE",
        price="RRP",
        unit="AUD/MWh",
    ),
    # gridstatus, in ercot.py: the flag is Y in the second pass of the repeated hour.
    Publisher(
        "ERCOT",
        ("delivery date", "settlement point price"),
        "America/Chicago",
        day_first=False,
        ends="Delivery Hour",
        price="Settlement Point Price",
        unit="USD/MWh",
        repeated=("DSTFlag", "Repeated Hour Flag"),
        quarter=("Delivery Interval",),
    ),
    # gridstatus, in caiso.py: the prices of OASIS stand under the heading MW.
    Publisher("CAISO", ("interval start time gmt", "lmp type"), price="MW", unit="USD/MWh"),
    # gridstatus, in nyiso.py and pjm.py.
    Publisher("NYISO", ("ptid", "lbmp"), "America/New_York", False, price="LBMP", unit="USD/MWh"),
    Publisher("PJM", ("beginning utc|beginning ept", "lmp"), day_first=False, unit="USD/MWh"),
    # Downloads of Elspotprices and DayAheadPrices, whose headings name only the currency.
    Publisher(
        "Energi Data Service",
        ("hour utc|hour dk|time utc|time dk", "price area", "spot price|day ahead price"),
        unit="MWh",
    ),
    # The publishers' own downloads.
    Publisher(
        "Octopus Energy", ("value exc vat|value inc vat",), price="value_exc_vat", unit="p/kWh"
    ),
    Publisher(
        "SMARD",
        (
            "originalauflösungen|auflösungen|original resolutions|calculated resolutions"
            "|deutschland luxemburg|germany luxembourg|germany luxemburg",
        ),
        "Europe/Berlin",
    ),
    Publisher("ENTSO-E", ("mtu",), day_first=True),
)


def publisher_of(header: Header) -> Publisher:
    """Return the publisher whose typical headings are all in this header, or a neutral default."""
    text = "|".join(f" {' '.join(words(name))} " for name in header.names)
    for publisher in PUBLISHERS:
        if all(any(f" {one} " in text for one in mark.split("|")) for mark in publisher.marks):
            return publisher
    return Publisher()
