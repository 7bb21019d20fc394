"""Decay calibration: the bulk and wall coefficients that fit field samples."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from epanetbtx.toolkit import Project

from .._base import ModelError, StrPath, lib, refusal, warn
from .._base.lazy import pd
from .._epanet import ModelSource, ModelText
from .._epanet import codes as en
from .._epanet.links import links_of
from .._epanet.nodes import tanks_of
from .._epanet.options import FEET, is_metric
from .._epanet.text import without, word
from .._flows.model import Model, Settings
from .._tables.options import TableOptions
from .._tracking.impact import Impact
from .._tracking.network import borrowed, model_of
from .._tracking.quality import Quality
from ._fitting import Fit
from ._problem import Floats
from ._samples import Samples, SampleTable, read_samples

TYPICAL_BULK, TYPICAL_WALL_METRES = -0.5, -0.1  # For a day.
LEAST_EFFECT = 1e-4  # Of a typical coefficient, over the size of the concentrations.
LEAST_ANGLE = 2e-3  # Between the two coefficients' effects on the samples, in radians.

_FITTED = {"both": ("bulk", "wall"), "bulk": ("bulk",), "wall": ("wall",)}
_LINES = {
    "bulk": (b"GLOB BULK", b"BULK", b"TANK", b"ORDE BULK", b"ORDE TANK", b"LIMI"),
    "wall": (b"GLOB WALL", b"WALL", b"ORDE WALL", b"ROUG"),
}
_SETTINGS = {"bulk": b"Order Bulk 1\nOrder Tank 1\nGlobal Bulk ", "wall": b"Order Wall 1\nGlobal Wall "}


@dataclass(frozen=True, eq=False)
class Decay:
    """First-order coefficients as EPANET takes them: negative, bulk for a day, and wall in m or ft a day."""

    bulk: float | None
    wall: float | None
    rmse: float
    correlation: float | None
    """Of the two estimates. Near -1, the samples fix their joint effect better than each one."""
    coefficients: pd.DataFrame = field(repr=False)
    """A row for each that was fitted: its value, standard_error, and the low and high ends of its 95% interval."""
    samples: pd.DataFrame = field(repr=False)
    """A row for each sample: node, hour, measured, fitted and residual."""
    _text: ModelText = field(repr=False)

    def save(self, path: StrPath) -> None:
        """Write the model with these coefficients. The rest of its file stays as it was."""
        self._text.save(path)


class _Trials:
    """Backtracks the samples under any coefficients. Reactions do not move water, so the flows are solved once."""

    def __init__(self, project: Project, quality: Quality, samples: Samples, hydraulics: StrPath) -> None:
        self._project, self._quality, self._samples, self._hydraulics = project, quality, samples, hydraulics
        self._pipes, self._tanks = _pipes_and_tanks(project)
        self._settings = Settings(quality.step, flags=lib.BTX_REACT)

    def concentrations(self, coefficients: Mapping[str, float]) -> Floats:
        project, quality, (nodes, times, _) = self._project, self._quality, self._samples
        if "bulk" in coefficients:
            project.setlinkvalues(en.EN_KBULK, coefficients["bulk"], self._pipes)
            project.setnodevalues(en.EN_TANK_KBULK, coefficients["bulk"], self._tanks)
        if "wall" in coefficients:
            project.setlinkvalues(en.EN_KWALL, coefficients["wall"], self._pipes)
        model = Model(project, hydraulics=self._hydraulics)  # Not closed, as that would close the project.
        found = np.empty(len(nodes))
        for node in np.unique(nodes).tolist():
            own = times[nodes == node].tolist()
            impact = Impact(model, [node], own, self._settings, quality=quality, kinds=quality.kinds, initial=True)
            found[nodes == node] = impact.concentrations().to_numpy().ravel()
        return found


def calibrate_decay(
    model: ModelSource, samples: SampleTable, *, fit: Literal["both", "bulk", "wall"] = "both", **reading: Any
) -> Decay:
    """The one bulk and one wall coefficient that fit `samples` best, from the model's sources and initial quality.

    `samples` is a file, a DataFrame or rows with a node, a time and a concentration. With `fit` as "bulk" or "wall",
    the other reaction stays as the model has it. `reading` takes `analyte`, and the options of `csa.read_readings`
    that say how a table is written.
    """
    if not isinstance(fit, str) or fit not in _FITTED:
        raise refusal(f'fit must be "both", "bulk" or "wall", not {fit!r}')
    if unknown := set(reading).difference(TableOptions.CHOICES, ["analyte"]):
        raise TypeError(f"calibrate_decay() got an unexpected keyword argument {min(unknown)!r}")
    names, text = _FITTED[fit], ModelText.of(model)
    with (
        borrowed(model, text) as network,
        Project(_with_coefficients(text, dict.fromkeys(names, 0.0))) as project,
        tempfile.TemporaryDirectory(prefix="epanetbtx-") as folder,
    ):
        quality = Quality(model_of(network))
        if quality.other_analysis:
            cause = f"the Quality option of {text.name} is {quality.other_analysis}, so it has no chlorine to decay"
            raise refusal(cause, "Set it to a chemical, and give the sources their concentrations.")
        table = read_samples(samples, network, quality.units, **reading)
        if len(table.nodes) <= len(names):
            raise refusal(f"this fit and its uncertainty need at least {len(names) + 1} samples", "Take more.")
        _warn_of_replacing(text, names)
        hydraulics = _flows_file(model_of(network), project, table.times.max(), Path(folder, "model.hyd"))
        trials = _Trials(project, quality, table, hydraulics)
        wall = TYPICAL_WALL_METRES / (1 if is_metric(project) else FEET)
        typical = np.array([TYPICAL_BULK if name == "bulk" else wall for name in names])
        scale = table.concentrations.max() or 1.0

        def errors(rates: Floats) -> Floats:
            found = trials.concentrations(dict(zip(names, (rates * typical).tolist(), strict=True)))
            relative: Floats = (found - table.concentrations) / scale
            return relative

        best = Fit(errors, len(names))
        _refuse_if_undecided(best.slopes(best.rates), names)
        best.solve()
        highs, lows = np.array([best.interval(which) for which in range(len(names))]).T * typical + 0.0
        residuals, node_ids = -best.errors(best.rates) * scale, np.array(network.nodes, object)

    values = dict(zip(names, (best.rates * typical + 0.0).tolist(), strict=True))
    spreads = np.sqrt(np.diag(best.covariance))
    if endless := [name for name, low in zip(names, lows, strict=True) if math.isinf(low)]:
        cause = f"the samples set no limit to how fast the {' and '.join(endless)} reaction is"
        warn(lib.BTX_BAD_ARGUMENT, cause, "Use the interval rather than the value, or take more samples.")
    coefficients = {"value": values.values(), "standard_error": -spreads * typical, "low": lows, "high": highs}
    rows = {"node": node_ids[table.nodes], "hour": table.times / 3600, "measured": table.concentrations}
    return Decay(
        values.get("bulk"),
        values.get("wall"),
        float(np.sqrt(np.mean(residuals**2))),
        float(best.covariance[0, 1] / spreads.prod()) if len(names) == 2 else None,
        pd.DataFrame(coefficients, pd.Index(names, name="coefficient")),
        pd.DataFrame(rows | {"fitted": table.concentrations - residuals, "residual": residuals}),
        _with_coefficients(text, values),
    )


def _with_coefficients(text: ModelText, coefficients: Mapping[str, float]) -> ModelText:
    for name, value in coefficients.items():
        text = text.edited("REACTIONS", without(*_LINES[name]), [_SETTINGS[name] + word(value)])
    return text


def _pipes_and_tanks(project: Project) -> tuple[list[int], list[int]]:
    return links_of(project, en.EN_CVPIPE, en.EN_PIPE), tanks_of(project)


def _warn_of_replacing(text: ModelText, names: tuple[str, ...]) -> None:
    with Project(text) as project:
        pipes, tanks = (np.array(indices, np.intp) - 1 for indices in _pipes_and_tanks(project))
        in_tanks = [project.getnodevalue(tank + 1, en.EN_TANK_KBULK) for tank in tanks]
        own = {
            "bulk": ({*project.getlinkvalues(en.EN_KBULK)[pipes], *in_tanks}, project.getoption(en.EN_BULKORDER)),
            "wall": ({*project.getlinkvalues(en.EN_KWALL)[pipes]}, project.getoption(en.EN_WALLORDER)),
        }
    for name in names:
        values, order = own[name]
        if len(values) > 1 or (any(values) and order != 1):
            kind = "differs from place to place" if len(values) > 1 else f"has order {order:g}"
            cause = f"the model's {name} reaction {kind}, and the fit replaces it with one first-order coefficient"
            warn(lib.BTX_NOT_LINEAR, cause, "")


def _flows_file(model: Model, project: Project, last_time: float, path: Path) -> StrPath:
    if model.hydraulics is not None:
        return model.hydraulics
    if model.log is not None:
        model.recipe.save_followed(path)
        return path
    needed = max(math.ceil(last_time), project.gettimeparam(en.EN_REPORTSTART), 1)
    project.settimeparam(en.EN_DURATION, min(needed, project.gettimeparam(en.EN_DURATION)))
    project.solveH()
    project.savehydfile(path)
    return path


def _refuse_if_undecided(slopes: Floats, names: tuple[str, ...]) -> None:
    sizes = np.linalg.norm(slopes, axis=0)
    for name, size in zip(names, sizes, strict=True):
        if size < LEAST_EFFECT:
            cause = f"The {name} coefficient has no effect on these samples"
            advice = "Check that the model's sources give chlorine, and sample water that has spent time in pipes."
            raise ModelError(lib.BTX_BAD_ARGUMENT, f"{cause}. {advice}")
    if len(names) == 2 and np.linalg.norm(np.diff(slopes / sizes)) < LEAST_ANGLE:
        advice = 'Sample beyond pipes of other sizes, or put a bottle test\'s bulk in the model and use fit="wall".'
        raise ModelError(lib.BTX_BAD_ARGUMENT, f"These samples cannot tell bulk decay from wall decay. {advice}")
