"""A what-if or proposals on the incident page: each plan's gain and price, and its marks on the map."""

from __future__ import annotations

from collections.abc import Sequence

from epanetbtx._internal import BLUE, GREEN, INK, Geometry, Html, Json, frame, maps, tag

from .._response.forecast import Forecast
from .._response.proposals import Proposals
from .._response.risks import amount
from .._response.what_if import WhatIf
from .charts import short_time

CLOSED = "#c1121f"


def listed(plans: WhatIf | Proposals | None) -> Sequence[WhatIf]:
    return [plans] if isinstance(plans, WhatIf) else plans or []


def advice(plans: WhatIf | Proposals) -> str:
    """Of proposals, the one with the lowest price."""
    return plans[0].verdict if isinstance(plans, Proposals) and plans else plans.verdict


def marks(geometry: Geometry, plan: WhatIf) -> list[Json]:
    """Every plan has the same traces, so that the page can swap them."""
    links = {name: place for place, name in enumerate(geometry.links)}
    closed = geometry.middles[[links[row.link] for row in plan.actions if row.link]]
    flushed = geometry.points[[geometry.index[row.node or ""] for row in plan.actions if row.action == "flush"]]
    losing = geometry.points[[geometry.index[x] for x in (*(row.node for row in plan.losses), *plan.tanks_cut_off)]]
    traces = (
        (losing, "Loses supply", {"symbol": "square-open", "size": 17 * maps.shrink(geometry), "color": BLUE}),
        (flushed, "Hydrant", {"symbol": "star", "size": 18, "color": GREEN, "line": {"color": INK, "width": 0.5}}),
        (closed, "Close", {"symbol": "x", "size": 15, "color": CLOSED, "line": {"color": "white", "width": 1}}),
    )
    return [
        maps.markers(points, name, "Response", **look)
        | {"meta": "plan", "legendrank": 1200, "showlegend": len(points) > 0}
        for points, name, look in traces
    ]


def panel(forecast: Forecast, plans: WhatIf | Proposals) -> Html:
    if not (each := listed(plans)):
        return frame.panel("plans", "What to close", frame.note(plans.verdict), half=True)
    rows: list[list[str]] = [["Nothing", amount(plans.doing_nothing.cubic_metres_ahead), "0"]]
    for place, plan in enumerate(each):
        choice = tag("input", type="radio", name="plan", value=place, checked=not place)
        deeds = plan._deeds()
        price = tag("small", " ".join([plan._price(), *plan._own_caveats]))
        text = tag("label", choice, f"{deeds[0].upper()}{deeds[1:]}. ", price)
        rows.append([text, amount(plan.cubic_metres_ahead), amount(plan.cubic_metres_lost)])
    hint = f"at {short_time(each[0].start_hour, forecast._start)}"
    return frame.panel(
        "plans",
        "What to close",
        frame.table(["Plan", "Contaminated m3 drawn", "Supply m3 lost"], rows, "<>>"),
        hint=hint,
        half=True,
    )
