"""The posterior, against a sum over every hypothesis that skips nothing, and against how often it is right."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import MASS, TOWN, Source, forward_quality
from support.incidents import FLOWS, TIMES, hours_between, tree_readings, write_tree

import csa
import epanetbtx
from csa._ranking import boxes, tracking
from csa._ranking.model import MODEL, Day, Spells
from csa._ranking.question import ask
from csa._ranking.study import Study

CELLS, FALSE_POSITIVE, FALSE_NEGATIVE = 40, 0.01, 0.05
DAYS = (
    Day("close", 0.6, None, 450, 0, 0, 1, 0, 1e-3, Spells(1e-5, 0.05, 0.02), 0),
    Day("rough", 0.4, None, 1800, 0, 0, 1, 0, 1e-3, Spells(1e-3, 0.3, 0.2), 0),
)


def ranked(network, readings, model, **options):
    question = dataclasses.replace(ask(network._model, readings, **options), model=model)
    study = Study(network._model, readings, question, None)
    return csa.Ranking(study, study.posteriors([math.inf], None)[0][0], [])


def sensor_likelihood(detected, above, spells, model):
    """The forward algorithm, written plainly. `above` has the readings along its first axis."""
    memory, fading = math.exp(-900 / model.spell_seconds), math.exp(-900 / model.echo_seconds)
    right, wet, dry, stuck, dead, nearness = np.ones(above.shape[1:]), 0, 0, 0, 0, 0
    for number, (is_positive, chance) in enumerate(zip(detected, above, strict=True)):
        if_clean, if_wet = (FALSE_POSITIVE, 1 - FALSE_NEGATIVE) if is_positive else (1 - FALSE_POSITIVE, FALSE_NEGATIVE)
        kept, days = (memory, 1 / 96) if number else (0, 1)
        sound, nearness = right + wet + dry, np.maximum(nearness * fading, chance)
        to_wet = spells.stray + spells.echo * nearness
        unbroken = model.never_missing + (1 - model.never_missing) * (1 - FALSE_NEGATIVE) ** (len(detected) - number)
        stuck = (stuck + sound * days * model.sticking_per_day / unbroken) * if_wet
        stuck = stuck * (1 if is_positive else model.stuck_negatives)
        dead = (dead + sound * days * model.dying_per_day) * if_clean
        right = (kept * right + (1 - kept) * sound * (1 - to_wet - spells.gap)) * (
            if_clean + chance * (if_wet - if_clean)
        )
        wet = (kept * wet + (1 - kept) * sound * to_wet) * if_wet
        dry = (kept * dry + (1 - kept) * sound * spells.gap) * if_clean
    return right + wet + dry + stuck + dead


def shifts(deviation):
    """A two-sided geometric distribution with this standard deviation, as a matrix."""
    ratio = min(np.roots([deviation**2, -2 * deviation**2 - 2, deviation**2]))
    return (1 - ratio) / (1 + ratio) * ratio ** abs(np.subtract.outer(np.arange(CELLS), np.arange(CELLS)))


def evidence(readings, node, model):
    """Travel times and dilution are from the tree's plan. An injection that no sensor would see does not count."""
    cell, start, length, strength = np.ix_(
        *[np.arange(CELLS)] * 2, np.arange(1, CELLS + 1), 16 * 2 ** np.arange(0, 24, 1.5)
    )
    longer = model.endless + (1 - model.endless) * stats.lognorm(model.length_spread, scale=8).sf(np.arange(1.5, CELLS))
    prior, total = -np.diff(longer, prepend=1, append=0)[:, None] / CELLS / 16, 0
    for day in model.days:
        product = unseen = 1
        for sensor in ("S1", "S2"):
            detected = readings.detected[np.array(readings.nodes) == sensor]
            likelihood = clean = sensor_likelihood(detected, np.zeros(CELLS), day.spells, model)
            if (hours := hours_between(node, sensor)) is not None:
                is_wet = (start <= cell - 4 * hours) & (cell - 4 * hours < start + length)
                above = is_wet * stats.logistic(scale=model.limit_octaves).cdf(np.log2(strength / FLOWS[node]))
                gain = sensor_likelihood(detected, above, day.spells, model) - clean
                likelihood = clean + np.tensordot(shifts(day.shift_seconds / 900), gain, 1)
            product, unseen = product * likelihood, unseen * clean
        total += day.prior * (prior * np.maximum(product - unseen, 0)).sum()
    return total


@pytest.mark.parametrize(
    ("incidents", "flipped"),
    [
        ([("B", 4, 6), ("D", 4.25, 6)], {("S1", 7)}),
        ([("C", 5, 5.75)], {("S2", 3)}),
        ([("S1", 6, 99)], set()),
    ],
    ids=["a plume in both branches", "a short plume", "a sensor that stays positive"],
)
def test_probabilities_match_a_sum_over_every_hypothesis(incidents, flipped, monkeypatch):
    monkeypatch.setattr(tracking, "PARTS", 1)
    monkeypatch.setattr(boxes, "PADDING", CELLS)
    model = dataclasses.replace(MODEL, days=DAYS, two_sources=1e-12, more_sources=1e-12, unexplained=1e-12)
    readings = tree_readings(*incidents, flipped=flipped, times=TIMES[:CELLS])
    with epanetbtx.Network(write_tree()) as tree:
        ranking = ranked(tree, readings, model)

    weights = {node: 0.1 / len(FLOWS) * evidence(readings, node, model) for node in FLOWS}
    by_sensor = (readings.detected[np.array(readings.nodes) == sensor] for sensor in ("S1", "S2"))
    quiet = 0.9 * math.prod(sensor_likelihood(each, np.zeros(CELLS), Spells(0, 0, 0), model) for each in by_sensor)
    total = quiet + sum(weights.values())
    assert ranking.no_incident == pytest.approx(quiet / total, rel=0.1, abs=1e-4)
    for group in ranking.groups:
        assert group.probability == pytest.approx(sum(map(weights.get, group.nodes)) / total, rel=0.1, abs=0.003)


def town_incidents(count):
    """On days with other demands and another level in the tower, by EPANET's forward run."""
    random, hours = np.random.default_rng(7), np.arange(25, 65) / 4
    sensors = ["J10", "J20", "J47", "J49", "J30", "J60", "J70", "J80"]
    with epanetbtx.Project(TOWN) as project:
        tower = project.getnodeindex("Tower")
        junctions = [node for node in project.node_ids if node.startswith("J")]
        demands = project.getnodevalues("EN_BASEDEMAND")
        while count:
            project.setnodevalues(
                "EN_BASEDEMAND", demands * random.lognormal(random.normal(0, 0.15), 0.3, len(demands))
            )
            project.setnodevalue(tower, "EN_TANKLEVEL", random.uniform(2, 5.5))
            project.settimeparam("EN_DURATION", 16 * 3600)
            project.saveinpfile("real.inp")
            node, start, length = random.choice(junctions), random.integers(42, 60), random.integers(4, 20)
            pulse = Source(
                str(node), MASS, [30_000.0 * bool(start <= step < start + length) for step in range(100)], step=1 / 6
            )
            wet = forward_quality(Path("real.inp"), [pulse], sensors, hours, step=60).ravel() > 0.1
            if wet.sum() >= 8:
                count -= 1
                detected = random.random(len(wet)) < np.where(wet, 1 - FALSE_NEGATIVE, FALSE_POSITIVE)
                yield str(node), csa.Readings(sensors * len(hours), hours.repeat(len(sensors)) * 3600, detected)


def test_lists_hold_the_source_as_often_as_they_say_and_trusting_the_model_would_not():
    trusting = Day("exact", 1, None, 100, 0, 0, 100, 0, 0.1, Spells(1e-9, 1e-6, 1e-6), 0)
    models, scores = (MODEL, dataclasses.replace(MODEL, days=(trusting,))), []
    with epanetbtx.Network(TOWN) as town:
        for node, readings in town_incidents(20):
            for ranking in (ranked(town, readings, model, horizon=10 * 3600) for model in models):
                share = ranking.probabilities.get(node, 0) / sum(ranking.probabilities.values())
                scores.append([node in ranking.shortlist(), -math.log2(max(share, 1e-4))])
    (held, bits), (held_if_trusting, bits_if_trusting) = np.reshape(scores, (-1, 2, 2)).mean(axis=0)
    assert held >= 17 / 20  # A list that is right 95% of the time does worse in 2% of such trials.
    assert bits < 3.5 < bits_if_trusting, (held, bits, held_if_trusting, bits_if_trusting)
