"""The errors and the warning that users see. Each carries one message that names its cause."""


class AbcbfError(Exception):
    """Base of every error that the command line shows without a traceback."""


class InputError(AbcbfError, ValueError):
    """A file, column, key or flag is wrong. The command exits with status 2."""


class UnavailableError(AbcbfError):
    """Something optional is absent: R, an R package, Dask, the network.

    A study skips the work that needs it and reports the message, which says how to get it.
    """


class WorkError(AbcbfError):
    """A computation failed on valid input. The command exits with status 1."""


class AbcbfWarning(UserWarning):
    """The result stands, but the user should know something about it."""
