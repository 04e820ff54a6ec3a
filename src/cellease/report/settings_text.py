"""Write settings as a user would type them in a scenario: in TOML."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_LONGEST_VALUE = 300


def setting_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted key and its value. A very long value is cut short."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from setting_lines(value, f"{prefix}{_key(key)}.")
        elif value != []:
            is_one_file = key == "file" and isinstance(value, list) and len(value) == 1
            text = toml_value(value[0] if is_one_file else value)
            if len(text) > _LONGEST_VALUE:
                text = text[:_LONGEST_VALUE] + "..."
            yield prefix + _key(key), text


def toml_value(value: Any) -> str:
    """Write a JSON value on one line. TOML spells texts, numbers and booleans as JSON does."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", r"\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
