"""The exceptions and the warning. Each carries the code that the C call returned."""


class _Coded(Exception):
    def __init__(self, code: int, message: str) -> None:
        Exception.__init__(self, code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} (code {self.code})"


class Error(_Coded):
    """The base of every error. `code` is listed in docs/errors.md, or is EPANET's own."""


class InputError(Error, ValueError):
    """An argument, or the content of a file, is not valid."""


class ModelError(Error, ValueError):
    """The model is broken, cannot be solved, or has no answer to the question."""


class NotFoundError(Error, LookupError):
    """There is no such node, link, input or path."""


class FileError(Error, OSError):
    """A file cannot be opened, read or written."""


class CallOrderError(Error, RuntimeError):
    """The call depends on another, or came after closing."""


class LimitError(Error, MemoryError):
    """The job is too large for the memory, or for a stated limit."""


class BTXWarning(_Coded, UserWarning):
    """The result stands, but something about it needs attention."""
