"""The usual sequences of 2009 calls."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import epanetbtx as btx
from support.forward import Source
from support.inp import Inp

needs_epanet_2_3 = pytest.mark.skipif(btx.ENgetversion() < 20300, reason="needs EPANET 2.3")


def open_model(network: Inp | Path) -> None:
    btx.ENopen(str(network.write() if isinstance(network, Inp) else network), "net.rpt", "")


def solve(network: Inp | Path, hydfile: str = "net.hyd") -> None:
    open_model(network)
    btx.ENsolveH()
    btx.ENsavehydfile(hydfile)


def start(network: Inp | Path, *sources: Source, step: float = 1.0, thresh: float = 1e-6) -> None:
    """Make every call that comes before BTXsim."""
    solve(network)
    btx.BTXopen("net.hyd")
    btx.BTXinit(step, thresh)
    for source in sources:
        btx.BTXsetinput(source.node, source.kind)
        btx.BTXsetinputstrength(source.node, source.strengths, len(source.strengths), source.step)


def track(node: str, hour: float) -> int:
    """BTXsim, without the warning that some water dates from time zero."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", btx.BTXWarning)
        return btx.BTXsim(node, hour)


def quality(node: str, hour: float) -> float:
    track(node, hour)
    return btx.BTXout()


def qualities(nodes: Sequence[str], hours: Sequence[float]) -> np.ndarray:
    """Concentrations by hour and node, as `forward_quality` lays them out."""
    return np.array([[quality(node, hour) for node in nodes] for hour in hours])


def paths(node: str, hour: float) -> list[tuple[str, float, float]]:
    """Each path's end node ID, delay and coefficient."""
    track(node, hour)
    found = (btx.BTXgetpathinfor(i + 1) for i in range(btx.BTXgetpathnumber()))
    return [(btx.ENgetnodeid(index), delay, coefficient) for index, delay, coefficient in found]


@contextlib.contextmanager
def raises_code(code: int, match: str | None = None) -> Iterator[Any]:
    with pytest.raises(btx.Error, match=match) as caught:
        yield caught
    assert caught.value.code == code, caught.value
