"""A ranking on the map, and how it narrowed as the readings came."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epanetbtx import Error
from epanetbtx._internal import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    WARM,
    Geometry,
    Html,
    Json,
    Progress,
    StrPath,
    Style,
    axis,
    files,
    for_notebook,
    frame,
    geojson,
    lib,
    maps,
    plain,
    read_geometry,
    refusal,
    tag,
    timing,
    words,
)

from .._ranking.cells import statuses
from .._ranking.findings import Findings
from .._ranking.rows import Candidate, Samples, Source, chance, strength_text
from .._ranking.study import Study
from .._ranking.wording import FAULTS, assumptions, others, shortlists, verdict
from .._response.forecast import Forecast
from .._response.proposals import Proposals
from .._response.what_if import WhatIf
from . import charts, plans, plume

EDGES = (0.001, 0.01, 0.05, 0.2, 0.5)
BY_PROBABILITY = (
    Style("under 0.1%", MUTED, 4, is_quiet=True),
    *map(Style, ("0.1 to 1%", "1 to 5%", "5 to 20%", "20 to 50%", "50% or more"), WARM, (6.5, 9, 12, 15, 19)),
)
BY_STATUS = (
    Style("Unknown", "#8794a1", 6, "circle-open", is_quiet=True),
    Style("Safe when seen", BLUE, 6, is_quiet=True),
    Style("Unsafe at times", WARM[2], 11, "triangle-up"),
)
PROBABILITY_TITLE = "Chance of being<br>the source"
HINTS = {
    "probability": "when each was injecting, if it is the source; darker is likelier",
    "status": "dark: unsafe, mid blue: safe, pale: unknown; takes every reading as true",
}
MOST_STOPS, FEWER_STOPS, MOST_GROUPS, MOST_LETTERS, MOST_LABELS = 20, 8, 25, 18, 3
LEADING_GROUPS = 2
CREWS, SECONDS_TO_SAMPLE = 3, 3600


def _geometry(study: Study) -> Geometry:
    return read_geometry(study.kept.recipe.text)


def _stops(ranking: Findings) -> list[float]:
    """The slider's earlier times: from just before the first positive, and closest where the positives are."""
    study, question = ranking._study, ranking._study.question
    most = MOST_STOPS if study.ensemble is None and len(ranking._located) == 1 else FEWER_STOPS
    used = question.seconds <= ranking._until
    times, positives = np.unique(question.seconds[used]), np.unique(question.seconds[used & question.detected])
    begin = int(np.searchsorted(times, positives[0] if len(positives) else charts.span(study)[0]))
    times, positives = times[max(begin - 1, 0) :], positives[frame.spread(len(positives), most * 2 // 3)]
    return sorted({*positives.tolist(), *times[frame.spread(len(times), most - len(positives))].tolist()})[:-1]


def _names(geometry: Geometry, members: Sequence[Candidate]) -> Html:
    """As many as fit on a line."""
    named = max(1, int((np.cumsum([len(member.node) + 1 for member in members]) <= MOST_LETTERS).sum()))
    buttons = [frame.node_button(geometry, geometry.index[member.node]) for member in members[:named]]
    rest = [member.node for member in members[named:]]
    parts = [*buttons, *[tag("span", f"+{len(rest)}", title=" ".join(rest))] * bool(rest)]
    return frame.join(part for each in parts for part in (each, " "))


def _row(geometry: Geometry, ranking: Findings, members: Sequence[Candidate]) -> list[str]:
    """The nodes of a group lie along one route, so each has a start of its own."""
    best, probability = members[0], sum(member.probability for member in members)

    def between(first: float, last: float) -> str:
        return " to ".join(dict.fromkeys(charts.short_time(hour, ranking._study.start) for hour in (first, last)))

    starts = [member.start_hour for member in members]
    start = between(min(m.earliest_hour for m in members), max(m.latest_hour for m in members))
    length = f"{timing.hours_text(best.shortest_hours)} to {timing.hours_text(best.longest_hours)}"
    strength = f"{strength_text(best.least_mg_per_minute)} to {strength_text(best.most_mg_per_minute)}"
    cells = [
        (between(min(starts), max(starts)), start),
        ("ongoing" if best.ongoing >= 0.5 else timing.hours_text(best.length_hours), length),
        *[(strength_text(best.mg_per_minute), strength)] * ranking._study.question.has_unit,
    ]
    middles = (tag("span", middle, title=f"80% range: {ends}") for middle, ends in cells)
    return [_names(geometry, members), frame.bar(probability, chance(probability)), *middles]


def _table(geometry: Geometry, ranking: Findings) -> Html:
    """A row for each group of nodes that the readings cannot tell apart, among the other explanations."""
    header = ["Source", "Probability", "Start", "Length", *["mg/min"] * ranking._study.question.has_unit]

    def other(name: str, probability: float) -> list[str]:
        return [name, frame.bar(probability, chance(probability)), *[""] * (len(header) - 2)]

    def rows_of(source: Source) -> list[tuple[float, list[str]]]:
        most, by_node = MOST_GROUPS // len(ranking._located), {each.node: each for each in source.candidates}
        groups = [group for group in source.groups[:most] if group.probability >= EDGES[0]]
        rows = [(g.probability, _row(geometry, ranking, [by_node[node] for node in g.nodes])) for g in groups]
        if rest := source.groups[len(groups) :]:
            count = words.count(sum(len(group.nodes) for group in rest), "other node")
            rows.append((-1, other(f"({count})", sum(group.probability for group in rest))))
        return rows

    rivals = [(probability, other(f"({name})", probability)) for name, probability in others(ranking).items()]
    listed = [other(f"Sensor {each.node} {FAULTS[each.fault]}", each.probability) for each in ranking.suspect_sensors]
    if len(ranking._located) == 1:
        listed += [row for _, row in sorted(rows_of(ranking._single) + rivals, key=lambda row: -row[0])]
    else:
        by_source = [[row for _, row in rows_of(source)] for source in ranking._located]
        # The best of both come first, so that both show without scrolling.
        for part, more in ((slice(LEADING_GROUPS), ""), (slice(LEADING_GROUPS, None), ", further")):
            for title, own in zip(("First source", "Second source"), by_source, strict=True):
                if rows := own[part]:
                    listed += [[tag("b", title + more), *[""] * (len(header) - 1)], *rows]
        listed += [row for _, row in rivals]
    return frame.table(header, listed, "<<<>>"[: len(header)])


def _detail(ranking: Findings) -> str:
    when = timing.label(ranking.hour * 3600, ranking._study.start)
    told = f"{words.count(ranking.readings, 'reading')} up to {when}, {ranking.positives:,} positive."
    return f"{told} {shortlists(ranking)}".strip()


def _shortlisted(ranking: Findings) -> list[str]:
    return list(dict.fromkeys(node for source in ranking.sources for node in source.shortlist()))


def _sensor_marks(geometry: Geometry, ranking: Findings) -> list[Json]:
    question = ranking._study.question
    positive = np.unique(question.nodes[question.detected & (question.seconds <= ranking._until)])
    traces, named = [], maps.uncrowded(geometry, charts.sensors(ranking._study))
    suspects = np.array([geometry.index[sensor.node] for sensor in ranking.suspect_sensors], int)
    for name, nodes, colour, size, sign in (
        ("No positive", np.setdiff1d(question.nodes, [*positive, *suspects]), INK, 13.0, ""),
        ("Positive (+)", np.setdiff1d(positive, suspects), charts.POSITIVE, 17.0, " +"),
        ("Suspect (?)", suspects, BLUE, 17.0, " ?"),
    ):
        look = {"color": "white", "line": {"color": colour, "width": 3 if sign else 1.3}}
        size *= maps.shrink(geometry) ** 0.5
        trace = maps.markers(geometry.points[nodes], name, "Sensors", symbol="diamond", size=size, **look)
        names = [(plain(geometry.nodes[node]) + sign) * (node in named or node in suspects) for node in nodes.tolist()]
        font = {"size": 10, "color": colour, "weight": 700 if sign else 400, "shadow": "auto"}
        trace |= {"mode": "markers+text", "text": names, "textposition": "top center", "textfont": font}
        traces.append(trace | {"meta": "sensors", "legendrank": 1100})
    return traces


def _sample_marks(geometry: Geometry, samples: Samples | None) -> Json:
    nodes = [geometry.index[sample.node] for sample in samples or ()]
    look = {"symbol": "hexagon", "size": 21, "color": "#d3f0e6", "line": {"color": GREEN, "width": 2}}
    trace = maps.markers(geometry.points[nodes], "Next sample", "Sensors", **look)
    return trace | {"meta": "samples", "legendrank": 1100, "showlegend": bool(nodes)}


def _boxes(geometry: Geometry, ranking: Findings) -> list[Json]:
    groups = [g for source in ranking.sources for g in source.groups[:MOST_LABELS] if g.probability >= EDGES[2]]
    texts = {
        geometry.index[nodes[0]]: [nodes[0] + f" +{len(nodes) - 1}" * (len(nodes) > 1), chance(probability)]
        for _, nodes, probability in groups
    }
    avoid = {*charts.sensors(ranking._study)[: charts.MOST_SENSORS], *charts.leaders(ranking)}
    return maps.labels(geometry, texts, geometry.points[list(avoid)])


def _map(
    geometry: Geometry, ranking: Findings, samples: Samples | None, over: Sequence[Json] = (), **more: Any
) -> Json:
    classes = (charts.probabilities(ranking)[:, None] >= EDGES).sum(axis=1)
    layer = maps.layer(geometry, PROBABILITY_TITLE, BY_PROBABILITY, classes)
    marks = [_sample_marks(geometry, samples), *_sensor_marks(geometry, ranking)]
    return maps.network_map(geometry, over=[*marks, *layer, *over], boxes=_boxes(geometry, ranking), **more)


def _scene(geometry: Geometry, ranking: Findings, status: NDArray[np.int8], samples: Samples | None) -> Json:
    shortlist = _shortlisted(ranking)
    unsafe = int((status == lib.CSA_UNSAFE).any(axis=1).sum())
    moment = ["Readings up to ", tag("b", timing.label(ranking.hour * 3600, ranking._study.start))]
    moment += [" · unsafe nodes ", tag("b", f"{unsafe:,}")]
    moment += [" · shortlist ", tag("b", f"{len(shortlist):,}")] * bool(shortlist)
    return {
        "hour": ranking.hour,
        "markup": {
            "answer": frame.join([verdict(ranking)]),
            "detail": frame.join([_detail(ranking)]),
            "moment": frame.join(moment),
            "ranked": _table(geometry, ranking),
        },
        "traces": {"sensors": _sensor_marks(geometry, ranking), "samples": [_sample_marks(geometry, samples)]},
        "boxes": _boxes(geometry, ranking),
        "pictures": {
            "probability": charts.injection_picture(ranking),
            "status": charts.status_picture(ranking, status),
        },
        "focus": [geometry.index[node] for node in shortlist] or charts.leaders(ranking),
    }


def _suggested(ranking: Findings) -> tuple[Samples | None, str]:
    """Samples for soon after the last reading, or the reason for having none."""
    if not ranking.positives:
        return None, "None are needed while no reading is positive."
    with ranking._study.model() as model:
        end = model.info.duration or np.inf
    try:
        return ranking.next_samples(min(ranking.hour * 3600 + SECONDS_TO_SAMPLE, end) / 3600, crews=CREWS), ""
    except Error as failure:
        return None, failure.message


def _samples_panel(geometry: Geometry, ranking: Findings, samples: Samples | None, reason: str) -> Html:
    if not samples:
        return frame.panel(
            "samples", "Next samples", frame.note(reason if samples is None else samples._note()), half=True
        )
    rows = [[frame.node_button(geometry, geometry.index[s.node]), f"{s.bits:.2f}", chance(s.chance)] for s in samples]
    explanation = frame.note("Bits: the gain, where 1 halves a list of equals. Positive: the chance of one.")
    content = frame.join([frame.table(["Node", "Bits", "Positive"], rows, "<>>"), explanation])
    return frame.panel(
        "samples",
        "Next samples",
        content,
        hint=f"at {charts.short_time(samples[0].hour, ranking._study.start)}",
        half=True,
    )


def _inputs(ranking: Findings) -> dict[str, str]:
    study, recipe = ranking._study, ranking._study.kept.recipe
    places = (re.fullmatch(r"(.*?), (?:line|row|sheet|cell)\b.*", place) for place in study.readings._places)
    files = ", ".join(dict.fromkeys(os.path.basename(place[1]) for place in places if place))
    size = f"{len(study.readings):,} at {words.count(len(charts.sensors(study)), 'node')}"
    return {
        "readings": f"{files} ({size})" if files else size,
        **frame.origin(study.start, recipe.hydraulics, recipe.log.name if recipe.log else None),
    }


def _minutes(study: Study, status: NDArray[np.int8], kind: int) -> NDArray[np.float64]:
    """How long each node has a status."""
    return np.asarray(np.ceil((status == kind).sum(axis=1) * study.question.step / 60))


def write_html(
    ranking: Findings,
    path: StrPath,
    samples: Samples | None,
    forecast: Forecast | None,
    actions: WhatIf | Proposals | None,
    executor: Executor | None,
    progress: Progress,
) -> None:
    if not isinstance(samples, Samples | None):
        raise refusal("the samples must be a result of next_samples")
    if forecast is not None and not (isinstance(forecast, Forecast) and forecast._is_of(ranking)):
        raise refusal("the forecast must be one that this ranking made")
    if actions is not None and not (forecast and isinstance(actions, WhatIf | Proposals)):
        raise refusal("the actions must be a what-if or proposals, and come with their forecast")
    study, question, stops = ranking._study, ranking._study.question, _stops(ranking)
    geometry, report = _geometry(study), progress or (lambda _: None)
    scenes, unsafe, safe = [], [], []
    with study.model() as model:
        found, failures = study.posteriors(stops, executor, lambda done: report(done / 2)) if stops else ([], [])
        rankings = [*(Findings(study, each, failures, stop) for each, stop in zip(found, stops, strict=True)), ranking]
        samples, reason = _suggested(ranking) if samples is None else (samples, "")
        for known, status in zip(rankings, statuses(model, 0, question, [*stops, ranking._until]), strict=True):
            scenes.append(_scene(geometry, known, status, samples if known is ranking else None))
            unsafe.append(_minutes(study, status, lib.CSA_UNSAFE))
            safe.append(_minutes(study, status, lib.CSA_SAFE))
            report(0.6 + 0.4 * len(scenes) / len(rankings))
        doubts = frame.warnings(model.doubts(question.last))
    doubts += [f"{words.count(len(ranking.failures), 'model')} of the ensemble failed."] * bool(ranking.failures)
    sensors = len(charts.sensors(study))
    hidden = f"; {charts.MOST_SENSORS} of {sensors:,} nodes" * (sensors > charts.MOST_SENSORS)
    height = 28 + charts.ROW_PIXELS * min(sensors, charts.MOST_SENSORS)
    colourings = {"probability": "Probability", "status": "Status", **({"plume": "Plume"} if forecast else {})}
    under = plume.warned_area(geometry, forecast) if forecast else []
    response, advice = [], [forecast.verdict] if forecast else []
    if forecast and actions is not None:
        response.append(plans.panel(forecast, actions))
        advice.append(plans.advice(actions))
    response += [plume.panel(geometry, forecast, half=bool(response))] if forecast else []
    by_plan = [plans.marks(geometry, plan) for plan in plans.listed(actions)]
    page = frame.Page(
        kind="Incident",
        geometry=geometry,
        answer=verdict(ranking),
        detail=_detail(ranking),
        advice=advice,
        warnings=doubts,
        figures={
            "map": _map(geometry, ranking, samples, *by_plan[:1], beneath=under),
            "readings": charts.readings(study),
        },
        switches=[frame.switch("colouring", "Colour by", colourings, "probability")],
        below_map=[frame.slider("Time of the last reading used", len(scenes), len(scenes) - 1)],
        panels=[
            frame.panel(
                "ranked",
                "Likeliest sources",
                _table(geometry, ranking),
                hint="a row's nodes cannot be told apart",
                half=True,
            ),
            _samples_panel(geometry, ranking, samples, reason),
            *response,
            frame.panel("readings", "Readings", hint=f"◆ positive, | negative{hidden}", least_pixels=height),
            frame.panel("picture", "Candidates over time"),
        ],
        rows="9fr 13fr 10fr 10fr" if response else "10fr 9fr 10fr",
        least_pixels=720 if response else frame.Page.least_pixels,
        inputs=_inputs(ranking),
        settings={"assumed:": "; ".join(assumptions(ranking) + (forecast.assumptions if forecast else []))},
        units={
            **frame.time_unit(study.start),
            "lengths": "h:mm",
            **({"strengths": "mg/min", "concentrations": "mg/L"} if question.has_unit else {}),
        },
        data={
            "scenes": scenes,
            "probability": frame.packed([np.floor(charts.probabilities(known) * 1e5) / 1e5 for known in rankings], 5),
            "unsafe": frame.packed(unsafe),
            "safe": frame.packed(safe),
            "edges": EDGES,
            "layers": {
                "probability": maps.layer(geometry, PROBABILITY_TITLE, BY_PROBABILITY),
                "status": maps.layer(geometry, "Status", BY_STATUS),
            },
            "plume": forecast and plume.frames(geometry, forecast),
            "plans": by_plan,
            "hints": HINTS,
            "lastHour": charts.span(study)[1] / 3600,
        },
        script=(__package__, "incident.js"),
    )
    files.write_text(path, page.html())


def plot(ranking: Findings) -> Any:
    geometry = _geometry(ranking._study)
    likely = ((node, value) for node, value in enumerate(charts.probabilities(ranking).tolist()) if value)
    notes = {node: f"Probability {chance(value)}" for node, value in likely}
    drawn = _map(geometry, ranking, None, node_notes=notes)
    picture = charts.injection_picture(ranking)
    picture["layout"]["xaxis"] |= axis("When each was injecting, if the source")
    return for_notebook(drawn, verdict(ranking), beside=picture)


def write_geojson(ranking: Findings, path: StrPath, crs: str | int | None) -> None:
    study, question = ranking._study, ranking._study.question
    geometry, shortlist = _geometry(study), set(_shortlisted(ranking) or ranking.shortlist())
    with study.model() as model:
        (status,) = statuses(model, 0, question, [ranking._until])
    unsafe, safe = ((status == kind).any(axis=1) for kind in (lib.CSA_UNSAFE, lib.CSA_SAFE))
    listed = sorted(
        ((row, n) for n, each in enumerate(ranking._located, 1) for row in each.candidates),
        key=lambda x: x[0].probability,
    )
    candidates = list(map({row.node: row for row, _ in listed}.get, geometry.nodes))
    used = question.seconds <= ranking._until
    nodes: geojson.Columns = {
        "probability": charts.probabilities(ranking),
        "shortlist": [name in shortlist for name in geometry.nodes],
        "status": np.select([unsafe, safe], ["unsafe", "safe"], "unknown"),
        **{field: [getattr(row, field, None) for row in candidates] for field in Candidate._fields[2:]},
        "source": list(map({row.node: number for row, number in listed}.get, geometry.nodes)),
        "fault": list(map({sensor.node: sensor.fault for sensor in ranking.suspect_sensors}.get, geometry.nodes)),
        "readings": np.bincount(question.nodes[used], minlength=len(candidates)),
        "positives": np.bincount(question.nodes[used & question.detected], minlength=len(candidates)),
    }
    about: Json = {"result": "incident", "finding": ranking.finding, "verdict": verdict(ranking)}
    about |= {name: getattr(ranking, name) for name in ("no_incident", "no_single_source", "hour")}
    geojson.write_geojson(path, geometry, crs, about | {"assumptions": assumptions(ranking)}, nodes, {})
