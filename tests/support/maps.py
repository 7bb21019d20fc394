"""Small networks whose maps can be worked out by hand."""

from support.inp import Inp

PLACES = {"R": (0, 0), "W": (400, 300), "M": (400, 0), "S": (800, 0)}


def blend(names="RWMS", places=PLACES):
    """S gets 70% from the reservoir R in 3 h, and 30% from the well W in 2 h. They meet at M."""
    reservoir, well, meeting, sample = names
    inp = Inp(hours=12)
    inp.reservoir(reservoir)
    for name, demand in ((well, -30), (meeting, 0), (sample, 100)):
        inp.junction(name, demand)
    inp.pipe("main", reservoir, meeting, 140)
    inp.pipe(well, well, meeting, 30)
    inp.pipe("last", meeting, sample, 100)
    for key, name in zip("RWMS", names, strict=True):
        if key in places:
            inp.add("COORDINATES", name, *places[key])
    return inp


def hill(top="Top"):
    """With no head loss, the top has 10, 22.5 and 50 m at hours 0, 1 and 2, and asks for 8 m3/h.

    Where 40 m is required, it gets the root of 10/40 and of 22.5/40 of that: a half, three quarters, and then all.
    """
    inp = Inp(hours=2)
    inp.add("RESERVOIRS", "R", 1, "Head")
    inp.add("PATTERNS", "Head", 50, 62.5, 90)
    inp.junction("Foot", 2)
    inp.junction(top, 8, elevation=40)
    inp.junction("Vent", 0, elevation=45)
    for link, (start, end) in enumerate((("R", "Foot"), ("Foot", top), (top, "Vent"))):
        inp.pipe(f"P{link}", start, end, length=1, diameter=500)
    for place, name in enumerate(("R", "Foot", top, "Vent")):
        inp.add("COORDINATES", name, 100 * place, 30 * place**2)
    return inp
