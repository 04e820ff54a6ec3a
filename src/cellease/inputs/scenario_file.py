"""Read a scenario file, and the values given to `--set`."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellease.errors import InputError, warn
from cellease.settings.scenario_keys import Settings
from cellease.settings.validation import overridden, validate
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.formats.text import read_text

MAX_BYTES = 4 << 20

_PASTED_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*)|[\xa0\u202f]""")


def read_settings(path: Path, overrides: Mapping[str, Any]) -> Settings:
    """Return the settings of a scenario file, with some changed."""
    return validate(Settings, overridden(read_keys(path), overrides), str(path))


def read_keys(path: Path) -> dict[str, Any]:
    """Return the keys of a TOML file."""
    findings = Findings(str(path))
    text = read_text(Source(str(path), path), findings, MAX_BYTES)
    warn(findings.warnings, stacklevel=4)
    try:
        return tomllib.loads(_PASTED_SPACE.sub(_plain_space, re.sub(r"\r(?!\n)", "\n", text)))
    except tomllib.TOMLDecodeError as error:
        hint = "; in a Windows path write / for \\" if "\\" in text else ""
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or holds too long a number") from None


def _plain_space(found: re.Match[str]) -> str:
    """Turn a web page's no-break space into a space, except in a string or a comment."""
    return found[1] or " "


def read_value(text: str) -> Any:
    """Read `0.8`, `false` or `[1, 2]` as TOML would, and anything else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()
