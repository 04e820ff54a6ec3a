"""A NETCONF session with one node, and what can go wrong with it."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import paramiko
from ncclient import NCClientError
from ncclient.operations import RPCError

from cellease.model.managed_objects import Control
from cellease.o1.netconf import payloads
from cellease.o1.netconf.payloads import Reading

for _library in ("ncclient", "paramiko"):  # Else they print a traceback for each dead node.
    logging.getLogger(_library).addHandler(logging.NullHandler())

_FAILURES = NCClientError, paramiko.SSHException, OSError, EOFError, SyntaxError, ValueError
_LOCK_TRIES, _LOCK_PAUSE_SECONDS = 4, 0.3


class NodeError(Exception):
    """The node could not be reached, or stopped answering."""


class RefusedError(NodeError):
    """The node answered, and said no."""


@contextmanager
def plain_errors(doing: str = "", refusal: type[NodeError] = RefusedError) -> Iterator[None]:
    """Turn the libraries' exceptions into these two."""
    try:
        yield
    except RPCError as error:
        causes = (f"{e.message or ''} ({e.tag})".strip() for e in error.errlist or [error])
        raise refusal(f"{doing or 'refused'}: {'; '.join(dict.fromkeys(causes))}") from None
    except _FAILURES as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise NodeError(f"{doing or 'the connection was lost'}: {cause}") from None


class Node:
    """An open session."""

    def __init__(self, session: Any) -> None:
        self._session, self._offers = session, session.server_capabilities
        self._store = "candidate" if ":candidate" in self._offers else "running"

    @property
    def saved_stores(self) -> list[str]:
        """The datastores, such as startup, from which a restart could bring an old value back."""
        stores = ["startup"] if ":startup" in self._offers else []
        if ":candidate" in self._offers and ":writable-running" in self._offers:
            stores.append("candidate")
        return stores

    def requests(self, controls: Sequence[Control], store: str) -> list[str | None]:
        """Return each control leaf's value in a datastore; None where the object does not exist."""
        offers = self._offers
        modes = ":with-defaults" in offers and offers[":with-defaults"].parameters.values()
        every = "report-all" if "report-all" in ",".join(modes or ()).split(",") else None
        with plain_errors():
            reply = self._session.get_config(store, payloads.subtree_filter(controls), every)
        return [payloads.read_request(_data(reply), control) for control in controls]

    def read(self, controls: Sequence[Control]) -> list[Reading | None]:
        """Return each object's running control value, and the node's state leaves for it."""
        requests = self.requests(controls, "running")
        states: list[dict[str, str]] = [{} for _ in controls]
        with suppress(RefusedError), plain_errors():
            reply = self._session.get(payloads.subtree_filter(controls))
            states = [payloads.read_states(_data(reply), control) for control in controls]
        pairs = zip(requests, states, strict=True)
        return [None if request is None else Reading(request, own) for request, own in pairs]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the datastore while we edit. If the session is lost, the node releases the lock.

        If someone has left an edit in the candidate datastore, that edit is never discarded. The
        running datastore is then edited directly, if the node allows it.
        """
        self._lock("running")
        if self._store == "candidate":
            try:
                self._lock("candidate")
            except RefusedError as refusal:
                if ":writable-running" not in self._offers:
                    remedy = "if it holds an edit, its author must commit or discard that"
                    raise RefusedError(f"{refusal}; {remedy}") from None
                self._store = "running"
        yield
        with suppress(NodeError), plain_errors():
            for store in dict.fromkeys([self._store, "running"]):
                self._session.unlock(store)

    def set(self, control: Control, word: str) -> None:
        """Edit and commit, or else leave nothing behind in the candidate."""
        with plain_errors():
            try:
                change = payloads.config(control, word)
                self._session.edit_config(change, target=self._store, default_operation="none")
                if self._store == "candidate":
                    self._session.commit()
            except RPCError:
                if self._store == "candidate":
                    with plain_errors(refusal=NodeError):  # The next commit would carry it.
                        self._session.discard_changes()
                raise

    def _lock(self, store: str) -> None:
        for _ in range(_LOCK_TRIES - 1):
            with suppress(RefusedError), plain_errors():
                self._session.lock(store)
                return
            time.sleep(_LOCK_PAUSE_SECONDS)
        with plain_errors(f"the {store} datastore cannot be locked"):
            self._session.lock(store)


def _data(reply: Any) -> Any:
    if reply.data_ele is None:
        raise RefusedError("its reply holds no data")
    return reply.data_ele
