"""Write the drafted scenario as TOML, with the reason for each setting in a comment."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.drafting import draft_files
from cellease.drafting.draft_cell import DraftNotes, Setting
from cellease.drafting.weekend import OTHER_WEEKEND
from cellease.model.split_slots import LONG_SLOT_MINUTES, USUAL_SPLIT_MINUTES
from cellease.notes import NoteKind, of_kind
from cellease.settings.scenario_keys import Settings
from cellease.settings.toml_text import toml_key, toml_value
from cellease.settings.validation import overridden

_WIDTH = 100
_DEFAULTS = {
    "timezone": Setting("UTC", "the zone of reports, and of times that state none"),
    "currency": Setting("EUR", "the currency of all prices"),
    "traffic.split_minutes": Setting(
        USUAL_SPLIT_MINUTES, "replays split slots into parts this long, with generated variation"
    ),
    "electricity.price": Setting(0.2, "per kWh; this is not your tariff"),
    "policy.macro_limit": Setting(0.8, "offload takes no carrier above this load"),
    "policy.min_throughput_mbps": Setting(10, "offload takes no carrier's users below this"),
    "policy.min_sleep_minutes": Setting(60, "a cell sleeps for at least this long"),
    "policy.min_awake_minutes": Setting(60, "a cell stays awake for at least this long"),
}

DEFAULT = NoteKind("{key} = {value} ({meaning}).")


def assumed_settings(
    settings: Settings, has_throughput: bool, slot_minutes: float, notes: DraftNotes
) -> dict[str, Setting]:
    """Return the defaults of the keys that the user has not set."""
    stated = settings.model_fields_set | {f"policy.{k}" for k in settings.policy.model_fields_set}
    is_long = slot_minutes >= LONG_SLOT_MINUTES and not slot_minutes % USUAL_SPLIT_MINUTES
    prices = filter(None, (settings.electricity, settings.spectrum))
    is_needed = {
        "traffic.split_minutes": is_long and settings.traffic.split_minutes is None,
        "policy.min_throughput_mbps": has_throughput,
        "currency": not any(price.file or price.unit for price in prices),  # These may state it.
        "electricity.price": not settings.electricity.file and settings.electricity.price is None,
    }
    defaults = {k: x for k, x in _DEFAULTS.items() if k not in stated and is_needed.get(k, True)}
    notes.assumed += [DEFAULT(key=key, value=x, meaning=why) for key, (x, why) in defaults.items()]
    return {key: Setting(value, f"Assumed: {why}.") for key, (value, why) in defaults.items()}


def drafted_scenario(
    exports: list[dict[str, Setting]],
    assumed: dict[str, Setting],
    overrides: Mapping[str, Any],
    folder: Path,
    notes: DraftNotes,
) -> str:
    """Return the file. The user's `overrides` replace the keys that were chosen or assumed."""
    if len(exports) == 1:
        chosen = {f"traffic.{key}": setting for key, setting in exports[0].items()}
    else:  # What the user set stands under `[traffic]`, as the default of every export.
        chosen = {
            f"traffic.exports.{number}.{key}": setting
            for number, keys in enumerate(exports, 1)
            for key, setting in keys.items()
            if f"traffic.{key}" not in overrides
        }
    chosen |= assumed
    for note in of_kind(notes.guessed, OTHER_WEEKEND):
        chosen["calendar.weekend"] = Setting(note.facts["days"], "Guessed from the loads.")
    written = {key: value for key, value in overrides.items() if not key.startswith("cells.")}
    whole = {key: value for key, value in written.items() if isinstance(value, dict)}
    values = {key: setting.value for key, setting in chosen.items()}
    keys = overridden({"cells": draft_files.FILES[1]}, whole)
    if len(exports) > 1:
        keys = overridden(keys, {"traffic.exports": [{} for _ in exports]})
    keys = overridden(overridden(keys, values), {k: written[k] for k in written if k not in whole})
    reasons = {key: setting.reason for key, setting in chosen.items()}
    reasons |= dict.fromkeys(written, "Given with --set.")
    return scenario_text(draft_files.with_paths_from(folder, keys), reasons, notes)


def scenario_text(keys: Mapping[str, Any], reasons: Mapping[str, str], notes: DraftNotes) -> str:
    """Return the file. `reasons` holds the comment of each dotted key that has one."""
    lines = _comment("Drafted by `cellease init`. Check this file and cells.csv, and edit both.")
    parts = {"Guessed": notes.guessed, "Assumed": notes.assumed, "To check": notes.warnings}
    for title, own in parts.items():
        if own:
            lines += ["#", f"# {title}", *(x for note in own for x in _comment(f"- {note}", "  "))]
    return "\n".join([*lines, "", *_table(keys, (), reasons)]) + "\n"


def _table(keys: Mapping[str, Any], path: tuple[str, ...], reasons: Mapping[str, str]) -> list[str]:
    tables = {name: value for name, value in keys.items() if isinstance(value, dict)}
    exports = keys.get("exports", ()) if path == ("traffic",) else ()
    values = {name: x for name, x in keys.items() if name not in tables and x is not exports}
    lines = ["", f"[{'.'.join(map(toml_key, path))}]"] if path and (values or not tables) else []
    lines += _values(values, path, reasons)
    for name, table in tables.items():
        lines += _table(table, (*path, name), reasons)
    for number, export in enumerate(exports, 1):
        own = (*path, "exports", str(number))
        lines += ["", "[[traffic.exports]]", *_values(export, own, reasons)]
    return lines


def _values(
    keys: Mapping[str, Any], path: tuple[str, ...], reasons: Mapping[str, str]
) -> list[str]:
    lines = []
    for name, value in keys.items():
        lines += _comment(reasons.get(".".join([*path, name]), ""))
        lines.append(f"{toml_key(name)} = {_value(value)}")
    return lines


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent=f"# {indent}")


def _value(value: Any) -> str:
    """Write a value for people to edit: a pattern without doubled backslashes, and short lines."""
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    if isinstance(value, list | tuple):
        items = list(map(_value, value))
        if len(line := ", ".join(items)) < _WIDTH:
            return f"[{line}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    return toml_value(value)
