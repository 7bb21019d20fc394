"""What closing links, stopping pumps and opening hydrants would do, beside doing nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from epanetbtx._internal import Column, Display, Displayed, Json, StrPath, Table, files, refusal, timing, warn, words

from .layout import Valves
from .risks import amount
from .trials import Outcome, Plan, Trials

MOST_ROWS_SHOWN = 10
FULL_FLOW = 0.9


class Action(NamedTuple):
    """One job for a crew."""

    action: str
    """It is "close", "stop" or "flush"."""
    link: str | None
    node: str | None
    """That of the hydrant, or the one beside the valve if there is a valve list."""
    valve: str | None = None
    """The valve's own ID, if the list has one."""
    flow: float | None = None
    """What the hydrant delivers on average, in the model's unit."""


class Actions(Table[Action]):
    """The valves, then the pumps, then the hydrants."""

    _columns = tuple(Column(field, field.title(), "<", lambda name: name or "") for field in Action._fields[:-1])
    _columns += (Column("flow", "Flow", ">", lambda flow: "" if flow is None else amount(flow)),)


class Loss(NamedTuple):
    """A consumer who loses water, or whose pressure gets low. Pressures are in the model's unit."""

    node: str
    cubic_metres_lost: float
    share_lost: float
    """Of what it asks for, from the crews' time to the end of the forecast."""
    lowest_pressure: float
    usual_lowest_pressure: float
    """If nothing is done."""
    people: float


class Losses(Table[Loss]):
    """Those who lose the most first."""

    _columns = (
        Column("node", "Node"),
        Column("cubic_metres_lost", "m3 lost", ">", amount),
        Column("share_lost", "Share lost", ">", "{:.0%}".format),
        Column("lowest_pressure", "Lowest pressure", ">", "{:.0f}".format),
        Column("usual_lowest_pressure", "Usual lowest", ">", "{:.0f}".format),
        Column("people", "People", ">", amount),
    )


class Harm(NamedTuple):
    """The expected contaminated water drawn after the last reading, and people reached since the incident began."""

    cubic_metres_ahead: float
    people: float


def _name(action: Action) -> str:
    return f"valve {action.valve} on {action.link}" if action.valve else action.link or action.node or ""


class WhatIf(Displayed):
    """What follows, up to `until_hour`, if crews carry out `actions` at `start_hour`.

    `cubic_metres_ahead` is the contaminated water that consumers are expected to draw after the last reading, and
    `people` those reached since the incident began. `doing_nothing` has both for the same run without the actions.
    The price is in `cubic_metres_lost`, the supply taken from consumers; `losses`, who loses water or pressure; and
    `tanks_cut_off`, which can no longer be filled. `caveats` says what is in doubt or left out.
    """

    def __init__(self, trials: Trials, outcome: Outcome, nothing: Outcome, actions: Iterable[Action]) -> None:
        nodes, (lost, losers) = trials.layout.nodes, trials.losses(outcome, nothing)
        self._start, self._pressure_unit = trials.start, trials.pressure_unit
        self._hydrant_flow = f"{float(f'{trials.hydrant_flow:.3g}'):,g} {trials.flow_unit}"
        self.start_hour, self.until_hour = trials.at / 3600, trials.outlook.until / 3600
        self.actions = Actions(actions)
        self.cubic_metres_ahead, self.people = outcome.drunk, outcome.people
        self.doing_nothing = Harm(nothing.drunk, nothing.people)
        self.cubic_metres_lost = float(lost.sum())
        shares = (lost / nothing.asked.clip(1e-9)).clip(max=1)
        columns = (lost, shares, outcome.lowest, nothing.lowest, trials.outlook.people)
        rows = [Loss(nodes[node], *(float(column[node]) for column in columns)) for node in losers]
        self.losses = Losses(sorted(rows, key=lambda row: (-row.cubic_metres_lost, row.lowest_pressure)))
        self.tanks_cut_off = [nodes[tank] for tank in outcome.tanks_cut_off]
        doubts = dict.fromkeys([*outcome.doubts, *nothing.doubts])
        self._own_caveats = [f"These figures are in doubt, as {cause}." for _, cause in doubts]
        self._own_caveats += [
            f"The hydrant at {row.node} delivers only {amount(row.flow)} {trials.flow_unit}."
            for row in self.actions
            if row.flow is not None and row.flow < FULL_FLOW * trials.hydrant_flow
        ]
        self.caveats = self._own_caveats + trials.caveats(nothing)
        for code, cause in doubts:
            warn(code, f"after the crews act, {cause}", "The figures of that plan are in doubt.")

    def _deeds(self) -> str:
        said = []
        for kind, form in (("close", "close {}"), ("stop", "stop {}"), ("flush", "flush {} at {}")):
            if names := [_name(row) for row in self.actions if row.action == kind]:
                said.append(form.format(words.some_of(names), self._hydrant_flow))
        return "; ".join(said)

    def _price(self) -> str:
        short = [row for row in self.losses if row.cubic_metres_lost]
        said = []
        if short:
            whom = f"{words.count(len(short), 'node')} with about {amount(sum(row.people for row in short))} people"
            said.append(f"That takes {amount(self.cubic_metres_lost)} m3 of supply from {whom}.")
        if low := len(self.losses) - len(short):
            said.append(f"Pressure gets low at {words.count(low, 'other node' if short else 'node')}.")
        said = said or ["Nobody loses water or pressure."]
        if tanks := self.tanks_cut_off:
            said.append(f"It cuts off tank{'s' * (len(tanks) > 1)} {words.some(tanks, 'and')}.")
        return " ".join(said)

    @property
    def verdict(self) -> str:
        """The actions, what they gain and what they cost, in a few sentences."""
        at, until = (timing.label(hour * 3600, self._start) for hour in (self.start_hour, self.until_hour))
        water, people = map(amount, self.doing_nothing)
        gain = (
            f"By {until}, about {amount(self.cubic_metres_ahead)} m3 more of contaminated water is drawn and "
            f"{amount(self.people)} people are reached, against {water} m3 and {people} if nothing is done."
        )
        return " ".join([f"At {at}, {self._deeds()}.", gain, self._price(), *self.caveats])

    def _jobs(self) -> list[list[object]]:
        return [[*row, self.start_hour, timing.label(self.start_hour * 3600, self._start)] for row in self.actions]

    def to_csv(self, path: StrPath) -> None:
        """Write the `actions` for the crews, with their time."""
        files.write_csv(path, [*Action._fields, "start_hour", "start_time"], self._jobs())

    def _as_json(self) -> Json:
        names = "verdict start_hour until_hour cubic_metres_ahead people cubic_metres_lost tanks_cut_off caveats"
        return {name: getattr(self, name) for name in names.split()} | {
            "doing_nothing": self.doing_nothing._asdict(),
            "actions": [row._asdict() for row in self.actions],
            "losses": [row._asdict() for row in self.losses],
        }

    def _display(self) -> Display:
        if not self.losses:
            return Display(self.verdict, (), ())
        table = self.losses._display(MOST_ROWS_SHOWN)
        return table._replace(title=self.verdict, note=f"{table.note} Pressures are in {self._pressure_unit}.".strip())


def actions_of(trials: Trials, outcome: Outcome, valves: Valves, stopped: Iterable[int] = ()) -> list[Action]:
    """Of two valves on a link, the first in the list is turned."""
    nodes, links, pumps, plan = trials.layout.nodes, trials.layout.links, sorted(stopped), outcome.plan
    on_link = {link: (nodes[node], own) for (link, node), own in reversed(valves.items())}
    return [
        *(Action("close", links[x], *on_link.get(x, (None, None))) for x in sorted(plan.closed.difference(pumps))),
        *(Action("stop", links[link], None) for link in pumps),
        *(Action("flush", None, nodes[node], flow=flow) for node, flow in outcome.flushed.items()),
    ]


def what_if(
    trials: Trials, close: str | Iterable[str], stop_pumps: str | Iterable[str], hydrants: str | Iterable[str]
) -> WhatIf:
    layout = trials.layout
    pumps = layout.pumps(stop_pumps)
    plan = Plan(frozenset([*layout.links_to_close(close), *pumps]), frozenset(layout.hydrants(hydrants)))
    if not plan.size:
        raise refusal("there is nothing to try", "Name links to close, pumps to stop or hydrants to open.")
    outcome = trials.run(plan)
    return WhatIf(trials, outcome, trials.run(Plan()), actions_of(trials, outcome, Valves(), pumps))
