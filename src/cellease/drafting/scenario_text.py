"""Write a scenario as TOML, with a comment on each setting."""

import textwrap
from collections.abc import Mapping
from typing import Any

from cellease.drafting.draft_cell import Notes
from cellease.settings.toml_text import toml_key, toml_value

_WIDTH = 100


def scenario_text(keys: Mapping[str, Any], reasons: Mapping[str, str], notes: Notes) -> str:
    """Return the file. `reasons` holds the comment of each dotted key that has one."""
    lines = _comment("Drafted by `cellease init`. Check this file and cells.csv, and edit both.")
    parts = {"Guessed": notes.guessed, "Assumed": notes.assumed, "To check": notes.warnings}
    for title, sentences in parts.items():
        if not sentences:
            continue
        lines += ["#", f"# {title}"]
        lines += [line for text in sentences for line in _comment(f"- {text}", "  ")]
    return "\n".join([*lines, "", *_table(keys, (), reasons)]) + "\n"


def _table(keys: Mapping[str, Any], path: tuple[str, ...], reasons: Mapping[str, str]) -> list[str]:
    tables = {name: value for name, value in keys.items() if isinstance(value, dict)}
    values = {name: value for name, value in keys.items() if name not in tables}
    lines = ["", f"[{'.'.join(map(toml_key, path))}]"] if path and (values or not tables) else []
    for name, value in values.items():
        lines += _comment(reasons.get(".".join([*path, name]), ""))
        lines.append(f"{toml_key(name)} = {_value(value)}")
    for name, table in tables.items():
        lines += _table(table, (*path, name), reasons)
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
