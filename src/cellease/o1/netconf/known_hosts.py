"""OpenSSH's known_hosts file, read in one pass.

Paramiko's reader takes quadratic time, raises on a line with a marker, and knows no wildcards.
"""

import hmac
import re
from base64 import b64decode
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple


class HostKey(NamedTuple):
    """A public key, as SSH sends it."""

    type: str
    blob: bytes


class KnownHosts:
    """The keys of a file. As in OpenSSH, a line that cannot be read is passed over."""

    def __init__(self, path: Path) -> None:
        self.revoked: set[bytes] = set()
        self._plain: dict[str, list[HostKey]] = {}
        self._hashed: list[tuple[bytes, bytes, HostKey]] = []
        self._patterns: list[tuple[list[str], HostKey]] = []
        for line in path.read_text("utf-8-sig", "replace").splitlines():
            with suppress(ValueError):
                self._add(line.split())

    def keys_of(self, host: str, port: int) -> list[HostKey]:
        """Return the keys listed for a host and port, or else for the host alone."""
        with_port = [] if port == 22 else self._lookup(f"[{host}]:{port}")
        return with_port or self._lookup(host)

    def _add(self, words: list[str]) -> None:
        marker = words.pop(0) if words and words[0].startswith("@") else ""
        hosts, key_type, text = words[:3]
        key = HostKey(key_type, b64decode(text, validate=True))
        if marker == "@revoked":
            self.revoked.add(key.blob)
        elif marker or hosts.startswith("#"):
            return  # A certificate authority's key is no host's key.
        elif hosts.startswith("|1|"):
            salt, digest = map(b64decode, hosts[3:].split("|"))
            self._hashed.append((salt, digest, key))
        elif re.search(r"[*?!]", hosts):
            self._patterns.append((hosts.lower().replace("[", "[[]").split(","), key))
        else:
            for name in hosts.lower().split(","):
                self._plain.setdefault(name, []).append(key)

    def _lookup(self, name: str) -> list[HostKey]:
        spellings, name = {name.encode(), name.lower().encode()}, name.lower()
        hashed = [
            key
            for spelling in spellings
            for salt, digest, key in self._hashed
            if hmac.digest(salt, spelling, "sha1") == digest
        ]
        matched = [key for patterns, key in self._patterns if _matches(name, patterns)]
        return [*self._plain.get(name, []), *hashed, *matched]


def _matches(name: str, patterns: list[str]) -> bool:
    """Say whether a name fits a pattern, and none that starts with `!`."""
    fitting = [pattern for pattern in patterns if fnmatchcase(name, pattern.removeprefix("!"))]
    return bool(fitting) and not any(pattern.startswith("!") for pattern in fitting)
