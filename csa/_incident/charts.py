"""The charts of an incident. They have the same axis of time, so that they line up."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epanetbtx._internal import INK, MUTED, WARM, Json, axis, figure, plain, time_axis, timing

from .._ranking.findings import Findings
from .._ranking.study import Study

POSITIVE = "#7b3294"
STATUS_COLOURS = {"unknown": "#f3f5f7", "safe": "#8ccbee", "unsafe": WARM[3]}
MOST_SENSORS, MOST_CANDIDATES, MOST_TICKS = 60, 10, 250
ROW_PIXELS, FEWEST_ROWS, LONGEST_NAME = 13, 5, 18


def short_time(hour: float, start: datetime | None) -> str:
    """Short enough for a column."""
    return timing.date_at(round(hour * 3600), start).strftime("%d %b %H:%M") if start else timing.hours_text(hour)


def span(study: Study) -> tuple[float, float]:
    """The seconds that the charts cover."""
    question = study.question
    first, last = question.cells.start * question.step, question.cells.stop * question.step
    return first, last + 0.012 * (last - first)


def _by_node(study: Study, traces: list[Json], nodes: list[int], **layout: Any) -> Json:
    """A row for each node. The rows are numbered, as Plotly would take some IDs for numbers or dates."""
    names = [study.node_ids[node] for node in nodes]
    ticks = [plain(name if len(name) <= LONGEST_NAME else f"…{name[1 - LONGEST_NAME :]}") for name in names]
    rows = axis(range=[max(len(nodes), FEWEST_ROWS) - 0.5, -0.5], tickvals=list(range(len(nodes))), ticktext=ticks)
    left = 16 + 7.2 * min(max(map(len, study.node_ids)), LONGEST_NAME)
    return figure(
        traces,
        xaxis=time_axis(*span(study), study.start) | {"side": "top", "ticks": ""},
        yaxis=rows | {"showgrid": False, "ticks": "", "tickfont": {"size": 10}},
        margin={"l": left, "r": 22, "t": 4, "b": 6},
        showlegend=False,
        **layout,
    )


def sensors(study: Study) -> list[int]:
    """The nodes with readings, those with the most positives first."""
    nodes, rows = np.unique(study.question.nodes, return_inverse=True)
    return list(nodes[np.argsort(-np.bincount(rows, study.question.detected), kind="stable")].tolist())


def readings(study: Study) -> Json:
    question, shown = study.question, sensors(study)[:MOST_SENSORS]
    (first, last), rows = span(study), {node: row for row, node in enumerate(shown)}
    looks: dict[str, Json] = {
        "negative": {"symbol": "line-ns-open", "size": 5, "color": MUTED, "line": {"width": 1}},
        "positive": {"symbol": "diamond", "size": 8, "color": POSITIVE, "line": {"color": "white", "width": 0.5}},
    }
    traces = []
    for is_positive, (name, look) in enumerate(looks.items()):
        wanted = (question.detected == is_positive) & (question.seconds >= first) & np.isin(question.nodes, shown)
        kept = np.flatnonzero(wanted)
        # Of a node's like readings that would be drawn on top of each other, one is enough.
        columns = ((question.seconds[kept] - first) / (last - first) * MOST_TICKS).astype(int)
        kept = kept[np.unique(np.c_[question.nodes[kept], columns], axis=0, return_index=True)[1]]
        found = question.nodes[kept].tolist(), question.seconds[kept].tolist(), question.concentrations[kept].tolist()
        texts = [
            f"{plain(study.node_ids[node])} at {timing.label(time, study.start)}: {name}"
            + f", {value:g} mg/L" * (value >= 0)
            for node, time, value in zip(*found, strict=True)
        ]
        points = {"x": [round(time / 3600, 4) for time in found[1]], "y": [rows[node] for node in found[0]]}
        traces.append(
            {"name": name, "mode": "markers", "marker": look, "hoverinfo": "text", "hovertext": texts, **points}
        )
    return _by_node(study, traces, shown)


def probabilities(ranking: Findings) -> NDArray[np.float64]:
    """For each node of the network, that a source of the likelier explanation is there."""
    values = np.zeros(len(ranking._study.node_ids))
    for location, probability in ranking._posterior.located:
        values[location.nodes] += probability * location.shares
    return np.minimum(values, 1)


def leaders(ranking: Findings) -> list[int]:
    """The candidates in the picture. A large group must not crowd out the other likely ones."""
    located, found = ranking._posterior.located, []
    for location, probability in located:
        is_head = np.zeros(len(location.nodes), bool)
        is_head[np.unique(location.groups, return_index=True)[1]] = True
        is_head &= probability * np.bincount(location.groups, location.shares)[location.groups] >= 0.01
        rows = np.sort(np.argsort(~is_head, kind="stable")[: MOST_CANDIDATES // len(located) * bool(ranking.positives)])
        found += location.nodes[rows].tolist()
    return list(dict.fromkeys(found))


def _picture(ranking: Findings, cells: NDArray[Any], **look: Any) -> Json:
    study, question = ranking._study, ranking._study.question
    known = max(int(np.ceil(ranking.hour * 3600 / question.step - 1e-9)) - question.cells.start, 0)
    hours = {"x0": (question.cells.start + 0.5) * question.step / 3600, "dx": question.step / 3600}
    trace = {"type": "heatmap", "z": cells[:, :known].tolist(), **hours, "ygap": 2, "showscale": False, **look}
    if cells[:, :known].size:
        return _by_node(study, [trace], leaders(ranking))
    words = {"text": "No candidates.", "showarrow": False, "xref": "paper", "yref": "paper", "font": {"color": INK}}
    return _by_node(study, [], [], annotations=[words])


def injection_picture(ranking: Findings) -> Json:
    """For each leading node, if it is the source: the chance that it was running."""
    nodes = leaders(ranking)
    chances = ranking._injecting()[1][nodes] / probabilities(ranking)[nodes, None]
    scale = [[step / len(WARM), colour] for step, colour in enumerate(("#f3f5f7", *WARM))]
    hover = "%{z}% if it is the source<extra></extra>"
    return _picture(
        ranking, (100 * chances).round().astype(int), zmin=0, zmax=100, colorscale=scale, hovertemplate=hover
    )


def status_picture(ranking: Findings, status: NDArray[np.int8]) -> Json:
    scale = [[0, STATUS_COLOURS["safe"]], [0.5, STATUS_COLOURS["unknown"]], [1, STATUS_COLOURS["unsafe"]]]
    return _picture(ranking, status[leaders(ranking)], zmin=-1, zmax=1, colorscale=scale, hoverinfo="skip")
