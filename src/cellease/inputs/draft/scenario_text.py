"""Write a scenario as TOML, with a comment on each setting."""

import json
import re
import textwrap
from collections.abc import Mapping
from datetime import date, time
from typing import Any

from cellease.inputs.draft.cell import Notes

_WIDTH = 100


def scenario_text(keys: Mapping[str, Any], reasons: Mapping[str, str], notes: Notes) -> str:
    """Return the file. `reasons` holds the comment of each dotted key that has one."""
    lines = _comment("Drafted by `cellease init`. Check this file and cells.csv, and edit both.")
    for title, sentences in (("Guessed", notes.guessed), ("Assumed", notes.assumed)):
        lines += ["#", f"# {title}"]
        lines += [line for text in sentences for line in _comment(f"- {text}", "  ")]
    return "\n".join([*lines, "", *_table(keys, (), reasons)]) + "\n"


def _table(keys: Mapping[str, Any], path: tuple[str, ...], reasons: Mapping[str, str]) -> list[str]:
    tables = {name: value for name, value in keys.items() if isinstance(value, dict)}
    values = {name: value for name, value in keys.items() if name not in tables}
    lines = ["", f"[{'.'.join(map(_key, path))}]"] if path and (values or not tables) else []
    for name, value in values.items():
        lines += _comment(reasons.get(".".join([*path, name]), ""))
        lines.append(f"{_key(name)} = {_value(value)}")
    for name, table in tables.items():
        lines += _table(table, (*path, name), reasons)
    return lines


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent=f"# {indent}")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    if isinstance(value, list | tuple):
        items = list(map(_value, value))
        if len(line := ", ".join(items)) < _WIDTH:
            return f"[{line}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
