"""List a scenario's settings for a page, each with its dotted key."""

from collections.abc import Iterator, Mapping
from typing import Any

from cellease.settings.toml_text import toml_key, toml_value

_LONGEST_VALUE = 300


def setting_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted key and its value. A very long value is cut short."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from setting_lines(value, f"{prefix}{toml_key(key)}.")
        elif value != []:
            is_one_file = key == "file" and isinstance(value, list) and len(value) == 1
            text = toml_value(value[0] if is_one_file else value)
            if len(text) > _LONGEST_VALUE:
                text = text[:_LONGEST_VALUE] + "..."
            yield prefix + toml_key(key), text
