"""The ways in which reading a cell can fail."""


class Unreadable(Exception):
    """A row is wrong. The reader adds the file and line, and the usual code if it has none."""

    def __init__(self, cause: str, advice: str = "Correct that line.", code: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.advice, self.code = cause, advice, code


class Unsettled(Unreadable):
    """The row may be right, but the table cannot be read without an option."""


class ClocksChange(Unreadable):
    """The row's local time is skipped or repeated."""


def option(name: str, values: str) -> str:
    """Names an option for both kinds of user."""
    return f"--{name.replace('_', '-')} {values} ({name}= in Python)"
