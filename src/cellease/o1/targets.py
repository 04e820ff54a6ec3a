"""The keys of a targets file: where each node is, and how to log in to it."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from cellease.settings.value_types import Positive, Section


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
    cause: str
