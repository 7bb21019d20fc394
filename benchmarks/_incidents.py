"""Random incidents, put in by EPANET's forward run and read by sensors that err."""

from __future__ import annotations

import math
import os
import re
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from epanet import toolkit as en
from numpy.typing import NDArray

import csa
import epanetbtx
from epanetbtx._base import lib
from epanetbtx._epanet import ModelText

from ._days import Crews, Departures, solve_day
from ._networks import public_network

HOUR, STEP, QUALITY_STEP = 3600, 900, 60
TIMES = np.arange(24 * HOUR + STEP, 48 * HOUR + 1, STEP)
LIMIT, FALSE_POSITIVE, FALSE_NEGATIVE = 0.1, 0.01, 0.05
LEAST_POSITIVES = 4

# The file in the wntr or epyt wheel, and the number of sensors.
NETWORKS = {
    "town": ("", 8),
    "BWSN 1": ("BWSN_Network_1.inp", 10),
    "ky3": ("ky3.inp", 14),
    "Net3": ("Net3.inp", 10),
    "ky7": ("ky7.inp", 20),
    "Net6": ("Net6.inp", 20),
}
EXACT = Departures(0, 0, 0, 0, 0, 0, 0, 0)
DAYS = {"exact": EXACT, "near": replace(EXACT, junctions=0.12), "other": Departures()}


def network_text(name: str) -> bytes:
    if not NETWORKS[name][0]:
        return resources.files("epanetbtx").joinpath("examples/town.inp").read_bytes()
    return public_network(NETWORKS[name][0]).read_bytes()


class Injection(NamedTuple):
    node: int
    begin: int
    end: int
    mg_per_minute: float


class Plume(NamedTuple):
    injection: Injection
    true: NDArray[np.float64]
    """Concentrations by time and sensor."""
    everywhere: NDArray[np.float64]
    """By time and node, for grab samples. Empty unless asked for."""


@dataclass(frozen=True)
class Incident:
    plumes: list[Plume]
    detected: NDArray[np.bool_]
    """By time and sensor, up to the last reading."""
    measured: NDArray[np.float64]
    """With a scatter of 20%."""
    log: pd.DataFrame
    stuck: int | None = None


class Truth:
    """EPANET's forward run, through its own toolkit. The flows are solved once for many injections."""

    def __init__(self, content: bytes, off: Departures, random: np.random.Generator, crews: Crews = None) -> None:
        self._folder, self._project = tempfile.TemporaryDirectory(), en.createproject()
        path, project = Path(self._folder.name, "truth.inp"), self._project
        own_quality = rb"(?ims)^[ \t]*\[(?:QUALITY|SOURCES|REACTIONS)\].*?(?=^[ \t]*\[)"
        path.write_bytes(re.sub(own_quality, b"", content) + b"Hydraulics Save " + bytes(path.with_suffix(".hyd")))
        en.open(project, str(path), os.devnull, "")
        self.log = solve_day(project, off, STEP, random, crews)
        for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
            if en.getlinktype(project, link) == en.CVPIPE:  # EPANET gives these no volume.
                en.setlinktype(project, link, en.PIPE, en.UNCONDITIONAL)
        en.setqualtype(project, en.CHEM, "Contaminant", "mg/L", "")
        en.setoption(project, en.TOLERANCE, LIMIT / 100)

    def close(self) -> None:
        en.deleteproject(self._project)
        self._folder.cleanup()

    def run(self, injection: Injection, nodes: Sequence[int]) -> NDArray[np.float64]:
        """Concentrations by time and node."""
        project, source, now, rows = self._project, injection.node + 1, 0, np.zeros((len(TIMES), len(nodes)))
        en.setnodevalue(project, source, en.SOURCETYPE, en.MASS)
        en.openQ(project)
        en.initQ(project, en.NOSAVE)
        for row, time in zip(rows, TIMES.tolist(), strict=True):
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


def _first_row(plume: Plume) -> int:
    return int((plume.true > LIMIT).any(axis=1).argmax())


class Site:
    """A network with sensors at random junctions, which are read every 15 minutes from hour 24."""

    def __init__(self, name: str, seed: int = 0) -> None:
        own = network_text(name).split(b"[END]")[0]
        added = b"\n[TIMES]\nDuration 48\nReport Timestep 0:15\nReport Start 0\n[OPTIONS]\nUnbalanced Continue 10\n"
        self.name, self.seed, self.content = name, seed, own + added
        self.network = epanetbtx.Network(ModelText(self.content, name))
        self.junctions = np.flatnonzero(self.network._model.node_kinds == lib.BTX_JUNCTION)
        self.sensors = np.sort(np.random.default_rng(seed).choice(self.junctions, NETWORKS[name][1], replace=False))

    def _plume(self, truth: Truth, random: np.random.Generator, everywhere: bool) -> Plume:
        """One that sensors see: from hour 25 to 38, for 20 min to 8 h, at 1 to 1,000 g/min."""
        while True:
            begin, length = random.uniform(25, 38) * HOUR, math.exp(random.uniform(math.log(1 / 3), math.log(8))) * HOUR
            node, strength = int(random.choice(self.junctions)), 1000 * 10 ** random.uniform(0, 3)
            injection = Injection(node, round(begin), round(begin + length), strength)
            if ((true := truth.run(injection, self.sensors.tolist())) > LIMIT).sum() >= LEAST_POSITIVES:
                nodes = range(len(self.network.nodes))
                return Plume(injection, true, truth.run(injection, nodes) if everywhere else np.empty((0, 0)))

    def _incident(self, plumes: list[Plume], log: pd.DataFrame, random: np.random.Generator) -> Incident | None:
        """The readings end 3 to 10 hours after the last plume is first seen. Each must have positives of its own."""
        rows = max(map(_first_row, plumes)) + int(random.integers(12, 41))
        wet = np.array([plume.true[:rows] > LIMIT for plume in plumes])
        if (wet & (wet.sum(axis=0) == 1)).sum(axis=(1, 2)).min() < LEAST_POSITIVES:
            return None
        true = np.sum([plume.true[:rows] for plume in plumes], axis=0)
        stray = LIMIT * 10 ** random.uniform(0, 3, true.shape)
        measured = np.maximum(np.where(true > LIMIT, true * random.lognormal(0, 0.2, true.shape), stray), LIMIT)
        return Incident(plumes, read(true, random), measured, log[log["seconds"] <= TIMES[len(true) - 1]])

    def incidents(self, day: str, sources: int = 1, everywhere: bool = False) -> Iterator[Incident]:
        """Each on a real day of its own, of one of the kinds in DAYS."""
        random = np.random.default_rng([self.seed, sources, zlib.crc32(f"{self.name} {day}".encode())])
        while True:
            with closing(Truth(self.content, DAYS[day], random)) as truth:
                plumes = [self._plume(truth, random, everywhere) for _ in range(sources)]
            if len({plume.injection.node for plume in plumes}) == sources and (
                incident := self._incident(plumes, truth.log, random)
            ):
                yield incident

    def readings(self, incident: Incident, with_values: bool = False) -> csa.Readings:
        detected = incident.detected
        names = [self.network._model.node_ids[sensor] for sensor in self.sensors] * len(detected)
        values = np.where(detected, incident.measured, np.nan).ravel() if with_values else None
        times = TIMES[: len(detected)].repeat(len(self.sensors))
        return csa.Readings(names, times, detected.ravel(), concentrations=values, limits=LIMIT)


def with_a_stuck_sensor(incident: Incident) -> Incident:
    """One that is not the first to see the plume reads positive for the last 4 hours or more."""
    random, detected = np.random.default_rng(incident.plumes[0].injection.begin), incident.detected.copy()
    first = incident.plumes[0].true[_first_row(incident.plumes[0])].argmax()
    sensor = int(random.choice(np.delete(np.arange(detected.shape[1]), first)))
    detected[random.integers(max(len(detected) - 16, 1)) :, sensor] = True
    return replace(incident, detected=detected, stuck=sensor)
