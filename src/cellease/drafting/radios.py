"""Give each cell a type and a bandwidth, assuming those that nothing states."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection

from cellease.drafting.bands import DOWNLINK_MHZ
from cellease.drafting.draft_cell import DraftCell, DraftNotes, Sector
from cellease.errors import InputError
from cellease.model.bandwidth import RESOURCE_BLOCKS
from cellease.model.cells import BUILT_IN_TYPES, FIGURES
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.tables.names import folded

_LOW_BAND_MHZ, _WIDE_BAND_MHZ, _MILLIMETRE_MHZ = 1000, 2300, 24_000
_PAIRED_HIGH_BANDS = 7, 30  # NR uses these as LTE does: narrow, and with few antennas.
_WIDEST_MHZ = {11: 10, 24: 10, 38: 40, 106: 3}  # where the widest channel is well under the band
_OTHER_BLOCKS = {"NB-IoT": 1.0, "GSM": 1.0, "UMTS": 25.0}  # of 180 kHz, in one carrier

UNKNOWN_TYPES = NoteKind(
    "the inventory's types {types:listed} are not known, so others are assumed; define one with "
    "--set types.NAME.idle_w=... and its other figures"
)
ASSUMED_BANDWIDTH = NoteKind("Bandwidth: {uses:joined}. Correct bandwidth_mhz in cells.csv.")
BANDWIDTH_USE = NoteKind("{mhz:g} MHz of {technology} for {cells:counted cell}")
ASSUMED_POWER = NoteKind(
    "Power: {uses:joined}; as published, they idle at {idle_w:joined} W. Every kWh rests on this. "
    "Correct type in cells.csv, or give your own figures under [types]."
)
TYPE_USE = NoteKind("{type} for {cells:counted cell}")
SEPARATE_RADIOS = NoteKind(
    "Radios: a name that several sectors use, as in {place}, is a separate radio in each."
)


def choose_radios(sectors: list[Sector], types: Collection[str], notes: DraftNotes) -> None:
    """Fill in `type`, `bandwidth_mhz`, `scs_khz` and `shared_radio`."""
    cells = [cell for sector in sectors for cell in sector]
    unknown: dict[str, None] = {}
    for cell in cells:
        given = str(cell.listed.pop("type", ""))
        # In an inventory, "macro" is the class of every cell on a mast, and not a radio.
        if given.lower() in types and given.lower() != "macro":
            cell.listed["type"] = given.lower()
        elif given and given.lower() != "macro":
            unknown[given] = None
    if unknown:
        notes.warnings.append(UNKNOWN_TYPES(types=list(unknown)))
    widths = Counter(filter(None, map(_fill_bandwidth, cells)))
    untyped = [cell for cell in cells if "type" not in cell.listed]
    for cell in untyped:
        cell.listed["type"] = _usual_type(cell)
    _share_radios(sectors, set(untyped), notes)
    if widths:
        uses = [BANDWIDTH_USE(mhz=mhz, technology=x, cells=n) for (mhz, x), n in widths.items()]
        notes.assumed.append(ASSUMED_BANDWIDTH(uses=uses))
    lacking = [cell for cell in untyped if not cell.listed.keys() >= {*FIGURES[1:]}]
    if guessed := Counter(str(cell.listed["type"]) for cell in lacking):
        uses = [TYPE_USE(type=name, cells=n) for name, n in guessed.items()]
        idle_w = [round(BUILT_IN_TYPES[name][1] or 0) for name in guessed]
        notes.assumed.append(ASSUMED_POWER(uses=uses, idle_w=idle_w))


def _is_wide(cell: DraftCell) -> bool:
    is_high = cell.mhz is None or cell.mhz >= _WIDE_BAND_MHZ
    return cell.is_nr and is_high and cell.band not in _PAIRED_HIGH_BANDS


def _band_width(cell: DraftCell) -> float:
    """Return the MHz that no channel of the cell's band can pass."""
    if cell.band:
        return round(DOWNLINK_MHZ[cell.band][1] - DOWNLINK_MHZ[cell.band][0], 1)
    return 45 if _is_low(cell) else math.inf


def _spacings(cell: DraftCell) -> list[float | None]:
    """Return the cell's possible subcarrier spacings in kHz, likeliest first. None is LTE."""
    if "scs_khz" in cell.listed:
        return [float(cell.listed["scs_khz"])]
    if (cell.mhz or 0) >= _MILLIMETRE_MHZ:
        return [120]
    if cell.is_nr or str(cell.listed.get("type")).startswith("nr-"):
        return [30, 15] if _is_wide(cell) else [15, 30]
    if "technology" in cell.stated:
        return [None]
    return [None, 15, 30] if cell.mhz and cell.mhz < _WIDE_BAND_MHZ else [None, 30]


def _is_low(cell: DraftCell) -> bool:
    return cell.mhz is not None and cell.mhz < _LOW_BAND_MHZ


def _fill_bandwidth(cell: DraftCell) -> tuple[float, str] | None:
    """Set the bandwidth, and return its MHz and technology if it is assumed."""
    if cell.technology in _OTHER_BLOCKS:
        cell.listed.setdefault("resource_blocks", _OTHER_BLOCKS[cell.technology])
    text = cell.stated.get("bandwidth") or _bandwidth_of_blocks(cell)
    if "resource_blocks" in cell.listed or (text is None and "type" in cell.listed):
        cell.listed.pop("scs_khz", None)
        return None
    mhz = _usual_bandwidth(cell) if text is None else _stated_bandwidth(text)
    if mhz > _band_width(cell):
        problem = f"the bandwidth {quoted(text)} is wider than the cell's band"
        advice = "give it in MHz, or head a count of blocks resource_blocks"
        raise InputError(f"{cell.place}: {problem}; {advice}")
    spacings = _spacings(cell)
    fitting = [khz for khz in spacings if mhz in RESOURCE_BLOCKS.get(khz, {})]
    if not fitting:
        problem = f"{quoted(text or mhz)} is no bandwidth of {'NR' if spacings[0] else 'LTE'}"
        raise InputError(f"{cell.place}: {problem}; give it in MHz, with the technology or scs_khz")
    cell.listed["bandwidth_mhz"] = float(mhz)
    if fitting[0]:
        cell.listed["scs_khz"], cell.is_nr = float(fitting[0]), True
    return None if text else (mhz, "NR" if cell.is_nr else "LTE")


def _bandwidth_of_blocks(cell: DraftCell) -> str | None:
    """Return the MHz that have as many blocks as the export calls available, if any have."""
    found = re.match(r"\d+(\.\d+)?", cell.stated.get("blocks", ""))
    blocks = round(float(found[0])) if found else 0
    for khz in _spacings(cell):
        for mhz, own in RESOURCE_BLOCKS.get(khz, {}).items():
            if own == blocks * (khz or 15) // 15 and mhz <= _band_width(cell):
                if khz:
                    cell.listed.setdefault("scs_khz", float(khz))
                return f"{mhz:g}"
    return None


def _usual_bandwidth(cell: DraftCell) -> float:
    usual = 100 if _is_wide(cell) else 10 if _is_low(cell) else 20
    most = min(usual, _band_width(cell), _WIDEST_MHZ.get(cell.band or 0, usual))
    return max(mhz for mhz in (1.4, 3, 5, 10, 15, 20, 40, 100) if mhz <= most)


def _stated_bandwidth(text: str) -> float:
    """Read `20`, `20 MHz`, `20000` (kHz) or `CELL_BW_N100` (LTE's blocks)."""
    if blocks := re.fullmatch(r"(?i)CELL_BW_N(\d+)", text):
        return next((m for m, n in RESOURCE_BLOCKS[None].items() if n == int(blocks[1])), 0.0)
    found = re.fullmatch(r"(?i)(?:CELL_BW_)?(\d+(?:[.,]\d+)?)\s*(M|[Mk]Hz)?", text)
    number = float(found[1].replace(",", ".")) if found else 0.0
    return number / 1000 if number >= 1400 else number


def _usual_type(cell: DraftCell) -> str:
    """Choose by transceivers. NR with few of them is on the same kind of radio as LTE."""
    transceivers = 32 if _is_wide(cell) else 2 if _is_low(cell) else 4
    if text := cell.stated.get("antennas"):
        if not (found := re.search(r"[1-9]\d{0,3}", text)):
            raise InputError(f"{cell.place}: {quoted(text)} is no number of antennas, such as 4T4R")
        transceivers = int(found[0])
    if cell.is_nr and transceivers > 8:
        return "nr-64t" if transceivers > 32 else "nr-32t"
    return "lte-8t" if transceivers > 4 else "lte-4t" if transceivers > 2 else "lte-2t"


def _type_of_radio(cells: list[DraftCell], untyped: set[DraftCell]) -> str:
    """Return a type that the inventory gives one of the cells, or else the largest assumed one."""
    if given := [cell for cell in cells if cell not in untyped]:
        return str(given[0].listed["type"])
    return max((str(cell.listed["type"]) for cell in cells), key=list(BUILT_IN_TYPES).index)


def _share_radios(sectors: list[Sector], untyped: set[DraftCell], notes: DraftNotes) -> None:
    """Give each shared radio one type, and a name that no other sector uses."""
    radios: dict[str, dict[DraftCell, list[DraftCell]]] = defaultdict(dict)  # by name and macro
    for sector in sectors:
        for cell in sector:
            if name := cell.listed.get("shared_radio"):
                radios[folded(str(name))].setdefault(sector[0], []).append(cell)
    repeated = []
    for uses in radios.values():
        for macro, cells in uses.items():
            kind = _type_of_radio(cells, untyped)
            for cell in cells:
                if cell in untyped:
                    cell.listed["type"] = kind
                if len(uses) > 1:
                    cell.listed["shared_radio"] = f"{macro.name} {cell.listed['shared_radio']}"
                    repeated.append(cell)
    if repeated:
        notes.assumed.append(SEPARATE_RADIOS(place=repeated[0].place))
