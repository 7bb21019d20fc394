"""The probabilities of each node in each step of time."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import Model, lib, pd

from .._status.window import READING, Window
from .posterior import Posterior
from .question import Question
from .weighing import DRAWS


@dataclass(frozen=True, eq=False, repr=False)
class CellProbabilities:
    """Arrays with a row for each of `nodes`, and a column for each cell. `hours` are the cells' starts."""

    nodes: list[str]
    hours: NDArray[np.float64]
    safe: NDArray[np.float64]
    """The share of the members in which the status rule calls the cell safe. It takes every reading as true."""
    unsafe: NDArray[np.float64]
    injecting: NDArray[np.float64]
    """The probability that a source is at the node and runs during the cell. It allows for false readings."""

    def to_pandas(self) -> pd.DataFrame:
        """A row for each node and cell."""
        places = {"node": np.repeat(self.nodes, len(self.hours)), "hour": np.tile(self.hours, len(self.nodes))}
        return pd.DataFrame(places | {name: getattr(self, name).ravel() for name in ("safe", "unsafe", "injecting")})

    def __repr__(self) -> str:
        return f"<CellProbabilities: {len(self.nodes)} nodes by {len(self.hours)} cells from hour {self.hours[0]:g}>"


def statuses(model: Model, threads: int, question: Question, times: Iterable[float]) -> Iterator[NDArray[np.int8]]:
    """One model's status of the question's cells, from the readings up to each of some rising times."""
    cells = question.cells
    status, since = Window(model, question.step, len(cells), threads=threads), cells.start * question.step
    for until in times:
        used = (question.seconds > since) & (question.seconds <= until)
        readings, since = np.empty(np.count_nonzero(used), READING), max(since, until)
        readings["time"], readings["node"] = question.seconds[used], question.nodes[used]
        readings["detected"] = question.detected[used]
        if len(readings):
            status.add(readings)
        window, first = status.window()
        shown, offset = window[:, max(cells.start - first, 0) :], max(first - cells.start, 0)
        found = np.full((model.node_count, len(cells)), lib.CSA_UNKNOWN, np.int8)
        found[:, offset : offset + shown.shape[1]] = shown
        yield found


def packed_status(model: Model, threads: int, question: Question, until: float) -> bytes:
    """It is compressed, as workers send it back."""
    return zlib.compress(next(statuses(model, threads, question, [until])).tobytes())


def status_shares(packed: list[bytes], node_count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """How often each cell is safe, and unsafe."""
    safe, unsafe = np.zeros((2, len(zlib.decompress(packed[0]))))
    for member in packed:
        status = np.frombuffer(zlib.decompress(member), np.int8)
        safe += status == lib.CSA_SAFE
        unsafe += status == lib.CSA_UNSAFE
    return safe.reshape(node_count, -1) / len(packed), unsafe.reshape(node_count, -1) / len(packed)


def injecting(question: Question, posterior: Posterior) -> NDArray[np.float64]:
    """By node and cell, for the sources of the likelier explanation."""
    shares = np.zeros((len(question.priors), len(question.cells)))
    for location, probability in posterior.located:
        changes = np.zeros((len(location.nodes), len(question.cells) + 1), int)
        rows, start = np.arange(len(changes))[:, None], location.draws["start"] - question.cells.start
        np.add.at(changes, (rows, start), 1)
        np.add.at(changes, (rows, start + location.draws["length"]), -1)
        shares[location.nodes] += changes.cumsum(axis=1)[:, :-1] * (probability * location.shares[:, None] / DRAWS)
    return np.minimum(shares, 1)
