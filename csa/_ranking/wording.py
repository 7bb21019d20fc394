"""Says in plain words what a ranking found, and what it assumed."""

from __future__ import annotations

from collections.abc import Callable

from epanetbtx._internal import Column, Display, timing, words

from .findings import Findings
from .rows import Candidate, chance, strength_text

MOST_GROUPS_SHOWN = 15


def _when(ranking: Findings, hour: float) -> str:
    return timing.label(hour * 3600, ranking._study.start)


def _members(ranking: Findings, group: int) -> list[Candidate]:
    """Each has a start of its own, as each is another travel time from the sensors."""
    return [candidate for candidate in ranking.candidates if candidate.group == group]


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


def _likeliest(ranking: Findings) -> str:
    group, members = ranking.groups[0], _members(ranking, 1)
    best, starts = members[0], [member.start_hour for member in members]
    alike = ", which the readings cannot tell apart" * (len(group.nodes) > 1)
    length = "and perhaps still running" if best.ongoing >= 0.5 else f"for about {best.length_hours:.3g} h"
    first, last = _when(ranking, min(starts)), _when(ranking, max(starts))
    when = f"about {first}" if first == last else f"between {first} and {last}"
    return f"{words.some(group.nodes)}{alike} ({chance(group.probability)}), from {when} {length}"


def verdict(ranking: Findings) -> str:
    if not ranking.positives:
        return f"No sign of an incident: none of {words.count(ranking.readings, 'reading')} is positive."
    if ranking.finding == "no incident":
        strays = f"{words.count(ranking.positives, 'positive reading')} in {ranking.readings:,}"
        return f"Probably no incident ({chance(ranking.no_incident)}): sensor error can account for {strays}."
    if ranking.finding == "no single source":
        causes = "several sources, a faulty sensor, or flows unlike the model's"
        explained = ranking.candidates[0].explains if ranking.candidates else 0
        best = f"the best explains {explained} of {words.count(ranking.positives, 'positive reading')}"
        return f"No single source fits, as {best}: suspect {causes}."
    sure = "Contamination is likely" if ranking.no_incident > 0.005 else "The readings show contamination"
    odds = f" ({chance(1 - ranking.no_incident)})" * (ranking.no_incident > 0.005)
    return f"{sure}{odds}, and the likeliest source is {_likeliest(ranking)}."


def _hydraulics(ranking: Findings) -> str:
    ensemble = ranking._study.ensemble
    if ensemble is None:
        return "the model's flows, with errors of timing and dilution at each sensor"
    spreads = (("demands", ensemble.spread.demands), ("roughness", ensemble.spread.roughness))
    varied = " and ".join(f"{name} by {spread * 100:g}%" for name, spread in spreads if spread)
    failed = f"; {len(ranking.failures)} more failed and were left out" * bool(ranking.failures)
    return (
        f"the flows of {words.count(ranking.members, 'model')} that vary {varied} (seed {ensemble.spread.seed}){failed}"
    )


def assumptions(ranking: Findings) -> list[str]:
    question = ranking._study.question
    priors = "every node is as likely as another" if question.priors.min() == question.priors.max() else "your priors"
    return [
        "at most one source, of steady strength, and a contaminant that does not decay",
        f"{question.false_positive * 100:g}% false positives and {question.false_negative * 100:g}% false negatives, "
        "independent of one another",
        question.limit_note,
        _hydraulics(ranking),
        f"travel to a sensor within {question.horizon / 3600:g} h, in steps of {question.step / 60:g} min",
        f"before the readings: a {question.incident_prior * 100:g}% chance of an incident, and {priors}",
    ]


def _row(ranking: Findings, number: int, has_unit: bool) -> list[str]:
    """The ranges cover every node of the group."""
    group, members = ranking.groups[number - 1], _members(ranking, number)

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


def display(ranking: Findings) -> Display:
    """The verdict, the groups that hold the shortlist, and the other explanations."""
    has_unit, shortlist = ranking._study.question.has_unit, ranking.shortlist()
    needed = max((candidate.group for candidate in ranking.candidates[: len(shortlist)]), default=0)
    shown = min(max(needed, 3), len(ranking.groups), MOST_GROUPS_SHOWN if ranking.finding != "no incident" else 3)
    rows = [_row(ranking, number, has_unit) for number in range(1, shown + 1)]
    rest = ranking.groups[shown:]
    others = [(words.count(sum(len(group.nodes) for group in rest), "other node"), sum(g.probability for g in rest))]
    others = others * bool(rest) + [
        ("no incident", ranking.no_incident),
        ("no single source", ranking.no_single_source),
    ]
    rows += [[f"({name})", chance(probability), *[""] * (3 + has_unit)] for name, probability in others]
    titles = ["Source", "Probability", "Positives explained", "Start", "Length", *["mg/min"] * has_unit]
    columns = [Column(title, title, align) for title, align in zip(titles, "<>><<<", strict=False)]
    notes = (
        [f"The 95% shortlist is {words.some(shortlist, 'and')}. Ranges hold 80%."]
        if ranking.finding == "source"
        else []
    )
    notes += ["Assumed:\n" + "\n".join(f"- {line}" for line in assumptions(ranking))]
    notes += [f"Failed {failure}" for failure in ranking.failures[:3]]
    return Display(verdict(ranking), columns, rows, "\n\n".join(notes))
