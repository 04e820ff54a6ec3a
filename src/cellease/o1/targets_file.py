"""Read where each node is, and how to log in to it. No message repeats what may be a secret."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from cellease.errors import InputError
from cellease.inputs.scenario_file import read_keys
from cellease.model.managed_objects import NodeName, parse_node_name
from cellease.notes import Note, NoteKind
from cellease.settings.validation import validate
from cellease.settings.value_types import Positive, Section

NO_TARGET = NoteKind(
    "{file}: has no [nodes.ID] table for {nodes:listed}, and there is no default target"
)
SEVERAL_TARGETS = NoteKind(
    "{file}: {node:quoted} may be any of {tables:listed}; "
    "name its SubNetwork in the cell list, or add [nodes.{id}]"
)
TARGET_FITS_SEVERAL = NoteKind(
    "{file}: nodes.{table} is ambiguous, since it fits {nodes:listed}; "
    'give each its own table, such as [nodes."{fullest}"]'
)
UNUSABLE_TARGET = NoteKind("{error}")


class LoginSettings(Section):
    """How to log in. The `[login]` table holds what all nodes share."""

    port: Annotated[int, Field(ge=1, le=65_535)] = 830
    username: str | None = None
    key_file: Path | None = None
    password_env: str | None = None  # the variable that holds the password, or the key's passphrase
    known_hosts: Path = Path("~/.ssh/known_hosts")
    verify_host_key: bool = True
    timeout_seconds: Annotated[Positive, Field(le=3600)] = 30.0


class Target(LoginSettings):
    """One `[nodes.ID]` table."""

    host: Annotated[str, Field(min_length=1)]


class Targets(Section):
    """A whole targets file."""

    login: LoginSettings = Field(default_factory=LoginSettings)
    nodes: dict[str, Target]


class Endpoint(NamedTuple):
    """A node's table, with missing keys taken from `[login]`."""

    table: str
    target: Target
    may_send_password: bool  # not if the variable was named for another key than the node's


class NoEndpoint(NamedTuple):
    """Why a node cannot be contacted."""

    kind: Literal["missing", "ambiguous", "unusable"]
    cause: Note


Endpoints = dict[NodeName, Endpoint | NoEndpoint]


class TargetsFile:
    """The nodes' tables. A fault in one table concerns that node only."""

    def __init__(self, path: Path) -> None:
        keys = read_keys(path)
        self._path, self._tables = path, keys.get("nodes", {})
        if "nodes" in keys and isinstance(self._tables, dict):
            keys["nodes"] = {}
        self._shared = validate(Targets, keys, str(path)).login.model_dump(exclude_unset=True)
        self._by_id: dict[str, list[tuple[NodeName, str]]] = {}
        for table in self._tables:
            name = parse_node_name(table)
            self._by_id.setdefault(name.id, []).append((name, table))

    def locate(self, nodes: Iterable[NodeName]) -> Endpoints:
        """Return each node's endpoint. Nodes of different SubNetworks never share one."""
        located: Endpoints = {}
        users: dict[str, list[NodeName]] = {}
        for node in sorted(set(nodes)):
            match self._tables_for(node):
                case []:
                    located[node] = NoEndpoint("missing", self.no_table_for([node]))
                case [table]:
                    users.setdefault(table, []).append(node)
                case tables:
                    cause = SEVERAL_TARGETS(file=self._path, node=node, tables=tables, id=node.id)
                    located[node] = NoEndpoint("ambiguous", cause)
        for table, names in users.items():
            located |= dict.fromkeys(names, self._endpoint(table, names))
        return located

    def no_table_for(self, nodes: Sequence[NodeName]) -> Note:
        """Say that these nodes have no table. Name each by its id, if that id is unique."""
        names = dict.fromkeys(str(node) if node.id in self._by_id else node.id for node in nodes)
        return NO_TARGET(file=self._path, nodes=list(names))

    def _tables_for(self, node: NodeName) -> list[str]:
        """Return the `[nodes]` tables whose names match the longest end of a node's name.

        If none matches, return the tables whose names are longer and end with the node's name.
        """
        tables = self._by_id.get(node.id, [])
        if ends := [name for name, _ in tables if node.ends_with(name)]:
            fullest = max(ends, key=lambda name: len(name.subnetworks))
            return [table for name, table in tables if name == fullest]
        return [table for name, table in tables if name.ends_with(node)]

    def _endpoint(self, table: str, names: list[NodeName]) -> Endpoint | NoEndpoint:
        fullest = max(names, key=lambda name: len(name.subnetworks))
        if not all(fullest.ends_with(name) for name in names):
            cause = TARGET_FITS_SEVERAL(file=self._path, table=table, nodes=names, fullest=fullest)
            return NoEndpoint("ambiguous", cause)
        try:
            alone = validate(Targets, {"nodes": {table: self._tables[table]}}, str(self._path))
            own = alone.nodes[table].model_dump(exclude_unset=True)
            target = self._checked(Target(**self._shared | own), table)
        except InputError as error:
            return NoEndpoint("unusable", UNUSABLE_TARGET(error=str(error).replace("\n", "; ")))
        has_another_key = "key_file" in own and "key_file" in self._shared
        return Endpoint(table, target, "password_env" in own or not has_another_key)

    def _checked(self, target: Target, table: str) -> Target:
        place = f"{self._path}: nodes.{table}"
        if not (target.username and (target.key_file or target.password_env)):
            raise InputError(f"{place} needs a username, and a key_file or a password_env")
        if target.password_env and not os.environ.get(target.password_env):
            raise InputError(
                f"{place}: the environment variable that password_env names is not set"
            )
        hosts = target.verify_host_key and target.known_hosts
        given = {"key_file": target.key_file, "known_hosts": hosts}
        folder = self._path.parent
        files = {key: folder / file.expanduser() for key, file in given.items() if file}
        for key, file in files.items():
            if not os.access(file, os.R_OK):
                raise InputError(f"{place}: the file that {key} names cannot be read")
        return target.model_copy(update=files)
