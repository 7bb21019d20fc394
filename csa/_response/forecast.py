"""Where the contamination has gone and will go."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import (
    Display,
    Displayed,
    Json,
    Progress,
    StrPath,
    ValveSource,
    checks,
    files,
    geojson,
    lib,
    read_geometry,
    timing,
    warn,
    words,
)

from .._ranking.findings import Findings
from .._ranking.rows import chance
from .arrivals import risks, seen_at_sensors
from .foresight import LITRES_PER_PERSON
from .outlook import Exposure, Outlook
from .proposals import Proposals, propose
from .risks import Risk, Risks, amount
from .trials import USUAL_DELAY, Trials
from .what_if import WhatIf, what_if

UNLOCATED = 0.2  # The chance of a source that is not located, from which a forecast says so.
SURE = 0.9  # The chance of an incident, under which it says that.
MOST_ROWS_SHOWN = 15
USUAL_MISS, LEAST_MISS = 0.1, 0.01  # The draws are too few to tell smaller chances.
USUAL_MOST_VALVES, MOST_VALVES = 6, 100


def checked_miss(miss: object) -> float:
    return checks.number(miss, "the chance of a miss", LEAST_MISS, 0.5)


class Forecast(Displayed):
    """Who has been reached by the contamination, or will be by `until_hour`. Ranking.forecast makes one.

    `nodes` has a row for each node with any chance of that, and `warn` the IDs of the consumers to notify, the most
    urgent first. No other consumer has a chance above `miss`, and `missed` is the share of those reached that is
    expected to be among them. `people_warned` are served at the nodes to warn. `people`, `cubic_metres_so_far` and
    `cubic_metres_ahead` are the expected people reached and contaminated water drawn, up to the last reading at `hour`
    and after it. `caveats` says what the forecast leaves out in this incident.
    """

    def __init__(
        self,
        ranking: Findings,
        outlook: Outlook,
        found: Exposure,
        litres: NDArray[np.float32],
        miss: float,
        has_people: bool,
    ) -> None:
        study = ranking._study
        self._above, self._start, self._has_people = found.above, study.start, has_people
        self._incident, self._limit_has_unit = 1 - ranking.no_incident, study.question.has_unit
        self._posterior = ranking._posterior
        self.hour, self.until_hour = outlook.now / 3600, outlook.until / 3600
        drawn, ahead = litres * found.above / 1000, outlook.parts_after(outlook.now)
        self.cubic_metres_so_far, self.cubic_metres_ahead = (float(drawn.sum(axis=0) @ x) for x in (1 - ahead, ahead))

        chances, seen = np.minimum(found.reached, 1), seen_at_sensors(ranking, outlook)
        for node, (_, is_real) in seen.items():
            chances[node] = max(chances[node], is_real)
        is_consumer = (outlook.people > 0) | litres.any(axis=1)
        is_warned = is_consumer & (chances > miss)
        self.miss, self.missed = miss, float(chances @ (is_consumer & ~is_warned) / (chances @ is_consumer or 1))
        self.people, self.people_warned = float(chances @ outlook.people), float(is_warned @ outlook.people)
        listed = risks(outlook, found, chances, seen, is_warned, drawn.sum(axis=1), study.node_ids)
        self.nodes = Risks(listed, study.start)
        self.warn = [row.node for row in self.nodes if row.warn]

        unlocated = ranking._posterior.unexplained + ranking._posterior.more_sources
        self.caveats = [
            f"There may be a source that is not located ({chance(unlocated)}), whose consumers are not listed."
        ] * (unlocated > UNLOCATED)
        for caveat in self.caveats:
            warn(lib.BTX_BAD_ARGUMENT, caveat, "Warn more widely, and take more samples.")
        self._outlook = dataclasses.replace(
            outlook, caveats=tuple(self.caveats), cubic_metres_ahead=self.cubic_metres_ahead
        )
        if has_people and (unknown := np.count_nonzero(is_warned & (outlook.people == 0))):
            self.caveats.append(f"Your table has no people for {unknown:,} of the nodes to warn.")

    def _is_of(self, ranking: Findings) -> bool:
        return self._posterior is ranking._posterior

    def _label(self, hour: float | None) -> str:
        return "" if hour is None else timing.label(hour * 3600, self._start)

    @property
    def verdict(self) -> str:
        """Whom to warn, in a sentence or a few."""
        until, level = self._label(self.until_hour), f"{self.miss * 100:g}%"
        doubt = [f"The chance of an incident is {chance(self._incident)}."] * (self._incident < SURE)
        if self._outlook.is_lost:
            seen = f" Warn {words.count(len(self.warn), 'node')} at least." * bool(self.warn)
            return f"Who is reached cannot be forecast, as the source is not located.{seen}"
        if not self.warn:
            said = f"Nobody is to be warned: no consumer has over a {level} chance of being reached by {until}."
            return " ".join([said, *doubt, *self.caveats])
        whom = f"Warn {words.count(len(self.warn), 'node')} with about {amount(self.people_warned)} people."
        others = f"No other has over a {level} chance of being reached by {until}."
        volume = (
            f"About {amount(self.cubic_metres_so_far)} m3 of contaminated water has been drawn, and "
            f"{amount(self.cubic_metres_ahead)} m3 more will be if nothing is done."
        )
        return " ".join([*doubt, whom, others, volume, *self.caveats])

    @property
    def assumptions(self) -> list[str]:
        limit = f"{self._outlook.limit:g} mg/L" if self._limit_has_unit else "what the sensors detect"
        return [
            f"water above {limit} is contaminated",
            "your numbers of people"
            if self._has_people
            else f"one person for each {LITRES_PER_PERSON} L drawn in a day",
            "a source that had not stopped may go on, and nobody changes their use of water",
        ]

    def what_if(
        self,
        *,
        close: str | Iterable[str] = (),
        stop_pumps: str | Iterable[str] = (),
        hydrants: str | Iterable[str] = (),
        hydrant_flow: float | None = None,
        at: timing.Time | None = None,
        delay: timing.Duration | None = None,
    ) -> WhatIf:
        """Close links, stop pumps and open the hydrants at some junctions, and set that beside doing nothing.

        The crews act `at` a time, or a `delay` after the last reading: by default an hour. `hydrant_flow` is what each
        hydrant takes, in the model's unit of flow: by default 30 L/s.
        """
        return what_if(Trials(self._outlook, at, delay, hydrant_flow), close, stop_pumps, hydrants)

    def propose(
        self,
        *,
        valves: ValveSource | None = None,
        hydrants: str | Iterable[str] = (),
        hydrant_flow: float | None = None,
        delay: timing.Duration = USUAL_DELAY,
        most_valves: int = USUAL_MOST_VALVES,
        progress: Progress = None,
    ) -> Proposals:
        """Search for the valves to close and the hydrants to open that most cut the contaminated water drawn.

        `valves` is a file or a DataFrame with the columns link and node. Without it, every pipe can be closed.
        `hydrants` are the junctions that can be flushed, each at `hydrant_flow` in the model's unit: by default 30 L/s.
        The crews act a `delay` after the last reading, and turn at most `most_valves` valves and hydrants together.
        """
        most = checks.whole_number(most_valves, "the most valves", 1, MOST_VALVES)
        return propose(Trials(self._outlook, None, delay, hydrant_flow), valves, hydrants, most, progress)

    def to_csv(self, path: StrPath) -> None:
        """Write a row for each of `nodes`, with its times also as people read them."""
        rows = (
            [row.node, row.probability, int(row.warn), *row[3:], *map(self._label, (row.earliest_hour, row.clear_hour))]
            for row in self.nodes
        )
        files.write_csv(path, [*Risk._fields, "earliest_time", "clear_time"], rows)

    def to_geojson(self, path: StrPath, *, crs: str | int | None = None) -> None:
        """Write the same for a GIS, and which links lie in the warned area. `crs` is the model's own system."""
        geometry, by_node = read_geometry(self._outlook.kept.recipe.text), {row.node: row for row in self.nodes}
        people = self._outlook.people.tolist()
        rows = [
            by_node.get(name) or (name, 0.0, False, None, None, 0.0, people[at])
            for at, name in enumerate(geometry.nodes)
        ]
        nodes = dict(zip(Risk._fields[1:], list(zip(*rows, strict=True))[1:], strict=True))
        for field in ("earliest", "clear"):
            nodes[f"{field}_time"] = tuple(self._label(hour) or None for hour in nodes[f"{field}_hour"])
        about: Json = {"result": "forecast", **self._summary()}
        geojson.write_geojson(
            path, geometry, crs, about, nodes, {"warn": np.asarray(np.array(nodes["warn"])[geometry.ends].any(axis=1))}
        )

    def _summary(self) -> Json:
        names = "verdict hour until_hour miss missed people people_warned cubic_metres_so_far cubic_metres_ahead"
        names += " caveats assumptions"
        return {name: getattr(self, name) for name in names.split()}

    def _as_json(self) -> Json:
        return {"warn": self.warn, "nodes": [row._asdict() for row in self.nodes], **self._summary()}

    def _display(self) -> Display:
        table = self.nodes._display(MOST_ROWS_SHOWN)
        assumed = "Assumed:\n" + "\n".join(f"- {line}" for line in self.assumptions)
        return table._replace(title=self.verdict, note="\n\n".join(filter(None, (table.note, assumed))))
