"""A small model with one of each thing that a log can name."""

from support.inp import Inp


def plant(units: str = "LPS") -> Inp:
    """T1 has its floor at 50 and its top at 10 above that. Node 10 is a tank, and link 10 a pump."""
    model = Inp(24, units)
    model.reservoir("River", 40)
    for name in ("J1", "J2", "J3", "J_4"):
        model.junction(name, 5, 10)
    model.tank("T1", 500, 1000)
    model.tank("10", 500, 1000, elevation=45)
    for name, start, end in (("P1", "J1", "T1"), ("P2", "J1", "10")):
        model.pipe(name, start, end)
    model.add("CURVES", "C", 30, 20)
    model.add("PUMPS", "PU1 River J1 HEAD C")
    model.add("PUMPS", "10 River J1 HEAD C")
    model.add("VALVES", "V1 J1 J2 200 PRV 20")
    model.add("VALVES", "V2 J1 J3 200 FCV 20")
    model.add("VALVES", "V3 J1 J_4 200 TCV 2")
    return model
