"""Turn a user's keys into settings, or into one plain sentence about each wrong key."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cellease.errors import InputError
from cellease.phrases import counted, quoted, suggestion
from cellease.settings.traffic_keys import TrafficFile

Model = TypeVar("Model", bound=BaseModel)

_FILE_KEYS = ("cells", "traffic", "bids", "meters", "contracts")
_ALTERNATIVES = {"price": "file", "file": "price", "share": "bids", "bids": "share"}


def validate(kind: type[Model], keys: Mapping[str, Any], origin: str) -> Model:
    """Check the keys of the file called `origin`."""
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        # A mistyped key also leaves the right one missing; the typo is the cause.
        faults = error.errors()
        unknown = [fault for fault in faults if fault["type"] == "extra_forbidden"]
        missing = [fault for fault in faults if fault["type"] == "missing"]
        others = [fault for fault in faults if fault not in unknown + missing]
        sentences = dict.fromkeys(_explain(kind, fault) for fault in (unknown or missing) + others)
        raise InputError("\n".join(f"{origin}: {line}" for line in sentences)) from None


def overridden(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return `keys` with each dotted key, such as `policy.macro_limit`, set anew."""
    result = dict(keys)
    for dotted, value in overrides.items():
        *path, last = (part.strip() for part in dotted.split("."))
        table = result
        for part in path:
            inner = table.get(part, {})
            if part == "exports":
                inner = _numbered_exports(inner or [], dotted)
            if part in _FILE_KEYS and not isinstance(inner, dict):
                inner = {"file": inner}
            if not isinstance(inner, dict):
                raise InputError(f"cannot set {dotted}: {part} is a value, not a table")
            table[part] = copy.copy(inner)
            table = table[part]
        if _ALTERNATIVES.get(last) in table:
            for replaced in (_ALTERNATIVES[last], "unit"):
                if ".".join([*path, replaced]) not in overrides:
                    table.pop(replaced, None)
        if path == ["traffic"]:
            _refuse_idle_default(table, last, value, overrides)
        table[last] = value
        if path[:2] == ["traffic", "exports"]:
            result["traffic"]["exports"] = list(result["traffic"]["exports"].values())
    return result


def _numbered_exports(exports: Any, dotted: str) -> dict[str, Any]:
    """Return the exports by their numbers, from 1, if `dotted` names one of them."""
    entries = exports if isinstance(exports, list | tuple) else []
    numbered = {str(n): x if isinstance(x, dict) else {"file": x} for n, x in enumerate(entries, 1)}
    if not any(f"{dotted}.".startswith(f"traffic.exports.{number}.") for number in numbered):
        raise InputError(
            f"cannot set {dotted}: the scenario has {counted(len(numbered), 'export')} under "
            "[[traffic.exports]]; name one by its number from 1, as in traffic.exports.1.unit"
        )
    return numbered


def _refuse_idle_default(
    traffic: dict[str, Any], key: str, value: Any, overrides: Mapping[str, Any]
) -> None:
    """Refuse a key of `[traffic]` that would change nothing, since exports state their own."""
    exports, field = traffic.get("exports"), TrafficFile.model_fields.get(key)
    if key == "file" or not (field and isinstance(exports, list | tuple)):
        return
    stated = {
        f"traffic.exports.{number}.{key}": entry[key]
        for number, entry in enumerate(exports, 1)
        if isinstance(entry, dict) and key in entry
    }
    others = [own for own in stated if stated[own] != value and own not in overrides]
    if others and (len(stated) == len(exports) or traffic.get(key, field.default) == value):
        raise InputError(
            f"cannot set traffic.{key}: it is only the default of the exports, and would change "
            f"none; set {' or '.join(others)} instead"
        )


def _explain(kind: type[BaseModel], fault: ErrorDetails) -> str:
    first = 1 if "exports" in fault["loc"] else 0  # Exports are counted from 1, as in `--set`.
    key = ".".join(str(x + first if isinstance(x, int) else x) for x in fault["loc"])
    match fault["type"]:
        case "extra_forbidden":
            return f"unknown key {quoted(key)}; {_nearest_key(kind, fault['loc'])}"
        case "missing":
            return f"{key} is required"
        case "value_error":
            cause = str(fault["ctx"]["error"])
            return f"{key}: {cause}" if key else cause
        case "model_type" | "dict_type":
            return f"{key} must be a table, written [{key}], not {quoted(fault['input'])}"
        case _:
            rule = fault["msg"].replace("Input should", "it must")
            return f"{key} is {quoted(fault['input'])}; {rule}"


def _nearest_key(section: type[BaseModel], location: tuple[int | str, ...]) -> str:
    """Suggest the key's right table if it only stands in the wrong one, or else a neighbour."""
    word = str(location[-1])
    homes = [key for key in all_keys(section) if key.split(".")[-1] == word]
    homes = [key for key in homes if ".exports." not in key]
    if len(homes) == 1:
        return f"did you mean {quoted(homes[0])}?"
    fields = section.model_fields
    for part in location[:-1]:
        if part in fields:
            fields = next(_sections(fields[str(part)].annotation)).model_fields
    return suggestion(word, [field.alias or name for name, field in fields.items()])


def all_keys(section: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Yield every key in and below a table, dotted."""
    for name, field in section.model_fields.items():
        yield prefix + (field.alias or name)
        for inner in _sections(field.annotation):
            table = f"{name}.NAME" if name in ("types", "nodes") else name
            yield from all_keys(inner, f"{prefix}{table}.")


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
