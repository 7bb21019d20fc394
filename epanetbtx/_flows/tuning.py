"""What is assumed of real days and of meters, when flows follow a log."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Round figures for the errors of real systems, checked on logs that `benchmarks/following.py` makes."""

    first_spread: float = 0.3
    """The standard deviation of a zone's demand factor before any row is read."""
    spread: float = 0.1
    """That of its swings round its usual value."""
    memory: float = 3 * 3600
    """The seconds that a swing lasts."""
    long_memory: float = 24 * 3600
    """The seconds over which the usual value is the mean."""
    least_factor: float = 0.05
    most_factor: float = 5
    most_payment: float = 0.4
    """The share by which a demand may differ from its estimate, to bring the tanks to their levels."""
    volume_noise: float = 0.02
    """The share of a zone's demand by which its balance may be off for no known reason."""
    meter_noise: float = 0.02
    """The relative error of a logged flow, and of a pump's flow by its curve."""
    flow_tolerance: float = 0.06
    """A pump or valve that is further than this share from its logged flow is corrected at once."""
    trim_gain: float = 0.15
    """The share of a smaller difference that is corrected at each row."""
    least_speed: float = 0.3
    most_speed: float = 1.5
    """The limits of the factor on a pump's speed."""
    least_evidence: float = 16
    """The squared standard deviations of surprise that the switch of an unlogged pump must explain."""
    unseen_pump: float = 0.3
    """The error of the flow of a pump of which nothing is logged, as a share of its duty."""
    unseen_store: float = 0.2
    """That of the flow from an unlogged tank or reservoir, as a share of its zone's demand."""
    least_level_noise: float = 0.001
    most_level_noise: float = 0.02
    """In metres. Between them, the noise of a level is taken from the log."""
    implied_noise: float = 0.03
    """That of a level which only a switch tells, as a share of the tank's range."""
    full_within_noise: float = 2
    """A tank that is logged within so many times its noise of a limit is at it."""
    slack_in_noise: float = 4
    slack: float = 0.04
    """A tank is reset when it is off by more than both: so many times its noise, and this share of its volume."""


TUNING = Tuning()
