"""Runs a model as it is up to an intervention, and pressure-driven from there."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from .._base import CData, Progress, ffi, lib
from .._epanet import BaseProject, en
from .._epanet.hydraulics_file import volume_unit_of
from .._epanet.library import VERSION_2_3, epanet
from .._epanet.pressures import LEAST_PRESSURE_RANGE
from .._epanet.solvers import run_period
from .._epanet.units import flow_unit_of
from .._logs.logged import Logged
from .follower import NO_LOG, Follower
from .intervention import Intervention, Service
from .reach import Reach, closed_for_good

PLUG = 1e20  # A minor loss that lets no noticeable flow by.
TRICKLE = 1e-5  # Litres a second.
MOST_HALVINGS = 60
LAST_DROP = 1e-9  # More than the rounding of an empty tank's volume.


class Intervener(Follower):
    """A log is followed only up to the intervention, as it tells of a day without one."""

    def __init__(self, project: BaseProject, log: Logged | None, until: float, change: Intervention) -> None:
        # EPANET frees some results as a run ends, so this one goes on a little longer.
        last = max(until, change.at, project.gettimeparam(en.EN_DURATION))
        super().__init__(project, log or NO_LOG, last + 2 * project.gettimeparam(en.EN_HYDSTEP))
        self._change, self._has_acted, self.service = change, False, Service([change.at])
        self._litres, self._volume_unit = flow_unit_of(project, "L/s").per_model_unit, volume_unit_of(project)
        self._reach = Reach(project, self._graph, self._commands, self._logged_links)
        self._closed, self._dry = {link + 1 for link in change.closed}, set[int]()
        self._until = until
        self._empty: set[int] | None = None
        self._day.stop = change.at

    def _close(self, links: Collection[int]) -> None:
        project, graph = self.project, self._graph
        self._leave_the_log(links)
        for link in links:
            if link in graph.pumps:
                project.setlinkvalue(link, en.EN_LINKPATTERN, 0)
            if graph.kinds[link] == en.EN_CVPIPE:  # EPANET lets nothing close one.
                project.setlinkvalue(link, en.EN_MINORLOSS, PLUG)
            else:
                project.setlinkvalue(link, en.EN_STATUS, en.EN_CLOSED)
        # Each trial only halves the flow through a plug, and EPANET is content long before it is gone.
        plugs = [link for link in links if graph.kinds[link] == en.EN_CVPIPE]
        for _ in range(MOST_HALVINGS):
            if all(abs(project.getlinkvalue(link, en.EN_FLOW)) * self._litres < TRICKLE for link in plugs):
                break
            run_period(project)

    def _dry_out(self, nodes: set[int]) -> None:
        """Left to the solver, a part with no source has water going round, or does not balance.

        Its wells would force water through closed links, and its emitters would suck some in.
        """
        project, graph = self.project, self._graph
        for node in nodes:
            if emitter := project.getnodevalue(node, en.EN_EMITTER):  # With none at all, EPANET keeps its last flow.
                project.setnodevalue(node, en.EN_EMITTER, emitter * 1e-9)
            for category, demand in enumerate(self._reach.wells.get(node, ()), 1):
                project.setbasedemand(node, category, max(demand, 0))
        for record in self._arrays["demands"]:
            if record.node in nodes:
                record.base = max(record.base, 0)
        self._dry |= nodes
        self._close({link for node in nodes for link in graph.links_at[node]})

    def _open_hydrants(self) -> None:
        project, change = self.project, self._change
        taken = {project.getpatternid(index + 1) for index in range(project.getcount(en.EN_PATCOUNT))}
        steady = next(name for number in range(len(taken) + 1) if (name := f"hydrant~{number}") not in taken)
        project.addpattern(steady)  # A demand with no pattern takes the default one.
        flow = change.litres_per_second / self._litres / project.getoption(en.EN_DEMANDMULT)
        for node in change.hydrants:
            project.adddemand(node + 1, flow, steady)

    def _act(self) -> None:
        project = self.project
        already = closed_for_good(project, self._graph, self._commands, self._change.at, self._until)
        self.service.tanks_cut_off = sorted(tank - 1 for tank in self._reach.tanks_cut_off(self._closed, already))
        _, minimum, required, exponent = project.getdemandmodel()
        project.setdemandmodel(en.EN_PDA, minimum, max(required, minimum + LEAST_PRESSURE_RANGE * (1 + 1e-9)), exponent)
        self._allow_more_trials()
        if epanet().version >= VERSION_2_3:
            project.setoption(en.EN_EMITBACKFLOW, 0)
        self._open_hydrants()
        self._close(self._closed)
        self._has_acted = True

    def _prepare(self, now: int) -> None:
        if not self._has_acted:
            self._act()
        value = self.project.getnodevalue
        stored = {tank: value(tank, en.EN_TANKVOLUME) - value(tank, en.EN_MINVOLUME) for tank in self._reach.tanks}
        if (empty := {tank for tank, volume in stored.items() if volume <= LAST_DROP}) != self._empty:
            self._empty = empty
            self._dry_out(self._reach.dry(self._closed, empty) - self._dry)
        # EPANET lets a tank that is within half a second of empty supply the whole of the next period.
        is_near = any(0 < volume * self._volume_unit < -value(tank, en.EN_DEMAND) for tank, volume in stored.items())
        self._day.stop = now + 1 if is_near else -1

    def _record(self, end: float) -> None:
        project, service, change = self.project, self.service, self._change
        if project.getstatistic(en.EN_RELATIVEERROR) > project.getoption(en.EN_ACCURACY):
            service.unbalanced_at = min(service.unbalanced_at, service.edges[-1])
        met, unmet = (project.getnodevalues(code) * self._litres for code in (en.EN_DEMAND, en.EN_DEMANDDEFICIT))
        hydrants, pressures = list(change.hydrants), np.maximum(project.getnodevalues(en.EN_PRESSURE), 0)
        unmet = np.maximum(unmet, 0)
        # A hydrant and the consumers at its junction fall short by the same share.
        missing = np.minimum(unmet[hydrants] / np.maximum(met[hydrants] + unmet[hydrants], TRICKLE), 1)
        unmet[hydrants] = np.maximum(unmet[hydrants] - missing * change.litres_per_second, 0)
        pressures[[node - 1 for node in self._dry]] = 0
        service.edges.append(end)
        service.unmet.append(unmet.astype(np.float32))
        service.pressures.append(pressures.astype(np.float32))
        service.flows.append((project.getlinkvalues(en.EN_FLOW) * self._litres).astype(np.float32))
        service.flushed.append(((1 - missing) * change.litres_per_second).astype(np.float32))

    def solve(self, model: CData, until: float, progress: Progress = None) -> None:
        info = ffi.new("btx_model_info *")
        self._begin()
        if self._change.at:
            super().solve(model, min(until, self._change.at), progress)
        lib.btx_model_describe(model, info)
        while info.halted_at < 0 and info.end < min(until, info.duration):
            self._prepare(round(info.end))
            super().solve(model, math.nextafter(info.end, math.inf))
            lib.btx_model_describe(model, info)
            if info.end < info.duration:
                self._record(info.end)
