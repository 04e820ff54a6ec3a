"""Read a targets file."""

import os
from collections.abc import Iterable
from pathlib import Path

from cellease.errors import InputError
from cellease.files.scenario import read_keys
from cellease.model.phrases import listed
from cellease.model.targets import Target, Targets
from cellease.model.validation import validate


def read_targets(path: Path, nodes: Iterable[str]) -> dict[str, Target]:
    """Return a whole login for each of these nodes. No message repeats what may be a secret."""
    targets, wanted = validate(Targets, read_keys(path), str(path)), sorted(set(nodes))
    if unknown := [node for node in wanted if node not in targets.nodes]:
        raise InputError(
            f"{path}: has no [nodes.ID] table for {listed(unknown)}, and there is no default target"
        )
    shared = targets.login.model_dump(exclude_unset=True)
    return {
        node: _checked(Target(**shared | own.model_dump(exclude_unset=True)), path, node)
        for node in wanted
        for own in [targets.nodes[node]]
    }


def _checked(target: Target, path: Path, node: str) -> Target:
    place = f"{path}: nodes.{node}"
    if not (target.username and (target.key_file or target.password_env)):
        raise InputError(f"{place} needs a username, and a key_file or a password_env")
    if target.password_env and not os.environ.get(target.password_env):
        raise InputError(f"{place}: the environment variable that password_env names is not set")
    given = {
        "key_file": target.key_file,
        "known_hosts": target.verify_host_key and target.known_hosts,
    }
    files = {key: path.parent / file.expanduser() for key, file in given.items() if file}
    for key, file in files.items():
        if not os.access(file, os.R_OK):
            raise InputError(f"{place}: the file that {key} names cannot be read")
    return target.model_copy(update=files)
