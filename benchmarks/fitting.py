"""How the bits of csa.rank move when one of its fitted parameters does, on the networks that are kept for fitting."""

from __future__ import annotations

import dataclasses
import functools
import math
import warnings
from collections.abc import Iterator

import numpy as np

import csa
import epanetbtx
from csa._ranking.model import MODEL, Model
from csa._ranking.question import ask
from csa._ranking.study import Study

from ._incidents import Site
from ._measure import show
from .calibration import Condition, outcomes

NETWORKS, SEEDS, INCIDENTS = ("town", "BWSN 1", "ky3"), (1, 2), 3
CONDITIONS = (Condition("Near", "near"), Condition("Values", "near", has_values=True), Condition("Other", "other"))
FITTED = ("spell_seconds", "echo_seconds", "sensor_correlation", "limit_octaves", "scatter_octaves", "scatter_seconds")


def _changed() -> Iterator[tuple[str, Model]]:
    yield "As it is", MODEL
    for factor in (0.5, 2):
        for name in FITTED:
            yield f"{name} times {factor}", dataclasses.replace(MODEL, **{name: factor * getattr(MODEL, name)})
        for name in ("shift_seconds", "gain_octaves", "detour"):
            days = tuple(dataclasses.replace(day, **{name: factor * getattr(day, name)}) for day in MODEL.days)
            yield f"Each {name} times {factor}", dataclasses.replace(MODEL, days=days)
        for name in ("stray", "echo", "gap"):
            own = (day.spells for day in MODEL.days)
            spells = (dataclasses.replace(each, **{name: factor**0.5 * getattr(each, name)}) for each in own)
            days = tuple(dataclasses.replace(day, spells=each) for day, each in zip(MODEL.days, spells, strict=True))
            yield f"Each {name} times {factor**0.5:.2f}", dataclasses.replace(MODEL, days=days)


def _rank(model: Model, network: epanetbtx.Network, readings: csa.Readings) -> csa.Ranking:
    question = dataclasses.replace(ask(network._model, readings), model=model)
    study = Study(network._model, readings, question, None)
    return csa.Ranking(study, study.posteriors([math.inf], None)[0][0], [])


def main() -> None:
    """It takes about an hour."""
    warnings.simplefilter("ignore")
    sites, rows = [Site(name, seed) for name in NETWORKS for seed in SEEDS], []
    for name, model in _changed():
        found = (list(outcomes(sites, each, INCIDENTS, functools.partial(_rank, model))) for each in CONDITIONS)
        rows.append([name, *(f"{mean[2]:.2f} ({mean[0]:.0%})" for mean in (np.mean(each, axis=0) for each in found))])
    show(["Bits (listed)", *(condition.name for condition in CONDITIONS)], rows)
