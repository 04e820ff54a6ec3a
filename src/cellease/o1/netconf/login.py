"""Log in to a node over SSH."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from threading import Timer
from typing import Any

import paramiko
from ncclient import manager, transport
from ncclient.operations import RaiseMode

from cellease.model.managed_objects import NodeName
from cellease.notes import Note, NoteKind
from cellease.o1.netconf.known_hosts import HostKey, KnownHosts
from cellease.o1.netconf.node import Node, NodeError, plain_errors
from cellease.o1.targets_file import Endpoint, Endpoints, Target

NODE_FAILED = NoteKind("{error}")
NO_USABLE_KEY = NoteKind(
    "the key_file of nodes.{table} holds no private key that can be used, or password_env does "
    "not give its passphrase"
)


@dataclass(frozen=True, eq=False)
class Login:
    """All that is needed to log in to one node."""

    target: Target
    key: paramiko.PKey | None = field(repr=False)
    password: str | None = field(repr=False)  # never a key's passphrase
    host_keys: list[HostKey]
    revoked: set[bytes]


def read_logins(endpoints: Endpoints) -> dict[NodeName, Login | Note]:
    """Return each node's login, or why it has none. Nodes with the same table share a login.

    Each file is read once, however many nodes share it.
    """
    known_hosts, read_key = cache(KnownHosts), cache(_read_key)

    @cache
    def login_to(table: str, target: Target, may_send_password: bool) -> Login | Note:
        key, secret = None, os.environ.get(target.password_env or "")
        password = secret if may_send_password else None
        if target.key_file and not (key := read_key(target.key_file, None)):
            key, password = read_key(target.key_file, secret), None
            if not key:
                return NO_USABLE_KEY(table=table)
        if not target.verify_host_key:
            return Login(target, key, password, [], set())
        try:
            with plain_errors(f"{target.known_hosts} cannot be read"):
                known = known_hosts(target.known_hosts)
        except NodeError as error:
            return NODE_FAILED(error=str(error))
        return Login(target, key, password, known.keys_of(target.host, target.port), known.revoked)

    return {n: login_to(*x) if isinstance(x, Endpoint) else x.cause for n, x in endpoints.items()}


def _read_key(path: Path, passphrase: str | None) -> paramiko.PKey | None:
    secret: Any = passphrase and passphrase.encode(errors="surrogateescape")  # Bytes, in fact.
    try:
        return paramiko.PKey.from_path(path, secret)
    except Exception:  # Each key format and each fault has an exception of its own.
        return None


class _HostKeyAlgorithms:
    """Stands in for ncclient's known hosts, so that it asks a node for a key type that we know."""

    def __init__(self, known: list[HostKey]) -> None:
        self._types = {key.type for key in known}

    def lookup(self, _: str) -> dict[str, None]:
        """Return all algorithms, and first those for which the node's key is known."""

        def is_unknown(algorithm: str) -> bool:
            return ("ssh-rsa" if algorithm.startswith("rsa-") else algorithm) not in self._types

        supported = paramiko.Transport._preferred_keys  # type: ignore[attr-defined]
        return dict.fromkeys(sorted(supported, key=is_unknown))


class _Session(transport.SSHSession):  # type: ignore[misc]
    """Checks the host key and authenticates from a `Login`, where ncclient would read files."""

    def __init__(self, handler: Any, login: Login) -> None:
        super().__init__(handler)
        self._login, self._host_keys = login, _HostKeyAlgorithms(login.host_keys)
        self.was_checked = False

    def _auth(self, username: str, *_: object) -> None:
        login = self._login
        if login.target.verify_host_key:
            self._verify(self.transport.get_remote_server_key())
        self.was_checked = True
        if login.key:
            with suppress(paramiko.AuthenticationException):
                self.transport.auth_publickey(username, login.key)
        if login.password and not self.transport.is_authenticated():
            self.transport.auth_password(username, login.password)
        if not self.transport.is_authenticated():
            raise paramiko.AuthenticationException("it does not accept the key")

    def _verify(self, key: paramiko.PKey) -> None:
        login, its_key = self._login, f"its host key {key.fingerprint}"
        if key.asbytes() in login.revoked:
            raise NodeError(f"{its_key} is revoked in {login.target.known_hosts}")
        if key.asbytes() not in [known.blob for known in login.host_keys]:
            raise NodeError(f"{its_key} is not the one in {login.target.known_hosts}")


@contextmanager
def connected(login: Login) -> Iterator[Node]:
    """Log in within the target's time-out, which then holds for each request."""
    target = login.target
    handler, seconds = manager.make_device_handler(None), target.timeout_seconds
    session, deadline = _Session(handler, login), time.monotonic() + seconds
    with ExitStack() as stack:
        with plain_errors(f"cannot log in to {target.host}:{target.port}"):
            address = target.host, target.port
            line = stack.enter_context(socket.create_connection(address, seconds))
            stack.callback(lambda: session.transport and session.close())
            # SSH has longer time-outs of its own, which cutting the line overrules.
            watchdog = Timer(deadline - time.monotonic(), _cut, [line])
            watchdog.start()
            try:
                session.connect(
                    *address,
                    timeout=seconds,
                    username=target.username,
                    hostkey_verify=False,  # `_Session` does it.
                    # Should ncclient ever bypass `_Session`, it has nothing to log in with.
                    allow_agent=False,
                    look_for_keys=False,
                    sock=line,
                )
            except Exception:
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"no answer in {seconds:g} s") from None
                raise
            finally:
                watchdog.cancel()
            if not session.was_checked:
                raise NodeError("this version of ncclient did not let the host key be checked")
        netconf = manager.Manager(session, handler, seconds, raise_mode=RaiseMode.ERRORS)
        yield Node(netconf)
        with suppress(NodeError), plain_errors():
            netconf.close_session()


def _cut(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)
