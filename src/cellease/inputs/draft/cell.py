"""What is known of a cell while the list is drafted, and the headings that tell it."""

from dataclasses import dataclass, field

from cellease.tables.headers import Header
from cellease.tables.words import word_list

_HEADINGS = {
    "site": """site sitename siteid sitecode basestation basestationname basestationid station
        enodeb enodebname enodebid enb enbname enbid enbfunctionname enodebfunctionname gnodeb
        gnodebname gnodebid gnb gnbname gnbid lnbtsname mrbtsname managedelement nename node""",
    "sector": "sector sectorid sectorname sectornumber sectorno",
    "azimuth": "azimuth azimuthdeg antennaazimuth bearing",
    "band": "band frequencyband freqband bandmhz operatingband",
    "frequency": "frequency frequencymhz freq dlfrequency carrierfrequency carrier layer",
    "arfcn": "earfcn earfcndl dlearfcn downlinkearfcn nrarfcn arfcn arfcndl dlarfcn",
    "bandwidth": "bandwidthmhz bandwidth dlbandwidth downlinkbandwidth dlchannelbandwidth bw",
    "antennas": "transceivers antennas txantennas antennaports nooftxantennas trx txrxmode mimo",
    "technology": "technology tech rat",
}


@dataclass
class DraftCell:
    """One cell of the export."""

    name: str
    place: str  # the file and row that last described it
    stated: dict[str, str] = field(default_factory=dict)  # site, sector, band and the like
    listed: dict[str, str | float | bool] = field(default_factory=dict)  # its row of the cell list
    mhz: float | None = None
    is_nr: bool = False
    sector: tuple[str, ...] | None = None
    number: int | None = None  # that ends its name
    layer: str = ""  # the same for the matching carrier of every sector


@dataclass
class Notes:
    """What the user should check, as sentences."""

    guessed: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def describing_columns(header: Header) -> dict[str, int]:
    """Return the column of the site, the sector, the band and so on, where there is one."""
    found = {role: header.all(word_list(names)) for role, names in _HEADINGS.items()}
    return {role: columns[0] for role, columns in found.items() if columns}
