"""Write keys and values as a user would type them in a scenario."""

import json
import re
from collections.abc import Mapping
from datetime import date, time
from typing import Any


def toml_key(key: str) -> str:
    """Write one part of a key, in quotes if it needs them."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    """Write a value on one line. TOML spells texts, whole numbers and booleans as JSON does."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", r"\u007f")
