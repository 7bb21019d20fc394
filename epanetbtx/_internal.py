"""All that csa may use of this package, beside its public names. None of it is promised to other programs."""

from typing import TYPE_CHECKING

from ._base import checks, files, timing, units, words
from ._base.lazy import np, on_first_use, pd
from ._base.lifetime import Closing
from ._base.native import Call, CData, StrPath, decode, error, ffi, lib, path_bytes, placed, refusal, warn
from ._base.progress import Progress, progress_bar
from ._base.spellings import formerly
from ._base.text import plain_bytes, read_bytes
from ._epanet import BaseProject, ModelText, en, every
from ._legacy.btx import LARGEST_SIZE
from ._legacy.current import id_bytes, lock, run

if TYPE_CHECKING:
    from ._base.threads import in_parallel, thread_count
    from ._base.unreadable import Unreadable, Unsettled, option
    from ._epanet.geometry import read_geometry
    from ._epanet.saved_flows import SavedFlows
    from ._epanet.units import flow_unit_of, pressure_unit_of
    from ._flows.follower import LONGEST_RUN
    from ._flows.intervention import Intervention
    from ._flows.model import DEFAULT_TOLERANCE, Kept, Model, Recipe, Records, Settings, record_type
    from ._flows.perturbed import Perturbation
    from ._flows.plumes import Injection
    from ._flows.rolling import RollingFlows
    from ._logs.log import LogSource
    from ._logs.logged import Logged, Quantity, Series
    from ._tables.analyte_names import is_no_concentration, spelling
    from ._tables.feed import Feed
    from ._tables.left_out import LeftOut, Reason
    from ._tables.lists import PEOPLE, read_ids, read_weights
    from ._tables.options import TableOptions
    from ._tables.series import Measurement, OnBadRow, read_series
    from ._tables.starts import no_table
    from ._tables.tag_table import TagSource, read_tags
    from ._tables.values import Beside, Value, Values, is_bound
    from ._tables.valve_table import ValveSource, read_valves
    from ._tables.workbook import is_workbook
    from ._terminal import flags, outputs, program
    from ._tracking.network import model_of, network_of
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
            "._flows.follower": "LONGEST_RUN",
            "._epanet.saved_flows": "SavedFlows",
            "._epanet.units": "flow_unit_of pressure_unit_of",
            "._flows.intervention": "Intervention",
            "._flows.model": "DEFAULT_TOLERANCE Kept Model Recipe Records Settings record_type",
            "._flows.perturbed": "Perturbation",
            "._flows.plumes": "Injection",
            "._flows.rolling": "RollingFlows",
            "._base.unreadable": "Unreadable Unsettled option",
            "._logs.log": "LogSource",
            "._logs.logged": "Logged Quantity Series",
            "._tables.analyte_names": "is_no_concentration spelling",
            "._tables.feed": "Feed",
            "._tables.left_out": "LeftOut Reason",
            "._tables.lists": "PEOPLE read_ids read_weights",
            "._tables.options": "TableOptions",
            "._tables.series": "Measurement OnBadRow read_series",
            "._tables.starts": "no_table",
            "._tables.tag_table": "TagSource read_tags",
            "._tables.values": "Beside Value Values is_bound",
            "._tables.valve_table": "ValveSource read_valves",
            "._tables.workbook": "is_workbook",
            "._terminal": "flags outputs program",
            "._tracking.network": "model_of network_of",
            "._views": "frame geojson maps",
            "._views.figures": "BLUE GREEN INK Json MUTED WARM axis figure for_notebook plain time_axis",
            "._views.frame": "Html tag",
            "._views.geometry": "Geometry",
            "._views.maps": "Style",
            "._views.tables": "Column Display Displayed MOST_ROWS_SHOWN Table",
        },
    )
