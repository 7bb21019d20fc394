"""All that csa may use of this package, beside its public names. None of it is promised to other programs."""

from typing import TYPE_CHECKING

from ._base import checks, files, timing, words
from ._base.lazy import on_first_use
from ._base.lifetime import Closing
from ._base.native import Call, CData, StrPath, decode, error, ffi, lib, path_bytes, placed, refusal, warn
from ._base.progress import Progress, progress_bar
from ._base.spellings import formerly
from ._base.text import plain_bytes, read_bytes, wide_encoding
from ._base.units import in_mg_per_litre, is_unit, milligrams_per_litre, read_concentration, unit_in
from ._epanet import BaseProject, ModelText, en, every
from ._legacy.btx import LARGEST_SIZE
from ._legacy.current import id_bytes, lock, run

if TYPE_CHECKING:
    from ._base.threads import in_parallel, thread_count
    from ._epanet.geometry import read_geometry
    from ._flows.model import DEFAULT_TOLERANCE, Kept, Model, Recipe, Records, Settings, record_type
    from ._flows.perturbed import Spread
    from ._flows.rolling import RollingFlows
    from ._tables.dates import Dates, is_date, joined, read_zone, time_of_day
    from ._tables.failures import Unreadable, Unsettled, option
    from ._tables.lists import read_ids, read_weights
    from ._tables.numerals import NUMBER, Numerals, Typed, is_number
    from ._tables.workbook import is_workbook, read_sheets
    from ._terminal import flags, outputs, program
    from ._tracking.network import model_of
    from ._views import frame, geojson, maps
    from ._views.figures import BLUE, GREEN, INK, MUTED, WARM, Json, axis, figure, for_notebook, plain, time_axis
    from ._views.frame import Html, tag
    from ._views.geometry import Geometry
    from ._views.maps import Style
    from ._views.tables import MOST_ROWS_SHOWN, Column, Display, Displayed, Table
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "._base.threads": "in_parallel thread_count",
            "._epanet.geometry": "read_geometry",
            "._flows.model": "DEFAULT_TOLERANCE Kept Model Recipe Records Settings record_type",
            "._flows.perturbed": "Spread",
            "._flows.rolling": "RollingFlows",
            "._tables.dates": "Dates is_date joined read_zone time_of_day",
            "._tables.failures": "Unreadable Unsettled option",
            "._tables.lists": "read_ids read_weights",
            "._tables.numerals": "NUMBER Numerals Typed is_number",
            "._tables.workbook": "is_workbook read_sheets",
            "._terminal": "flags outputs program",
            "._tracking.network": "model_of",
            "._views": "frame geojson maps",
            "._views.figures": "BLUE GREEN INK Json MUTED WARM axis figure for_notebook plain time_axis",
            "._views.frame": "Html tag",
            "._views.geometry": "Geometry",
            "._views.maps": "Style",
            "._views.tables": "Column Display Displayed MOST_ROWS_SHOWN Table",
        },
    )
