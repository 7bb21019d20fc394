"""Says in plain words what a ranking found, and what it assumed."""

from __future__ import annotations

from collections.abc import Callable

from epanetbtx._internal import Column, Display, timing, words

from .findings import Findings
from .model import DAY
from .question import Question
from .rows import Candidate, Source, SuspectSensor, chance, strength_text

MOST_GROUPS_SHOWN = 15
WORTH_A_WORD = 0.05  # The least probability of a rival explanation that the verdict names.
OTHER_FLOWS = "Only one set of flows was tried, and on others one source might do."
FAULTS = {"stuck": "stuck at positive", "dead": "dead"}


def _when(ranking: Findings, hour: float) -> str:
    return timing.label(hour * 3600, ranking._study.start)


def _members(source: Source, group: int) -> list[Candidate]:
    """Each has a start of its own, as each is another travel time from the sensors."""
    return [candidate for candidate in source.candidates if candidate.group == group]


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


def _likeliest(ranking: Findings, source: Source) -> str:
    group, members = source.groups[0], _members(source, 1)
    best, starts = members[0], [member.start_hour for member in members]
    alike = ", which the readings cannot tell apart" * (len(group.nodes) > 1)
    length = "and perhaps still running" if best.ongoing >= 0.5 else f"for about {best.length_hours:.3g} h"
    first, last = _when(ranking, min(starts)), _when(ranking, max(starts))
    when = f"about {first}" if first == last else f"between {first} and {last}"
    return f"{words.some(group.nodes)}{alike} ({chance(group.probability)}), from {when} {length}"


def _fault(ranking: Findings, sensor: SuspectSensor) -> str:
    return f"{FAULTS[sensor.fault]} since {_when(ranking, sensor.since_hour)} ({chance(sensor.probability)})"


def _about_sensors(ranking: Findings) -> list[str]:
    said = []
    for sensor in (sensor for sensor in ranking._doubted if sensor.probability > WORTH_A_WORD):
        if sensor.probability > 0.5:
            said.append(f"The sensor at {sensor.node} is probably {_fault(ranking, sensor)}, and then does not count.")
        elif sensor.fault == "stuck":
            said.append(f"The sensor at {sensor.node} may instead be {_fault(ranking, sensor)}.")
        said += [f"A grab sample at {sensor.node} would settle that."] * (sensor.fault == "stuck")
    return said


def _no_incident(ranking: Findings) -> str:
    """A sensor that stays positive may be stuck, or beside a source. Only a grab sample tells which."""
    source = f"likeliest at {_likeliest(ranking, ranking._single)}" if ranking.candidates else "somewhere"
    if stuck := [
        sensor for sensor in ranking._doubted if sensor.fault == "stuck" and sensor.probability > WORTH_A_WORD
    ]:
        faults = " and ".join(f"the sensor at {sensor.node} is {_fault(ranking, sensor)}" for sensor in stuck)
        where = words.some([sensor.node for sensor in stuck], "and")
        otherwise = f"there is contamination ({chance(1 - ranking.no_incident)}), with its source {source}"
        return f"Either {faults}, or {otherwise}. A grab sample at {where} would settle that."
    strays = f"{words.count(ranking.positives, 'positive reading')} in {ranking.readings:,}"
    said = f"Probably no incident ({chance(ranking.no_incident)}): sensor error can account for {strays}."
    return f"{said} Otherwise the source is {source}." if 1 - ranking.no_incident > 2 * WORTH_A_WORD else said


def _no_single_source(ranking: Findings) -> str:
    posterior, pair = ranking._posterior, [_likeliest(ranking, source) for source in ranking.sources]
    said = f"No single source fits ({chance(ranking.no_single_source)})"
    if not pair:
        priors = ranking._study.question.priors
        ruled_out = "a node that your priors rule out, " * (not priors.all())
        return f"{said}, and nor do two: suspect {ruled_out}more sources, a faulty sensor, or flows unlike the model's."
    both = f"one is likeliest at {pair[0]}; the other at {pair[1]}."
    both += "" if posterior.has_other_flows else f" {OTHER_FLOWS}"
    if posterior.two_sources >= posterior.more_sources:
        more = f", or more ({chance(posterior.more_sources)})" * (posterior.more_sources >= 0.005)
        return f"{said}, but two do ({chance(posterior.two_sources)}){more}: {both}"
    more = f"two do not explain it either ({chance(posterior.more_sources)} for more)"
    return f"{said}, and {more}. Of the main two, {both}"


def _one_source(ranking: Findings) -> str:
    sure = "Contamination is likely" if ranking.no_incident > 0.005 else "The readings show contamination"
    odds = f" ({chance(1 - ranking.no_incident)})" * (ranking.no_incident > 0.005)
    second = f" There may be a second source ({chance(ranking.two_sources)})." * (
        ranking.two_sources > 2 * WORTH_A_WORD
    )
    return f"{sure}{odds}, and the likeliest source is {_likeliest(ranking, ranking._single)}.{second}"


def verdict(ranking: Findings) -> str:
    if not ranking.readings:
        return f"There are no readings up to {_when(ranking, ranking.hour)}."
    if not ranking.positives:
        return f"No sign of an incident: none of {words.count(ranking.readings, 'reading')} is positive."
    if ranking.finding == "no incident":
        return _no_incident(ranking)
    tell = {"no single source": _no_single_source, "source": _one_source}
    return " ".join([tell[ranking.finding](ranking), *_about_sensors(ranking)])


def _hydraulics(ranking: Findings) -> str:
    study, ensemble = ranking._study, ranking._study.ensemble
    days = zip(study.question.model.days, ranking._posterior.days, strict=True)
    weighed = ", ".join(f"{chance(probability)} {day.name}" for day, probability in days)
    said = f"flows that may differ from the {'followed' if study.kept.recipe.log else 'modelled'} ones ({weighed})"
    if ensemble is None:
        return said
    spreads = (("demands", ensemble.spread.demands), ("roughness", ensemble.spread.roughness))
    varied = " and ".join(f"{name} by {spread * 100:g}%" for name, spread in spreads if spread)
    failed = f"; {len(ranking.failures)} more failed and were left out" * bool(ranking.failures)
    return (
        f"{said}, with {words.count(ranking.members, 'model')} that vary {varied} (seed {ensemble.spread.seed}){failed}"
    )


def _decay(question: Question) -> str:
    least, most = (f"{rate * DAY:.3g}" for rate in (min(question.decay_rates), max(question.decay_rates)))
    return f"decays at {_span(least, most)} a day" if any(question.decay_rates) else "does not decay"


def assumptions(ranking: Findings) -> list[str]:
    question = ranking._study.question
    priors = "every node is as likely as another" if question.priors.min() == question.priors.max() else "your priors"
    return [
        f"sources of steady strength, and a contaminant that {_decay(question)}",
        f"{question.false_positive * 100:g}% false positives and {question.false_negative * 100:g}% false negatives, "
        "and sensors that may stick or die",
        question.limit_note,
        _hydraulics(ranking),
        f"travel to a sensor within {question.horizon / 3600:g} h, in steps of {question.step / 60:g} min",
        f"before the readings: a {question.incident_prior * 100:g}% chance of an incident, and {priors}",
    ]


def _row(ranking: Findings, source: Source, number: int, has_unit: bool) -> list[str]:
    """The ranges cover every node of the group."""
    group, members = source.groups[number - 1], _members(source, number)

    def extreme(pick: Callable[[list[float]], float], field: str) -> float:
        return pick([getattr(member, field) for member in members])

    start = _span(_when(ranking, extreme(min, "earliest_hour")), _when(ranking, extreme(max, "latest_hour")))
    longest = "ongoing" if extreme(max, "ongoing") >= 0.1 else timing.hours_text(extreme(max, "longest_hours"))
    length = _span(timing.hours_text(extreme(min, "shortest_hours")), longest)
    row = [
        words.some(group.nodes),
        chance(group.probability),
        f"{members[0].explains} of {ranking.positives}",
        start,
        length,
    ]
    if has_unit:
        least, most = extreme(min, "least_mg_per_minute"), extreme(max, "most_mg_per_minute")
        row.append(_span(strength_text(least), strength_text(most)))
    return row


def others(ranking: Findings) -> dict[str, float]:
    """The explanations beside the sources that are shown, with their probabilities."""
    if len(ranking._located) == 1:
        return {"no incident": ranking.no_incident, "no single source": ranking.no_single_source}
    posterior = ranking._posterior
    return {
        "no incident": ranking.no_incident,
        "one source": posterior.one_source,
        "no node fits": posterior.unexplained,
    }


def _rows(ranking: Findings, source: Source, has_unit: bool) -> list[list[str]]:
    """The groups that hold the shortlist."""
    needed = max((candidate.group for candidate in source.candidates[: len(source.shortlist())]), default=0)
    most = MOST_GROUPS_SHOWN // len(ranking._located) if ranking.finding != "no incident" else 3
    shown = min(max(needed, 3), len(source.groups), most)
    rows = [_row(ranking, source, number, has_unit) for number in range(1, shown + 1)]
    if rest := source.groups[shown:]:
        count = words.count(sum(len(group.nodes) for group in rest), "other node")
        rows.append([f"({count})", chance(sum(group.probability for group in rest))])
    return rows


def shortlists(ranking: Findings) -> str:
    lists = [words.some(source.shortlist(), "and") for source in ranking.sources]
    if len(lists) == 2:
        return f"The 95% shortlists are {lists[0]} for the first source, and {lists[1]} for the second."
    return f"The 95% shortlist is {lists[0]}." if lists else ""


def display(ranking: Findings) -> Display:
    """The verdict, the likeliest groups of each source, and the other explanations."""
    has_unit, rows = ranking._study.question.has_unit, []
    for title, source in zip(("First source:", "Second source:"), ranking._located, strict=False):
        rows += [[title]] * (len(ranking._located) > 1) + _rows(ranking, source, has_unit)
    rows += [[f"({name})", chance(probability)] for name, probability in others(ranking).items()]
    rows = [row + [""] * (5 + has_unit - len(row)) for row in rows]
    titles = ["Source", "Probability", "Positives explained", "Start", "Length", *["mg/min"] * has_unit]
    columns = [Column(title, title, align) for title, align in zip(titles, "<>><<<", strict=False)]
    notes = [f"{shortlists(ranking)} Each range holds the true value with a chance of 80%."] * bool(ranking.sources)
    notes += ["Assumed:\n" + "\n".join(f"- {line}" for line in assumptions(ranking))]
    notes += [f"Failed {failure}" for failure in ranking.failures[:3]]
    return Display(verdict(ranking), columns, rows, "\n\n".join(notes))
