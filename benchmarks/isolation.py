"""Proposals in EPANET's run of the true incident, against doing nothing and closing round the best candidate."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from epanet import toolkit as en

import csa
import epanetbtx
from csa._response.layout import Layout, Segments
from csa._response.trials import USUAL_HYDRANT_FLOW
from epanetbtx._epanet import ModelText
from epanetbtx._epanet.units import FLOW_UNITS

from ._incidents import DAYS, HOUR, LIMIT, STEP, TIMES, Incident, Site, Truth
from ._measure import scratch, show

AHEAD, DELAY, HYDRANT_EVERY = 8 * HOUR, HOUR, 4
WAYS = ("do nothing", "close round the best candidate", "the first proposal", "the last proposal")


class Crews:
    """Acts through EPANET's own toolkit, and adds up by step and node the cubic metres drawn."""

    def __init__(self, at: int, links: Iterable[int], hydrants: Sequence[int], node_count: int) -> None:
        self._at, self._links, self._hydrants, self._last = at, {link + 1 for link in links}, list(hydrants), 0
        self.drawn = np.zeros((len(TIMES), node_count))

    def _count(self, project: Any, now: int) -> None:
        """The results of the period before still stand."""
        unit = list(FLOW_UNITS.values())[en.getflowunits(project)]
        junctions = en.getcount(project, en.NODECOUNT) - en.getcount(project, en.TANKCOUNT)
        flows = np.array([en.getnodevalue(project, node + 1, en.DEMANDFLOW) for node in range(junctions)]) * unit
        for node in self._hydrants if now > self._at else ():
            flows[node] *= 1 - USUAL_HYDRANT_FLOW / 1000 / unit / en.getnodevalue(project, node + 1, en.FULLDEMAND)
        self.drawn[np.searchsorted(TIMES, now), :junctions] += np.maximum(flows, 0) * (now - self._last)

    def _act(self, project: Any) -> None:
        en.setdemandmodel(project, en.PDA, *en.getdemandmodel(project)[1:])
        for control in range(1, en.getcount(project, en.CONTROLCOUNT) + 1):
            if en.getcontrol(project, control)[1] in self._links:
                en.setcontrolenabled(project, control, 0)
        for link in self._links:
            en.setlinkvalue(project, link, en.STATUS, en.CLOSED)
        en.addpattern(project, "steady")
        unit = list(FLOW_UNITS.values())[en.getflowunits(project)] * en.getoption(project, en.DEMANDMULT)
        for node in self._hydrants:
            en.adddemand(project, node + 1, USUAL_HYDRANT_FLOW / 1000 / unit, "steady", "")

    def __call__(self, project: Any, now: int) -> None:
        if now > TIMES[0] - STEP:
            self._count(project, now)
        self._last = now
        if now == self._at:
            self._act(project)


def _incidents(site: Site) -> Iterator[tuple[int, Incident]]:
    """Each with the seed of its day, which is not the model's. The readings end an hour after the first positive."""
    for seed in itertools.count():
        with closing(Truth(site.content, DAYS["other"], random := np.random.default_rng(seed))) as truth:
            plume = site._plume(truth, random, everywhere=False)
        rows = int((plume.true > LIMIT).any(axis=1).argmax()) + 1 + HOUR // STEP
        incident = site._incident([plume], truth.log, random)
        if incident and rows <= len(TIMES) - AHEAD // STEP:
            log = incident.log[incident.log["seconds"] <= TIMES[rows - 1]]
            yield seed, Incident([plume], incident.detected[:rows], incident.measured[:rows], log)


def _jobs(layout: Layout, plans: Sequence[csa.WhatIf]) -> tuple[list[int], list[int]]:
    actions = [row for plan in plans for row in plan.actions]
    hydrants = [layout.nodes.index(row.node or "") for row in actions if row.action == "flush"]
    return [layout.links.index(row.link) for row in actions if row.link], hydrants


def _judged(site: Site, seed: int, incident: Incident) -> tuple[list[tuple[float, float, int]], float]:
    """For each way: the contaminated water drawn, the supply lost and the valves turned. Also the search's seconds."""
    layout, rows = Layout(site.network._model), len(incident.detected)
    pipes = np.flatnonzero(layout.kinds == en.PIPE).tolist()  # The toolkit cannot close one with a check valve.
    valves = [(link, int(node)) for link in pipes for node in layout.ends[link]]
    with epanetbtx.Network(ModelText(site.content, site.name), measured=incident.log) as network:
        ranking = csa.rank(network, site.readings(incident, with_values=True))
        forecast, began = ranking.forecast(AHEAD / HOUR), time.perf_counter()
        named = [(layout.links[link], layout.nodes[node]) for link, node in valves]
        hydrants = [layout.nodes[node] for node in site.junctions[::HYDRANT_EVERY]]
        proposals = forecast.propose(valves=named, hydrants=hydrants, delay=DELAY / HOUR)
        seconds = time.perf_counter() - began
    ring = Segments(layout, valves).around([layout.nodes.index(ranking.candidates[0].node)])
    ahead, found = slice(rows, rows + AHEAD // STEP), []
    for links, flushed in (([], []), (ring, []), _jobs(layout, proposals[:1]), _jobs(layout, proposals[-1:])):
        crews = Crews(int(TIMES[rows - 1]) + DELAY, links, flushed, len(layout.nodes))
        with closing(Truth(site.content, DAYS["other"], np.random.default_rng(seed), crews)) as truth:
            is_above = truth.run(incident.plumes[0].injection, range(len(layout.nodes))) > LIMIT
        found.append(((crews.drawn * is_above)[ahead].sum(), crews.drawn[ahead].sum(), len(links) + len(flushed)))
    return [(drunk, max(found[0][1] - drawn, 0), turned) for drunk, drawn, turned in found], seconds


def main(incidents: int = 5, networks: Iterable[str] = ("town", "Net3", "BWSN 1")) -> None:
    rows = []
    for name in networks:
        with scratch():
            site = Site(name, 16)
            judged = [_judged(site, *each) for each in itertools.islice(_incidents(site), incidents)]
        found, longest = np.array([ways for ways, _ in judged]), max(seconds for _, seconds in judged)
        for way, (drunk, lost, turned) in zip(WAYS, found.transpose(1, 2, 0), strict=True):
            nothing = found[:, 0, 0]
            counts = (np.count_nonzero(each) for each in (drunk < 0.95 * nothing, drunk > 1.05 * nothing))
            cells = f"{drunk.mean():,.0f}", f"{lost.mean():,.0f}", f"{turned.mean():.1f}", *map(str, counts)
            rows.append([f"{name}: {way}", *cells, f"{longest:.0f}" * (way == WAYS[-1])])
    print(f"Means of {incidents} incidents, over the {AHEAD // HOUR} h after the last reading.\n")
    show(["Way", "m3 drawn", "m3 lost", "Turned", "Better by 5%", "Worse by 5%", "Longest search (s)"], rows)
