"""What can go wrong with a node, each in one line."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import paramiko
from ncclient import NCClientError
from ncclient.operations import RPCError

for _library in ("ncclient", "paramiko"):  # Else they print a traceback for each dead node.
    logging.getLogger(_library).addHandler(logging.NullHandler())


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
