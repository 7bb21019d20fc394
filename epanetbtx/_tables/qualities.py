"""Reads the column in which a control system says whether a value is good."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .._base.unreadable import Unsettled
from .options import column_option
from .values import is_fault

OPC_GOOD = frozenset(map(str, range(192, 220)))
_GOOD = re.compile(r"(?i)good.*|ok|valid|true|yes|y|normal|")
_DOUBTED = re.compile(r"(?i)uncertain.*|questionable|suspect|false|no|n")


def is_doubted(quality: str) -> bool:
    return is_fault(quality) or bool(_DOUBTED.fullmatch(quality))


class Qualities:
    def __init__(self) -> None:
        self._codes: set[str] = set()

    def learn(self, codes: Iterable[str]) -> None:
        self._codes |= {code for code in codes if not (_GOOD.fullmatch(code) or is_doubted(code))}

    def is_good(self, quality: str, name: str) -> bool:
        """Systems differ on whether 0 is good. Only OPC's 192 shows which codes they are."""
        if quality not in self._codes:
            return not is_doubted(quality)
        if "valid" in name.casefold() and quality in ("0", "1"):
            return quality == "1"
        if self._codes & OPC_GOOD:
            return quality in OPC_GOOD
        if len(self._codes) > 1:
            cause = f'it is not known which of the codes {", ".join(sorted(self._codes)[:4])} under "{name}" are good'
            raise Unsettled(cause, f"Write Good or Bad, or keep every row with {column_option('ignore', name)}.")
        return True
