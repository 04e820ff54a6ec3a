"""Turn a user's keys into settings, or into one plain sentence about each wrong key."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cellease.errors import InputError
from cellease.phrases import quoted, suggestion

Model = TypeVar("Model", bound=BaseModel)

_FILE_KEYS = ("cells", "traffic", "bids", "meters")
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
        table[last] = value
    return result


def _explain(kind: type[BaseModel], fault: ErrorDetails) -> str:
    key = ".".join(str(part) for part in fault["loc"])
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
