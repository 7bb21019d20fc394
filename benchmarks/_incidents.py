"""Random incidents, put in by EPANET's forward run and read by sensors that err."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
from epanet import toolkit as en
from numpy.typing import NDArray

import csa
import epanetbtx
from csa._ranking import ensemble
from csa._ranking.fit import PARTS, screen, weigh
from csa._ranking.impacts import Impacts
from csa._ranking.likelihood import Likelihood
from csa._ranking.posterior import join
from csa._ranking.question import ask
from csa._ranking.study import Study
from epanetbtx._base import lib
from epanetbtx._epanet import ModelText
from epanetbtx._flows.model import Model
from epanetbtx._flows.perturbed import Perturbation

from ._networks import public_network

HOUR, STEP, HORIZON, QUALITY_STEP = 3600, 900, 24 * 3600, 60
LIMIT, FALSE_POSITIVE, FALSE_NEGATIVE = 0.1, 0.01, 0.05

# The file in the wntr or epyt wheel, and the number of sensors.
NETWORKS = {
    "town": ("", 8),
    "Net3": ("Net3.inp", 10),
    "BWSN 1": ("BWSN_Network_1.inp", 10),
    "Net6": ("Net6.inp", 20),
}


def network_text(name: str) -> bytes:
    if not NETWORKS[name][0]:
        return resources.files("epanetbtx").joinpath("examples/town.inp").read_bytes()
    return public_network(NETWORKS[name][0]).read_bytes()


class Injection(NamedTuple):
    node: int
    begin: int
    end: int
    mg_per_minute: float


class Incident(NamedTuple):
    injection: Injection
    measured: NDArray[np.float64]
    """By time and sensor, with a scatter of 20%."""
    detected: NDArray[np.bool_]
    later: NDArray[np.float64]
    """The true concentrations by step and node, for grab samples. Empty unless asked for."""


class Truth:
    """EPANET's forward run, through its own toolkit. The flows are solved once for many injections."""

    def __init__(self, content: bytes, spread: float, random: np.random.Generator) -> None:
        self._folder, self._project = tempfile.TemporaryDirectory(), en.createproject()
        path, project = Path(self._folder.name, "truth.inp"), self._project
        own_quality = rb"(?ims)^[ \t]*\[(?:QUALITY|SOURCES|REACTIONS)\].*?(?=^[ \t]*\[)"
        path.write_bytes(re.sub(own_quality, b"", content) + b"Hydraulics Save " + bytes(path.with_suffix(".hyd")))
        en.open(project, str(path), os.devnull, "")
        self._count = en.getcount(project, en.NODECOUNT)
        for node in range(1, self._count - en.getcount(project, en.TANKCOUNT) + 1):
            factor = random.lognormal(0, spread)
            for category in range(1, en.getnumdemands(project, node) + 1):
                en.setbasedemand(project, node, category, en.getbasedemand(project, node, category) * factor)
        en.solveH(project)
        for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
            if en.getlinktype(project, link) == en.CVPIPE:  # EPANET gives these no volume.
                en.setlinktype(project, link, en.PIPE, en.UNCONDITIONAL)
        en.setqualtype(project, en.CHEM, "Contaminant", "mg/L", "")
        en.setoption(project, en.TOLERANCE, LIMIT / 100)

    def close(self) -> None:
        en.deleteproject(self._project)
        self._folder.cleanup()

    def run(self, injection: Injection, nodes: Sequence[int], times: Sequence[int]) -> NDArray[np.float64]:
        """Concentrations by time and node."""
        project, source, now, rows = self._project, injection.node + 1, 0, np.zeros((len(times), len(nodes)))
        en.setnodevalue(project, source, en.SOURCETYPE, en.MASS)
        en.openQ(project)
        en.initQ(project, en.NOSAVE)
        for row, time in zip(rows, times, strict=True):
            while now < time:
                is_on, is_clean = injection.begin <= now < injection.end, now + STEP <= injection.begin
                step = STEP if is_clean else QUALITY_STEP
                en.setnodevalue(project, source, en.SOURCEQUAL, injection.mg_per_minute * is_on)
                en.settimeparam(project, en.QUALSTEP, step)
                en.runQ(project)
                en.stepQ(project)
                now += step
            row[:] = [en.getnodevalue(project, node + 1, en.QUALITY) for node in nodes] if now > injection.begin else 0
        en.setnodevalue(project, source, en.SOURCEQUAL, 0)
        en.closeQ(project)
        return rows


def read(true: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.bool_]:
    return random.random(true.shape) < np.where(true > LIMIT, 1 - FALSE_NEGATIVE, FALSE_POSITIVE)


class Site:
    """A network with sensors at random junctions, which are read every 15 minutes from hour 24 to hour 48."""

    def __init__(self, name: str, seed: int = 0) -> None:
        own = network_text(name).split(b"[END]")[0]
        self.name, self.content = (
            name,
            own + b"\n[TIMES]\nDuration 48\nReport Timestep 0:15\nReport Start 0\n[OPTIONS]\nUnbalanced Continue 10\n",
        )
        self.network = epanetbtx.Network(ModelText(self.content, name))
        self.junctions = np.flatnonzero(self.network._model.node_kinds == lib.BTX_JUNCTION)
        self.sensors = np.sort(np.random.default_rng(seed).choice(self.junctions, NETWORKS[name][1], replace=False))
        self.times = np.arange(24 * HOUR + STEP, 48 * HOUR + 1, STEP)

    def _members(self, spread: float, size: int, seed: int) -> ensemble.Ensemble:
        return ensemble.Ensemble(ModelText.of(self.network), size, Perturbation(spread, 0, seed), self.times[-1], True)

    def incidents(self, spread: float, seed: int, everywhere: bool = False) -> Iterator[Incident]:
        """Those that reach the limit at a sensor: from hour 24 to 38, for 20 min to 8 h, at 0.3 to 300 g/min.

        Each junction's real demand is off by a lognormal factor, which is drawn anew after a few injections.
        """
        random = np.random.default_rng(seed)
        while True:
            with closing(Truth(self.content, spread, random)) as truth:
                drawn = [self._incident(truth, random, everywhere) for _ in range(4)]
            yield from filter(None, drawn)

    def _incident(self, truth: Truth, random: np.random.Generator, everywhere: bool) -> Incident | None:
        begin, length = random.uniform(24, 38) * HOUR, math.exp(random.uniform(math.log(1 / 3), math.log(8))) * HOUR
        node, strength = int(random.choice(self.junctions)), 300 * 10 ** random.uniform(0, 3)
        injection = Injection(node, round(begin), round(begin + length), strength)
        true = truth.run(injection, self.sensors.tolist(), self.times.tolist())
        if not (true > LIMIT).any():
            return None
        stray = LIMIT * 10 ** random.uniform(0, 3, true.shape)
        measured = np.maximum(np.where(true > LIMIT, true * random.lognormal(0, 0.2, true.shape), stray), LIMIT)
        later = truth.run(injection, range(len(self.network.nodes)), self.times.tolist() if everywhere else [])
        return Incident(injection, measured, read(true, random), later)

    def readings(self, detected: NDArray[np.bool_], measured: NDArray[np.float64] | None = None) -> csa.Readings:
        names = [self.network._model.node_ids[sensor] for sensor in self.sensors] * len(self.times)
        values = None if measured is None else np.where(detected, measured, np.nan).ravel()
        times = self.times.repeat(len(self.sensors))
        return csa.Readings(names, times, detected.ravel(), concentrations=values, limits=LIMIT)

    def _impacts(self, model: Model, threads: int, parts: int = 1) -> Impacts:
        nodes, times = self.sensors.repeat(len(self.times)), np.tile(self.times, len(self.sensors))
        samples, sources = (nodes.astype(np.intc), times.astype(float)), np.arange(model.node_count)
        return Impacts(
            model, samples, sources, range(48 * HOUR // STEP), step=STEP, horizon=HORIZON, parts=parts, threads=threads
        )

    @functools.cache  # noqa: B019
    def _tracked(self, spread: float, members: int) -> list[Impacts]:
        if not spread:
            return [self._impacts(self.network._model, 0, parts) for parts in (1, PARTS)]
        return ensemble.run(self._members(spread, members, 0), self._impacts, None).results

    def rank(self, readings: csa.Readings, spread: float = 0, members: int = 1) -> csa.Ranking:
        """As csa.rank, but the water is tracked once for all incidents."""
        question = dataclasses.replace(ask(self.network._model, readings), cells=range(48 * HOUR // STEP))
        likelihood, tracked = Likelihood(question), self._tracked(spread, members)
        pairs = zip(tracked, tracked, strict=True) if spread else [(tracked[0], tracked[1])]
        fits = [weigh(likelihood, fine, screen(likelihood, coarse)) for coarse, fine in pairs]
        return csa.Ranking(Study(self.network._model, readings, question, None), join(likelihood, fits), [])
