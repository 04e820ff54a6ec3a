"""What sets a carbon intensity apart from a price: its unit, its column and its likely range."""

import re
import unicodedata

import numpy as np

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.prices.price_column import holds_numbers, unclear_column
from cellease.inputs.prices.price_units import Unit, column_wording, currency_of, warn_if_overridden
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.reader import Block, Table
from cellease.tables.words import words

HEADINGS = ("carbon intensity", "intensity", "co2", "value")

_GRAMS = {  # A bare "ton" is left out, since it may be a short one.
    **dict.fromkeys(["g", "gram", "grams"], 1.0),
    **dict.fromkeys(["kg", "kilogram", "kilograms"], 1e3),
    **dict.fromkeys(["t", "tonne", "tonnes"], 1e6),
    **dict.fromkeys(["lb", "lbs", "pound", "pounds"], 453.59237),
}
_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6}
_OTHER_UNITS = {"%", "percent", "percentage", "ton", "tons", "kt", "mt", "mw", "mj", "gj"}
_GAS = re.compile(r"co2[-_ ]?(equivalents?|eq|e(?![a-z]))|co2")
_EXAMPLES = '"gCO2eq/kWh", "kg/MWh", "lb/MWh" or "t/MWh"'
_LOW_G_PER_KWH = 2  # Every grid is below this in kg per kWh, and few are in g.
_HIGH_G_PER_KWH = 2000  # Well above lignite.

INTENSITY_TOO_HIGH = NoteKind(
    "{origin}: {highest:.6g} g of CO2 per kWh is more than any grid emits; "
    "check the number and carbon.unit"
)
INTENSITY_TOO_LOW = NoteKind(
    "{origin}: {highest:.6g} is read as g of CO2 per kWh, which is very little; "
    'set carbon.unit, such as "kg/kWh" or "g/kWh"'
)


def grams_per_kwh(unit: str) -> float:
    """Return what to multiply by for g per kWh, from the `unit` setting."""
    factor = _stated_unit(unit)
    if factor is None or not factor.has_quantity:
        raise InputError(f"carbon.unit is {quoted(unit)}; write one such as {_EXAMPLES}")
    return factor.factor


def _stated_unit(text: str) -> Unit | None:
    """Find a mass per energy. Return None if the text names a unit that is no such thing."""
    plain = _GAS.sub(" ", unicodedata.normalize("NFKC", text).casefold())
    plain = re.sub(r"\b([km])[ _](wh|g)(?![a-z])", r"\1\2", plain)  # A split word: "K Wh".
    found = re.findall(r"[a-z]+|%", re.sub(r"(per)?([kmg]wh)", r" \2 ", plain))
    grams = {_GRAMS[word] for word in found if word in _GRAMS}
    kwh = {_KWH[word] for word in found if word in _KWH}
    if len(grams) == len(kwh) == 1:
        return Unit(grams.pop() / kwh.pop(), has_quantity=True)
    if grams or kwh or _OTHER_UNITS.intersection(found) or any(map(currency_of, words(text))):
        return None
    return Unit()


def intensity_column(table: Table, taken: list[int]) -> int:
    """Return the one column that is plainly the intensity, or ask, listing all that could be."""
    header = table.header
    others = [column for column, name in enumerate(header.names) if name and column not in taken]
    if not others:
        raise header.lacks("intensity", "column")
    numeric = [column for column in others if holds_numbers(table, column)] or others
    units = {c: unit for c in numeric if (unit := _stated_unit(header.names[c])) is not None}
    clear = [c for c in units if units[c].has_quantity or "intensity" in header.names[c].lower()]
    named = [
        c for c in numeric if re.search(r"(?i)co[2₂]|carbon|emission|intensity", header.names[c])
    ]
    chosen = clear or named or [column for column in header.all(["value"]) if column in numeric]
    if len(chosen) == 1:
        return chosen[0]
    raise unclear_column(header, chosen or numeric, "carbon intensity")


def intensity_unit(
    block: Block, column: int, notes: list[int], values: Floats, setting: str | None
) -> Unit:
    """Take the unit from the setting, the heading or the `notes` columns; else it is g per kWh."""
    table, wording = block.table, column_wording(block, column, notes)
    block.reject(values < 0, lambda row: f"the intensity is {values[row]:g}; it must be at least 0")
    stated = _stated_unit(wording)
    if setting:
        unit = Unit(grams_per_kwh(setting), has_quantity=True)
        warn_if_overridden(table, wording, stated, setting, unit)
    elif stated:
        unit = stated
    else:
        raise InputError(
            f"{table.header.place}: {quoted(wording)} cannot be turned into g of CO2 per kWh; "
            f"set column, or set unit to one such as {_EXAMPLES}"
        )
    basis = repr(setting or wording) if unit.has_quantity else "not stated"
    table.findings.fact("unit", f"{basis}, so times {unit.factor:g} for g of CO2 per kWh")
    warn_of_unlikely_intensity(values * unit.factor, unit.has_quantity, table.name, table.findings)
    return unit


def warn_of_unlikely_intensity(
    g_per_kwh: Floats, has_unit: bool, origin: str, findings: Findings
) -> None:
    """Warn if the values suggest a wrong unit or a placeholder."""
    highest = np.fmax.reduce(g_per_kwh, initial=0.0)
    if highest > _HIGH_G_PER_KWH:
        findings.warn(INTENSITY_TOO_HIGH(origin=origin, highest=highest))
    elif 0 < highest < _LOW_G_PER_KWH and not has_unit:
        findings.warn(INTENSITY_TOO_LOW(origin=origin, highest=highest))
