"""A NETCONF session with one node."""

import logging
import os
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from threading import Timer
from typing import Any

import paramiko
from ncclient import NCClientError, manager, transport
from ncclient.operations import RaiseMode, RPCError

from cellease.model.controls import Control
from cellease.model.targets import Target
from cellease.o1 import payloads

_LOCK_TRIES, _LOCK_PAUSE_SECONDS = 4, 0.3

for _library in ("ncclient", "paramiko"):  # Else they print a traceback for each dead node.
    logging.getLogger(_library).addHandler(logging.NullHandler())


class NodeError(Exception):
    """The node could not be reached, or stopped answering."""


class RefusedError(NodeError):
    """The node answered, and said no."""


class Node:
    """An open session."""

    def __init__(self, session: Any) -> None:
        self._session = session
        self._store = "candidate" if ":candidate" in session.server_capabilities else "running"

    def read(self, controls: Sequence[Control]) -> list[str | None]:
        """Return each control's running value: empty if not set, None if there is no object."""
        defaults = self._session.server_capabilities
        modes = ":with-defaults" in defaults and defaults[":with-defaults"].parameters.values()
        every = "report-all" if "report-all" in ",".join(modes or ()).split(",") else None
        with _plain_errors():
            reply = self._session.get_config("running", payloads.subtree_filter(controls), every)
        return [payloads.read_word(reply.data_ele, control) for control in controls]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep others from editing. If the session is lost, the node lets go by itself."""
        stores = dict.fromkeys(["running", self._store])
        for store in stores:
            self._lock(store)
        yield
        with suppress(NodeError), _plain_errors():
            for store in reversed(stores):
                self._session.unlock(store)

    def set(self, control: Control, word: str) -> None:
        """Edit and commit, or else leave nothing behind in the candidate."""
        with _plain_errors():
            try:
                change = payloads.config(control, word)
                self._session.edit_config(change, target=self._store, default_operation="none")
                if self._store == "candidate":
                    self._session.commit()
            except RPCError:
                if self._store == "candidate":
                    with _plain_errors(refusal=NodeError):  # The next commit would carry it.
                        self._session.discard_changes()
                raise

    def _lock(self, store: str) -> None:
        for _ in range(_LOCK_TRIES - 1):
            with suppress(RefusedError), _plain_errors():
                self._session.lock(store)
                return
            time.sleep(_LOCK_PAUSE_SECONDS)
        with _plain_errors(f"the {store} datastore cannot be locked"):
            self._session.lock(store)


class _Session(transport.SSHSession):  # type: ignore[misc]
    def load_known_hosts(self, filename: str | None = None) -> None:
        """Know no host, so that each key is put to the target's own file instead."""


@contextmanager
def connected(target: Target) -> Iterator[Node]:
    """Log in within the target's time-out, which then holds for each request."""
    handler, seconds = manager.make_device_handler(None), target.timeout_seconds
    session, deadline = _Session(handler), time.monotonic() + seconds

    def is_known(*_: str) -> bool:
        name = target.host if target.port == 22 else f"[{target.host}]:{target.port}"
        known = paramiko.HostKeys(str(target.known_hosts))
        key = session.transport.get_remote_server_key()
        if known.check(name, key) or (not known.lookup(name) and known.check(target.host, key)):
            return True
        raise NodeError(f"its host key {key.fingerprint} is not the one in {target.known_hosts}")

    with ExitStack() as stack:
        with _plain_errors(f"cannot log in to {target.host}:{target.port}"):
            line = stack.enter_context(
                socket.create_connection((target.host, target.port), seconds)
            )
            stack.callback(lambda: session.transport and session.close())
            # SSH has longer time-outs of its own, which cutting the line overrules.
            watchdog = Timer(deadline - time.monotonic(), _cut, [line])
            watchdog.start()
            try:
                session.connect(
                    target.host,
                    target.port,
                    timeout=seconds,
                    unknown_host_cb=is_known,
                    username=target.username,
                    password=os.environ.get(target.password_env or ""),
                    key_filename=target.key_file and str(target.key_file),
                    allow_agent=False,
                    look_for_keys=False,
                    hostkey_verify=target.verify_host_key,
                    sock=line,
                )
            except Exception:
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"no answer in {seconds:g} s") from None
                raise
            finally:
                watchdog.cancel()
        netconf = manager.Manager(session, handler, seconds, raise_mode=RaiseMode.ERRORS)
        yield Node(netconf)
        with suppress(NodeError), _plain_errors():
            netconf.close_session()


def _cut(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)


@contextmanager
def _plain_errors(doing: str = "", refusal: type[NodeError] = RefusedError) -> Iterator[None]:
    try:
        yield
    except RPCError as error:
        causes = (f"{e.message or ''} ({e.tag})".strip() for e in error.errlist or [error])
        raise refusal(f"{doing or 'refused'}: {'; '.join(dict.fromkeys(causes))}") from None
    except (
        NCClientError,
        paramiko.SSHException,
        OSError,
        EOFError,
        SyntaxError,
        ValueError,
    ) as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise NodeError(f"{doing or 'the connection was lost'}: {cause}") from None
