"""Which readings an injection accounts for. Several sources share out the positive ones by this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .impacts import Impacts
from .likelihood import Floats, Mask
from .question import Question

SLACK_SECONDS, SHARE_OF_FLOWS = 1800, 0.5
LOOSE_SECONDS, LOOSE_FACTOR, LOOSE_WEIGHT = 3 * 3600, 8, 0.4
FAINT = 1e-3  # The claim on any other positive reading of a sensor that an injection reaches.


class Injection(NamedTuple):
    node: int
    start: int
    length: int
    """In cells."""
    strength: float


def _share(question: Question, flows: Sequence[Impacts], injection: Injection, slack_seconds: float) -> Floats:
    """Of the sets of flows that bring each reading to the limit, give or take some time."""
    (node, start, length, strength), slack = injection, math.ceil(slack_seconds / question.step)
    exposures = np.array([each.exposure(node, start - slack, length + 2 * slack) for each in flows])
    return np.asarray((strength * exposures > question.limits).mean(axis=0) * question.detected)


def explained(question: Question, flows: Sequence[Impacts], injection: Injection) -> Mask:
    return _share(question, flows, injection, SLACK_SECONDS) >= SHARE_OF_FLOWS


def claims(question: Question, flows: Sequence[Impacts], injection: Injection) -> Floats:
    """1 for the positive readings that it explains, and less for those that a larger error would let it explain."""
    stronger = injection._replace(strength=injection.strength * LOOSE_FACTOR)
    closely = _share(question, flows, injection, SLACK_SECONDS)
    loosely = closely + _share(question, flows, stronger, LOOSE_SECONDS)
    at_its_sensors = np.isin(question.nodes, question.nodes[loosely > 0]) * question.detected
    return np.where(closely >= SHARE_OF_FLOWS, 1, np.maximum(LOOSE_WEIGHT * loosely, FAINT * at_its_sensors))


def shared_out(by_source: Floats, positive: Mask) -> Mask:
    """By source, the positive readings that are its alone. What none claims goes to the last."""
    owners = len(by_source) - 1 - by_source[::-1].argmax(axis=0)
    return np.asarray((owners == np.arange(len(by_source))[:, None]) & positive & ((by_source == 1).sum(axis=0) < 2))
