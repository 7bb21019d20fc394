"""A small looped network with a tank, whose flows reverse."""

from support.inp import Inp

MIXING = ["MIXED", "2COMP 0.3", "FIFO", "LIFO"]


def village(mixing="MIXED", *, inflow=40, stored=60, spring=(0,), main="OPEN", **tank):
    """A steady supply feeds a loop. The tank on its far side takes up the swing in demand."""
    net = Inp(hours=48, bulk=-0.5, wall=-0.1)
    net.junction("Supply", -inflow)
    net.junction("A", 4)
    net.junction("B", [4] * 6 + [30] * 6)
    net.junction("C", [6] * 5 + [32] * 3 + [20] * 4)
    net.junction("D", spring)
    net.tank("T", stored, 300, mixing, **tank)
    net.pipe("Main", "Supply", "A", 27, status=main)
    for start_node, end_node, volume in [("A", "B", 13), ("A", "C", 19), ("B", "D", 7), ("D", "C", 9), ("D", "T", 2)]:
        net.pipe(start_node + end_node, start_node, end_node, volume, diameter=150)
    return net
