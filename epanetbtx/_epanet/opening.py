"""Opens the text of a model in EPANET, with its mends."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterable
from contextlib import suppress

from .._base import StrPath, lib, warn
from .arrays import NetworkCalls
from .calls import OwnSession
from .inp import shortened
from .library import epanet
from .mends import MENDS, Mending
from .misreads import cleaned, with_safe_quotes
from .session import Session
from .text import ModelText, Words
from .writer import model_text


class Plain(NetworkCalls, OwnSession):
    """EPANET's own getters and setters, on a session."""


def _mended(text: ModelText) -> tuple[bytes, Callable[[Session], list[str]]]:
    """The text for EPANET, and what finishes the mends on the open model and gives their notes."""
    draft, waiting = Mending(text), []
    for versions, mend in MENDS:
        if epanet().version in versions and (steps := mend(draft)) is not None:
            with suppress(StopIteration):
                next(steps)
                waiting.append(steps)

    def finish(session: Session) -> list[str]:
        for steps in waiting:
            with suppress(StopIteration):
                steps.send(Plain(session))
        return draft.notes

    return with_safe_quotes(draft.text()), finish


def open_session(text: ModelText, report: StrPath = "", output: StrPath = "", *, as_epanet: bool = False) -> Session:
    text = dataclasses.replace(text, content=cleaned(text.content, text.name))
    mended, finish = _mended(text)
    session = Session(text, mended, report, output, as_epanet)
    try:
        if (notes := finish(session)) and not text.is_copy:
            warn(lib.BTX_BAD_FILE, "\n".join(shortened(notes, text.name)), "")
    except BaseException:
        session.close()
        raise
    return session


def reopen(calls: NetworkCalls, section: str, change: Callable[[Words], Words], add: Iterable[bytes]) -> None:
    """Make an edit that no setter can, as `ModelText.edited` does."""
    session = calls._session()
    given = copy.deepcopy(session.given)
    text = ModelText(model_text(calls), session.name, is_copy=True).edited(section, change, add)
    open_session(text).close()  # If EPANET refuses it, the model must stay open.
    mended, finish = _mended(text)
    session.reopen(mended)
    finish(session)
    session.given = given
