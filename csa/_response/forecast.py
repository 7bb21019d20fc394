"""Where the contamination has gone and will go."""

from __future__ import annotations

import numpy as np

from epanetbtx._internal import (
    Display,
    Displayed,
    Json,
    StrPath,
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
from .foresight import LITRES_PER_PERSON
from .outlook import Exposure, Outlook
from .risks import Risk, Risks, amount
from .warning import missed_share, risks, seen_at_sensors, whom_to_warn

UNLOCATED = 0.2  # The chance of a source that is not located, from which a forecast says so.
MOST_ROWS_SHOWN = 15


class Forecast(Displayed):
    """Who has been reached by the contamination, or will be by `until_hour`. Ranking.forecast makes one.

    `nodes` has a row for each node with any chance of that, and `warn` the IDs of the consumers to notify, the most
    urgent first. `missed` is the share of the consumers reached that is expected not to be on that list. `people`,
    `cubic_metres_so_far` and `cubic_metres_ahead` are the expected people reached and contaminated water drawn, up to
    the last reading at `hour` and after it. `caveats` says what the forecast leaves out in this incident.
    """

    def __init__(self, ranking: Findings, outlook: Outlook, found: Exposure, miss: float, has_people: bool) -> None:
        study = ranking._study
        self._outlook, self._above, self._start, self._has_people = outlook, found.above, study.start, has_people
        self._incident, self._limit_has_unit = 1 - ranking.no_incident, study.question.has_unit
        self._posterior = ranking._posterior
        self.hour, self.until_hour = outlook.now / 3600, outlook.until / 3600
        with outlook.solved() as model:
            litres = model.consumption(outlook.cells, outlook.step)
        drawn = litres * found.above / 1000
        edges = (np.array(outlook.cells) + 1) * outlook.step
        ahead = np.clip((edges - outlook.now) / outlook.step, 0, 1)
        self.cubic_metres_so_far, self.cubic_metres_ahead = (float(drawn.sum(axis=0) @ x) for x in (1 - ahead, ahead))

        chances, seen = np.minimum(found.reached, 1), seen_at_sensors(ranking, outlook)
        for node, (_, is_real) in seen.items():
            chances[node] = max(chances[node], is_real)
        is_consumer = (outlook.people > 0) | litres.any(axis=1)
        # The list is made as if there were an incident, unless that is itself less likely than a miss may be.
        is_warned = whom_to_warn(chances, outlook.people, is_consumer, miss) & (self._incident > miss)
        self.missed = missed_share(chances, is_warned, outlook.people, is_consumer)
        self.people, self._people_warned = float(chances @ outlook.people), float(is_warned @ outlook.people)
        listed = risks(outlook, found, chances, seen, is_warned, drawn.sum(axis=1), study.node_ids)
        self.nodes = Risks(listed, study.start)
        self.warn = [row.node for row in self.nodes if row.warn]

        unlocated = ranking._posterior.unexplained + ranking._posterior.more_sources
        self.caveats = [
            f"There may be a source that is not located ({chance(unlocated)}), whose consumers are not listed."
        ] * (unlocated > UNLOCATED)
        for caveat in self.caveats:
            warn(lib.BTX_BAD_ARGUMENT, caveat, "Warn more widely, and take more samples.")

    def _is_of(self, ranking: Findings) -> bool:
        return self._posterior is ranking._posterior

    def _label(self, hour: float | None) -> str:
        return "" if hour is None else timing.label(hour * 3600, self._start)

    @property
    def verdict(self) -> str:
        """Whom to warn, in a sentence or a few."""
        until = self._label(self.until_hour)
        if not self.warn:
            why = f"the chance of an incident is {chance(self._incident)}" if self._incident < 0.5 else ""
            said = f"Nobody is to be warned: {why or f'no consumer is expected to be reached by {until}'}."
            return " ".join([said, *self.caveats])
        doubt = f"If there is an incident ({chance(self._incident)}), warn" if self._incident < 0.9 else "Warn"
        whom = f"{words.count(len(self.warn), 'node')} with about {amount(self._people_warned)} people"
        left = f"That should leave out {self.missed:.0%} of the consumers reached by {until}."
        volume = (
            f"About {amount(self.cubic_metres_so_far)} m3 of contaminated water has been drawn, and "
            f"{amount(self.cubic_metres_ahead)} m3 more will be if nothing is done."
        )
        return " ".join([f"{doubt} {whom}.", left, volume, *self.caveats])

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
        names = "verdict hour until_hour missed people cubic_metres_so_far cubic_metres_ahead caveats assumptions"
        return {name: getattr(self, name) for name in names.split()}

    def _as_json(self) -> Json:
        return {"warn": self.warn, "nodes": [row._asdict() for row in self.nodes], **self._summary()}

    def _display(self) -> Display:
        table = self.nodes._display(MOST_ROWS_SHOWN)
        assumed = "Assumed:\n" + "\n".join(f"- {line}" for line in self.assumptions)
        return table._replace(title=self.verdict, note="\n\n".join(filter(None, (table.note, assumed))))
