"""Small looped networks for property tests, which can be written in any units and any order."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hypothesis import strategies as st

from support.inp import Inp

HOURS = 12
FOOT = 0.3048
GALLON = 0.003785411784
US_UNITS = {
    "CFS": FOOT**3 * 3600,
    "GPM": GALLON * 60,
    "MGD": GALLON * 1e6 / 24,
    "IMGD": 4546.09 / 24,
    "AFD": 43560 * FOOT**3 / 24,
}
# Each unit in m3/h.
FLOW_UNITS = {"CMH": 1, "LPS": 3.6, "LPM": 0.06, "MLD": 1000 / 24, "CMD": 1 / 24, **US_UNITS}


@dataclass(frozen=True)
class Pipe:
    start: str
    end: str
    metres: float
    millimetres: float
    status: str = "OPEN"


@dataclass(frozen=True)
class Tank:
    name: str
    mixing: str
    level: float
    diameter: float
    overflows: bool


@dataclass(frozen=True)
class Plan:
    """In metres and m3/h."""

    demands: dict[str, Sequence[float]]
    heads: dict[str, float]
    tanks: Sequence[Tank]
    pipes: Sequence[Pipe]
    bulk: float
    wall: float

    @property
    def nodes(self) -> list[str]:
        return [*self.demands, *self.heads, *(tank.name for tank in self.tanks)]

    def write(self, units: str = "CMH", order: int | None = None) -> Path:
        """An `order` seeds a shuffle of the nodes and pipes, and of the direction in which pipes are drawn."""
        chance = random.Random(order)
        metre, millimetre = (1 / FOOT, 1 / 25.4) if units in US_UNITS else (1, 1)

        def arranged(items):
            return list(items) if order is None else chance.sample(list(items), len(items))

        net = Inp(HOURS, units, self.bulk, self.wall * metre)
        net.add("OPTIONS", "Unbalanced Continue 20")
        for name in arranged(self.demands):
            net.junction(name, [demand / FLOW_UNITS[units] for demand in self.demands[name]])
        for name in arranged(self.heads):
            net.reservoir(name, self.heads[name] * metre)
        for tank in arranged(self.tanks):
            sizes = [length * metre for length in (50, tank.level, 0, 10, tank.diameter, 0)]
            net.add("TANKS", tank.name, *sizes, *["*", "YES"] * tank.overflows)
            net.add("MIXING", tank.name, tank.mixing)
        for number in arranged(range(len(self.pipes))):
            pipe = self.pipes[number]
            ends = (pipe.start, pipe.end) if pipe.status == "CV" else arranged((pipe.start, pipe.end))
            length, diameter = pipe.metres * metre, pipe.millimetres * millimetre
            net.pipe(f"P{number}", *ends, length=length, diameter=diameter, status=pipe.status)
        return net.write()


@st.composite
def plans(draw: st.DrawFn, *, rough: bool = False) -> Plan:
    """A `rough` network also has idle junctions, very short pipes, and small tanks that empty, fill and overflow.

    Its hydraulics can then turn on a rounding error, so two runs of it need not agree.
    """
    junctions = [f"J{number}" for number in range(draw(st.integers(2, 9)))]
    demand = st.sampled_from([3, 7, 12, 19, -5, *[0, 1e-4, 60] * rough])
    demands = {name: draw(st.lists(demand, min_size=1, max_size=5)) for name in junctions}
    heads = {
        f"R{number}": draw(st.sampled_from([55, 55.7, *[40, 70] * rough])) for number in range(draw(st.integers(1, 2)))
    }
    tank = st.tuples(
        st.sampled_from(["MIXED", "2COMP 0.3", "FIFO", "LIFO"]),
        st.sampled_from([2.5, 6.5, *[0, 10] * rough]),
        st.sampled_from([6, 9, *[0.5, 2] * rough]),
        st.booleans() if rough else st.just(False),
    )
    tanks = [Tank(f"T{number}", *sizes) for number, sizes in enumerate(draw(st.lists(tank, max_size=2)))]

    junction = st.sampled_from(junctions)
    sizes = st.tuples(st.sampled_from([137, 211, 389, 613, *[0.1] * rough]), st.sampled_from([150, 200]))
    pipes = [Pipe(draw(st.sampled_from(junctions[:i])), name, *draw(sizes)) for i, name in enumerate(junctions) if i]
    pipes += [Pipe(name, draw(junction), 293, 250) for name in heads]
    pipes += [Pipe(draw(junction), tank.name, 307, 80) for tank in tanks]
    for ends in draw(st.lists(st.lists(junction, min_size=2, max_size=2, unique=True), max_size=5)):
        pipes.append(Pipe(*ends, *draw(sizes), draw(st.sampled_from(["OPEN", "OPEN", "CV", "CLOSED"]))))
    return Plan(demands, heads, tanks, pipes, draw(st.sampled_from([0, -1.5, 0.8])), draw(st.sampled_from([0, -0.2])))
