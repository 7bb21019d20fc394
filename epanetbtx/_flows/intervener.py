"""Runs a model as it is up to an intervention, and pressure-driven from there."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from .._base import CData, Progress, ffi, lib
from .._epanet import BaseProject, demands_of, en
from .._epanet.commands import OPEN
from .._epanet.hydraulics_file import volume_unit_of
from .._epanet.library import VERSION_2_3, epanet
from .._epanet.nodes import tanks_of
from .._epanet.own_text import fixed_statuses
from .._epanet.pressures import LEAST_PRESSURE_RANGE
from .._epanet.solvers import run_period
from .._epanet.units import flow_unit_of
from .._logs.logged import Logged
from .follower import NO_LOG, Follower
from .intervention import Intervention, Service
from .reach import cut_off

PLUG = 1e20  # A minor loss that lets no noticeable flow by.
TRICKLE = 1e-5  # Litres a second.
MOST_HALVINGS = 60


class Intervener(Follower):
    """A log is followed only up to the intervention, as it tells of a day without one."""

    def __init__(self, project: BaseProject, log: Logged | None, until: float, change: Intervention) -> None:
        # EPANET frees some results as a run ends, so this one goes on a little longer.
        last = max(until, change.at, project.gettimeparam(en.EN_DURATION))
        super().__init__(project, log or NO_LOG, last + 2 * project.gettimeparam(en.EN_HYDSTEP))
        self._change, self._has_acted, self.service = change, False, Service([change.at])
        self._litres, self._volume_unit = flow_unit_of(project, "L/s").per_model_unit, volume_unit_of(project)
        self._tanks = tanks_of(project)
        self._dry = self._find_what_is_cut_off()
        self._day.stop = change.at

    def _find_what_is_cut_off(self) -> set[int]:
        project, (graph, _) = self.project, self._layout
        self._wells = {
            node: demands
            for node in graph.nodes
            if node not in graph.storage and min(demands := demands_of(project, node), default=0) < 0
        }
        moved = {each.link for each in self._commands} | self._logged_links
        moved |= {pump for pump in graph.pumps if project.getlinkvalue(pump, en.EN_LINKPATTERN)}
        shut = set((np.flatnonzero(project.getlinkvalues(en.EN_INITSTATUS) == 0) + 1).tolist()) - moved
        opened = {each.link for each in self._commands if each.state == OPEN} | self._logged_links
        two_way = {link for link in opened | fixed_statuses(project).keys() if graph.kinds[link] > en.EN_PUMP}
        closed = {link + 1 for link in self._change.closed}
        before, after = (cut_off(graph, links, self._wells, two_way) for links in (shut, shut | closed))
        shut_in = {tank for tank in self._tanks if set() < set(graph.links_at[tank]) - shut <= closed}
        self.service.tanks_cut_off = sorted(tank - 1 for tank in (after.tanks - before.tanks) | shut_in)
        return after.junctions - before.junctions

    def _close(self, links: Collection[int]) -> None:
        project, (graph, _) = self.project, self._layout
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

    def _stop_inflows(self) -> None:
        """A well that is cut off would force its water through closed links, and an emitter would suck some in."""
        project = self.project
        if epanet().version >= VERSION_2_3:
            project.setoption(en.EN_EMITBACKFLOW, 0)
        for node in self._dry:
            project.setnodevalue(node, en.EN_EMITTER, 0)
            for category, demand in enumerate(self._wells.get(node, ()), 1):
                project.setbasedemand(node, category, max(demand, 0))
        for record in self._arrays["demands"]:
            if record.node in self._dry:
                record.base = max(record.base, 0)

    def _open_hydrants(self) -> None:
        project, change = self.project, self._change
        taken = {project.getpatternid(index + 1) for index in range(project.getcount(en.EN_PATCOUNT))}
        steady = next(name for number in range(len(taken) + 1) if (name := f"hydrant~{number}") not in taken)
        project.addpattern(steady)  # A demand with no pattern takes the default one.
        flow = change.litres_per_second / self._litres / project.getoption(en.EN_DEMANDMULT)
        for node in change.hydrants:
            project.adddemand(node + 1, flow, steady)

    def _act(self) -> None:
        project, (graph, _) = self.project, self._layout
        _, minimum, required, exponent = project.getdemandmodel()
        project.setdemandmodel(en.EN_PDA, minimum, max(required, minimum + LEAST_PRESSURE_RANGE * (1 + 1e-9)), exponent)
        self._allow_more_trials()
        self._stop_inflows()
        self._open_hydrants()
        # The solver would leave some water going round in a part that is cut off.
        idle = {link for node in self._dry for link in graph.links_at[node]}
        self._close(idle | {link + 1 for link in self._change.closed})
        self._has_acted = True

    def _has_a_tank_on_its_last_drop(self) -> bool:
        """EPANET lets one that is within half a second of empty supply the whole of the next period."""
        value = self.project.getnodevalue
        return any(
            0 < (value(tank, en.EN_TANKVOLUME) - value(tank, en.EN_MINVOLUME)) * self._volume_unit < outflow
            for tank in self._tanks
            if (outflow := -value(tank, en.EN_DEMAND)) > 0
        )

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
            if not self._has_acted:
                self._act()
            self._day.stop = round(info.end) + 1 if self._has_a_tank_on_its_last_drop() else -1
            super().solve(model, math.nextafter(info.end, math.inf))
            lib.btx_model_describe(model, info)
            if info.end < info.duration:
                self._record(info.end)
