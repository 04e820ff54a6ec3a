"""The kinds of value that a key of a TOML file may hold."""

import os
import re
from datetime import date, datetime, time
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cellease.phrases import quoted, suggestion

LARGEST_NUMBER = 1e12


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"it must be a number, not {str(value).lower()}")
    return value


def _known_zone(name: str) -> str:
    try:
        if name in ("localtime", "Factory") or name.startswith(("posix", "right")):
            raise KeyError(name)
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, ["UTC", "Europe/London", *sorted(available_timezones())])
        raise ValueError(f"unknown time zone {quoted(name)}; {hint}") from None
    return name


def _source_list(given: object) -> object:
    """Make a tuple of paths, globs or frames from one of them or several."""
    sources = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not sources or not all(
        isinstance(source, str | os.PathLike) or hasattr(type(source), "columns")
        for source in sources
    ):
        raise ValueError("it must be a path, a glob, a list of them, or a data frame")
    if any(isinstance(source, str) and not source.strip() for source in sources):
        raise ValueError("the path is empty")
    return tuple(os.fspath(s) if isinstance(s, os.PathLike) else s for s in sources)


def _name_list(given: object) -> object:
    names = given if isinstance(given, list | tuple) else [given]
    return None if given is None else tuple(str(n) if type(n) is int else n for n in names)


def _one_or_several(given: object) -> object:
    """Keep one name as it is, and make a tuple of several."""
    if not isinstance(given, list | tuple):
        return given
    if not given or not all(isinstance(name, str) for name in given):
        raise ValueError("it must be a column's name, or a list of names")
    return given[0] if len(given) == 1 else tuple(given)


def _wanted_values(given: object) -> object:
    """Make a tuple of texts from one value of a `where` table, or from a list of them."""
    values = given if isinstance(given, list | tuple) else [given]
    if not values or not all(isinstance(value, str | int | float | date) for value in values):
        raise ValueError("it must be a text, a number, or a list of them")
    return tuple(str(value).lower() if isinstance(value, bool) else str(value) for value in values)


def names_in(columns: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """Return the names that a key of one or several columns holds."""
    return (columns,) if isinstance(columns, str) else columns or ()


def _moment(given: object) -> object:
    """Take a time of day, a date or both, as TOML has them or as ISO text."""
    if given is None or isinstance(given, time | date):
        return given
    text = re.sub(r"^(\d):", r"0\1:", str(given).strip())
    text = re.sub(r"^24:00", "00:00", text)
    kind = time if text[2:3] == ":" else date if len(text) == 10 else datetime
    try:
        return kind.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f"{quoted(given)} is not like 07:30, 2025-12-24 or 2025-12-24T18:00"
        ) from None


def _as_table(given: object) -> object:
    """Let `traffic = "x.csv"` stand for `[traffic]` with `file = "x.csv"`."""
    return given if isinstance(given, dict | BaseModel | None) else {"file": given}


Number = Annotated[
    float,
    BeforeValidator(_not_a_flag),
    Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER),
]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Minutes = Annotated[Amount, Field(le=366 * 1440)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Sources = Annotated[tuple[Any, ...], BeforeValidator(_source_list)]
Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=1)]
Names = Annotated[tuple[str, ...] | None, BeforeValidator(_name_list)]
Columns = Annotated[str | tuple[str, ...] | None, BeforeValidator(_one_or_several)]
WantedValues = Annotated[tuple[str, ...], BeforeValidator(_wanted_values)]
Moment = Annotated[Any, BeforeValidator(_moment)]
FileOrTable = BeforeValidator(_as_table)


class Section(BaseModel):
    """A table of keys. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def without_sources(self) -> Self:
        """Return a copy that names no file and holds no frame."""
        inner: dict[str, object] = {
            key: x.without_sources() for key, x in self if isinstance(x, Section)
        }
        if exports := getattr(self, "exports", None):
            inner["exports"] = tuple(export.without_sources() for export in exports)
        return self.model_copy(update=inner | ({"file": ()} if hasattr(self, "file") else {}))
