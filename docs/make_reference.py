"""Write the reference of commands, scenario keys and Python names from the code: `make docs`."""

import inspect
import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import griffe
from pydantic import BaseModel
from typer import Context
from typer.main import get_command

import cellease
from cellease.cli import app
from cellease.settings.scenario_keys import Settings
from cellease.settings.value_types import Section

FOLDER = Path(__file__).parent / "reference"
MARK = "<!-- The rest is written by docs/make_reference.py. -->"
_MADE_BY_USERS = "Environment", "Scenario"
_PROPERTY = property | cached_property
_SOURCE = griffe.load("cellease", search_paths=[Path(cellease.__file__).parents[1]])


def pages() -> dict[Path, str]:
    """Return each page's own introduction, followed by what the code says."""
    parts = {"commands": _commands(), "scenario": _keys(), "python": _names()}
    texts = {FOLDER / f"{name}.md": "\n".join(lines) for name, lines in parts.items()}
    return {
        path: f"{path.read_text().partition(MARK)[0]}{MARK}\n{text}\n"
        for path, text in texts.items()
    }


def _commands() -> Iterator[str]:
    yield ""
    for name, command in _leaves(get_command(app)):
        usage = " ".join(_spelt(flag) for flag in command.params if flag.required)
        yield f"- `cellease {name} {usage}`: {command.help.splitlines()[0]}"


def _leaves(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _leaves(command, f"{name} ")
        else:
            yield prefix + name, command


def _spelt(flag: Any) -> str:
    if not flag.opts[0].startswith("-"):
        return flag.metavar
    return str(flag.get_help_record(Context(get_command(app)))[0]).replace("<", "").replace(">", "")


def _keys() -> Iterator[str]:
    for section in dict.fromkeys(_sections(Settings)):
        source, lines = _SOURCE.modules_collection[f"{section.__module__}.{section.__name__}"], []
        for name, field in section.model_fields.items():
            if name in source.members and source[name].docstring:
                default = field.default
                shown = (
                    f" = {json.dumps(default)}" if isinstance(default, int | float | str) else ""
                )
                others = [f'`"{x}"`' for x in _choices(field.annotation) if x != default]
                choices = f" {'Or' if shown else 'One of'} {', '.join(others)}." if others else ""
                meaning = source[name].docstring.value
                lines.append(f"- `{field.alias or name}{shown}`: {meaning}{choices}")
        if lines:
            yield f"\n## {source.docstring.value.removesuffix('.')}\n"
            yield from lines


def _sections(kind: Any) -> Iterator[type[BaseModel]]:
    """Yield the tables that a type holds, each after the tables whose keys it also takes."""
    if isinstance(kind, type) and issubclass(kind, Section):
        yield from (
            x for x in reversed(kind.__mro__) if issubclass(x, Section) and x is not Section
        )
        for field in kind.model_fields.values():
            yield from _sections(field.annotation)
    for inner in get_args(kind):
        yield from _sections(inner)


def _choices(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for inner in get_args(kind) for choice in _choices(inner)]


def _names() -> Iterator[str]:
    """Yield the functions, and then the classes with their own public members."""
    names = sorted(set(cellease.__all__) - {"__version__"})
    things = {name: getattr(cellease, name) for name in names}
    yield "\n## Functions\n"
    yield from (_entry(name, x) for name, x in things.items() if inspect.isfunction(x))
    yield "\n## Classes\n"
    for name, kind in things.items():
        if inspect.isclass(kind):
            yield _entry(name, kind)
            members = {key: x for key, x in vars(kind).items() if not key.startswith("_")}
            if attributes := [f"`{key}`" for key, x in members.items() if isinstance(x, _PROPERTY)]:
                yield f"    - Attributes: {', '.join(attributes)}"
            yield from (f"    {_entry(k, x)}" for k, x in members.items() if inspect.isfunction(x))


def _entry(name: str, thing: Any) -> str:
    """Return a name, the arguments and their defaults if users call it, and its first sentence."""
    if inspect.isfunction(thing) or name in _MADE_BY_USERS:
        parameters = inspect.signature(thing).parameters.values()
        bare = [x.replace(annotation=x.empty) for x in parameters if x.name != "self"]
        name += str(inspect.Signature(bare))
    return f"- `{name}`: {thing.__doc__.splitlines()[0]}"


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content)
