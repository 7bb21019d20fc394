"""The statistical model of a ranking, with all its parameters.

What could have happened: no incident, or injections at one, two or more nodes, each with a start, a length and a steady
strength.

What the water then did: the day is one of a few kinds, from just as modelled to quite another. Each kind has sets of
flows of its own. Each sensor sees the plume of one of those sets, shifted in time and scaled, and with spells in which
the water is contaminated or clean whatever the flows predict. The water may also have left the source by a detour.

What a sensor then reads: the truth, but for its error rates. Or it is stuck at positive, or dead, from some time on.

Given the injections and the kind of day, each sensor is a hidden Markov model. The sensors are taken as independent,
and their number is then corrected for the errors that they share.
"""

from __future__ import annotations

from dataclasses import dataclass

from epanetbtx._internal import Perturbation

HOUR, DAY = 3600.0, 86400.0


@dataclass(frozen=True)
class Spells:
    """The chances of each kind of spell, whenever the state of the water at a sensor is drawn anew."""

    stray: float
    """Contaminated, far from any predicted plume."""
    echo: float
    """Contaminated, in or just after one."""
    gap: float
    """Clean."""


@dataclass(frozen=True)
class Day:
    """How far the real flows are from the model's."""

    name: str
    prior: float
    flows: Perturbation | None
    """How its sets of flows are drawn. With none, it has the model's own."""
    shift_seconds: float
    shift_per_travel: float
    """The standard deviation of a plume's arrival has these two parts."""
    shift_without_flows: float
    """The second part, where a network is too large for further sets of flows."""
    stretch_seconds: float
    stretch_per_length: float
    """So has that of its length."""
    gain_octaves: float
    """The standard deviation of its concentration, where an octave is a factor of 2."""
    spells: Spells
    detour: float
    """The chance that a source's water enters the modelled routes at a node nearby."""


@dataclass(frozen=True)
class Model:
    """Priors are judgements. The days' errors and the fields marked as fitted are round figures near the fewest bits.

    `benchmarks/fitting.py` shows how the bits move with each.
    """

    two_sources: float = 0.25
    more_sources: float = 0.03
    unexplained: float = 0.005
    """The shares of incidents with two sources, with more, and with plumes that fit no node at all."""
    seen: float = 0.3
    """The share of all injections that some sensor sees. The shares above count only such sources."""
    together: float = 0.8
    apart_seconds: float = 4 * HOUR
    """The chance that a further source begins near the first, and if so the mean time between their starts."""
    second_wave: float = 0.08
    """Fitted. The chance that water comes by a way that no set of flows has, and looks like one more source."""
    usual_length: float = 2 * HOUR
    length_spread: float = 1.3
    """The median and the shape of the lognormal prior of an injection's length."""
    endless: float = 0.1
    """The share of injections that do not stop."""
    weakest: float = 16.0
    """The L/min that the weakest injection brings to the detection limit. Strengths are log-uniform from there."""

    days: tuple[Day, ...] = (
        Day(
            "as modelled",
            prior=0.2,
            flows=None,
            shift_seconds=200,
            shift_per_travel=0.005,
            shift_without_flows=0.005,
            stretch_seconds=300,
            stretch_per_length=0.03,
            gain_octaves=0.3,
            spells=Spells(stray=1e-6, echo=0.015, gap=0.005),
            detour=0.005,
        ),
        Day(
            "near the model",
            prior=0.4,
            flows=Perturbation(demands=0.15, roughness=0, seed=1),
            shift_seconds=400,
            shift_per_travel=0.02,
            shift_without_flows=0.06,
            stretch_seconds=600,
            stretch_per_length=0.05,
            gain_octaves=0.4,
            spells=Spells(stray=1e-6, echo=0.05, gap=0.05),
            detour=0.07,
        ),
        Day(
            "another day",
            prior=0.4,
            flows=Perturbation(demands=0.25, roughness=0, seed=2, system=0.12, levels=0.25, timer_seconds=1.5 * HOUR),
            shift_seconds=600,
            shift_per_travel=0.05,
            shift_without_flows=0.15,
            stretch_seconds=900,
            stretch_per_length=0.1,
            gain_octaves=0.7,
            spells=Spells(stray=1e-5, echo=0.35, gap=0.3),
            detour=0.25,
        ),
    )
    spell_seconds: float = 1.5 * HOUR
    """Fitted. The mean time until the state of the water at a sensor is drawn anew."""
    echo_seconds: float = 1.5 * HOUR
    """Fitted. How fast the nearness of a predicted plume fades."""
    detour_goes_on: float = 0.7
    """Fitted. The chance that a detour goes one link further."""
    sensor_correlation: float = 0.2
    """Fitted. Plumes share the first part of their way, and so some of their error. In telling nodes apart, n sensors
    therefore count as n / (1 + (n - 1) * this), which is Kish's effective sample size."""
    shared_out: float = 0.8
    """Fitted. Several sources share out the readings in one way, where others may be as good. In telling nodes apart,
    their evidence therefore counts so many times."""
    free_plumes: float = 0.01
    """The `stray` of plumes that fit no node."""

    limit_octaves: float = 0.4
    """Fitted. The scale of the logistic curve by which detection sets in."""
    scatter_octaves: float = 0.5
    """Fitted. The scale of a measured concentration about the predicted one: Student's t, 4 degrees of freedom."""
    scatter_seconds: float = 0.5 * HOUR
    """Fitted. The errors of concentrations go together for so long, and those within it count as one."""
    stray_octaves: float = 10.0
    """The span of the concentrations that no flows predict."""
    least_error_rate: float = 1e-6
    """No reading is taken as certain."""
    sticking_per_day: float = 0.002
    dying_per_day: float = 0.01
    """The chances that a sound sensor fails in a day. It is taken to have run for one before its first reading."""
    stuck_negatives: float = 0.02
    """How often a stuck sensor reads negative, as a share of how often a sound one in a plume does."""
    never_missing: float = 0.25
    """The chance that a sound sensor never misses, which limits what an unbroken record says for a stuck one."""


MODEL = Model()
