"""The exceptions."""


class InputError(ValueError):
    """A file, setting or array cannot be used. The message names the place and the cause."""


class AuditError(RuntimeError):
    """A schedule breaks a constraint, or is worth something other than its solver claims."""


class InputWarning(UserWarning):
    """The input was usable, but something in it shapes the result and needs a look."""
