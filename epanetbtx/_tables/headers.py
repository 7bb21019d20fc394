"""Tells from a header what each column holds."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from .._base import timing
from .._base.dates import read_zone
from .._base.unreadable import option
from .analyte_names import analyte_in, node_and_analyte, spelling
from .analytes import advice_to_choose
from .options import TableOptions
from .stamps import LIKELY_SECONDS, is_time

NAME_COLUMNS = f"Name the columns with {option('columns', 'node=NAME,time=NAME,value=NAME')}."

_NAMES = {
    "node": "node,junction,sensor,site,location,station,point,sample point,sampling point,sample location,"
    "sample site,monitor,monitoring location,monitoring point,tag name,tagname,"
    "knoten,messstelle,noeud,capteur,nodo,nudo,knoop",
    "time": "time,t,timestamp,time stamp,datetime,date time,date and time,elapsed,clock,time of day,when,sampled,"
    "collected,taken,zeit,uhrzeit,zeitpunkt,zeitstempel,heure,temps,horodatage,hora,tiempo,tempo,ora,tijd",
    "date": "date,datum,fecha,data",
    "detected": "detected,detect,detection,detect flag,detection flag,flag,positive,alarm,contaminated",
    "value": "value,result,reading,measurement,measured,concentration,conc,cij,wert,messwert,ergebnis,konzentration,"
    "result value,final result,reported result,numeric result,valeur,resultat,valor,resultado,valore,waarde",
    "limit": "limit,detection limit,reporting limit,method detection limit,limit of detection,"
    "lod,loq,lor,mdl,mrl,dl,rl,threshold",
    "qualifier": "qualifier,lab qualifier,result qualifier,data qualifier,qual,lab flag,sign",
    "quality": "data quality,quality code,quality flag,opc quality,validity,valid",
    "zone": "tz,tz cd,time zone,timezone,utc offset,zeitzone",
    "half": "am pm,ampm",
    "unit": "unit,result unit,uom,unit of measure,einheit,unite",
    "substance": "parameter,analyte,substance,determinand,contaminant,compound,constituent,characteristic",
    "ignore": "note,comment,remark,description,operator,sampler,index,row,unnamed 0,bemerkung,kommentar",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split(",")}
_ONLY_IF_NO_OTHER = {"id": "node", "name": "node", "status": "value", "state": "value", "quality": "value"}
_BESIDE_A_RESULT = {"quality": "quality", "test": "substance", "variable": "substance"}
# Within a heading, "m" and "day" mostly mean something else, as in "a.m." and "time of day".
_UNIT_OF = {name: unit for name, unit in timing.UNIT_NAMED.items() if name not in ("m", "day")}
_UNIT_OF |= {"unix": "unix", "epoch": "unix"}
_FILLERS = {"id", "name", "in", "at", "on", "of", "since", "from", "start", "local", "utc", "gmt"}
_OF_WHAT = {
    *("sample", "sampled", "sampling", "collected", "collection", "taken", "reading"),
    *("sim", "simulation", "model", "elapsed", "run"),
}
_OF_QUALITY = re.compile(r"(?i)(.*?)[ _./]*(?:(?:data|opc) )?(?:quality(?: code| flag)?|status|valid(?:ity)?)")
_ABOUT_A_RESULT = re.compile(
    r"(?:(?:sample|data|result|lab|status|state|quality|flag|qualifier|remark|code|valid|type|kind|qa|qc|q|id) ?)+"
)
_BRACKETS = re.compile(r"\s*[(\[](.*?)[)\]]")


@dataclass(frozen=True)
class Layout:
    """Which columns hold what. A wide table has a node, or a time, at the head of each column of values."""

    width: int
    roles: dict[str, int]
    across: dict[int, str] = field(default_factory=dict)
    time_unit: str = ""
    zone: str = ""
    header: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    titled_unit: str = ""
    qualities: dict[int, int] = field(default_factory=dict)
    """In a wide table, the column that says whether each node's value is good."""
    doubt: str = ""
    """Why the table cannot be read, though this is its header."""
    advice: str = NAME_COLUMNS
    analytes: dict[int, str] = field(default_factory=dict)
    """What the heading of each column says that it measures, if the user chose an analyte."""

    @functools.cached_property
    def time_columns(self) -> list[int]:
        return [self.roles[role] for role in ("date", "time") if role in self.roles]

    @functools.cached_property
    def result_columns(self) -> list[int]:
        return [*self.across, *(self.roles[role] for role in ("value", "detected") if role in self.roles)]


WITHOUT_HEADER = Layout(3, {"node": 0, "time": 1, "value": 2}, time_unit=LIKELY_SECONDS)


def _words(text: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).casefold().replace("œ", "oe"))


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name).strip()


def node_in(heading: str) -> str:
    """Without a unit, or the name that a control system gives to a tag's value."""
    return re.sub(r"(?i)[./](?:value|pv)$", "", without_unit(heading))


def time_unit_in(text: str) -> str:
    return next((_UNIT_OF[word] for word in _words(text) if word in _UNIT_OF), "") if ":" not in text else ""


@functools.lru_cache(4096)
def role_of(name: str) -> str | None:
    words = _words(re.sub(r"(?i)[_ ][mun]g[_/ ]?(?:per_)?l$", "", without_unit(name)))
    core = [word for word in words if word not in _FILLERS]
    unitless = [word for word in core if word not in _UNIT_OF]
    for kept in (words, core, unitless, [word for word in unitless if word not in _OF_WHAT]):
        phrase = " ".join(kept)
        if role := _ROLE_OF.get(phrase) or (_ROLE_OF.get(phrase.removesuffix("s")) if len(phrase) > 3 else None):
            return role
    return "time" if core != unitless and _OF_WHAT.issuperset(unitless) else None


def _columns_by_role(cells: Sequence[str], options: TableOptions) -> tuple[dict[str, list[int]], list[int]]:
    """Also gives the named columns that have no role."""
    found: dict[str, list[int]] = {}
    named = {column: options.columns.get(cell.casefold()) for column, cell in enumerate(cells)}
    taken = set(named.values()) - {"ignore", None}
    guessed = {column: role_of(cell) for column, cell in enumerate(cells)}
    is_long = "node" in {*taken, *guessed.values()}
    others = []
    for column, cell in enumerate(cells):
        role = guessed[column]
        if column and not is_long and (cell in options.nodes if options.nodes else len(cell) == 1):
            role = None  # A node that happens to be called T, or Station.
        if role := named[column] or ("ignore" if role in taken else role):
            found.setdefault(role, []).append(column)
        elif cell:
            others.append(column)
    for column in list(others):
        role = _ONLY_IF_NO_OTHER.get(cells[column].casefold())
        is_the_result = "node" in found and "detected" not in found and others == [column]
        if role and role not in found and (role == "node" or is_the_result):
            found[role] = [column]
            others.remove(column)
    if "node" in found:
        _add_remarks(cells, found, others)
    return found, others


def _add_remarks(cells: Sequence[str], found: dict[str, list[int]], others: list[int]) -> None:
    """Beside another column, one named Quality or Test says what its results are worth, or of."""
    for column in list(others):
        role = _BESIDE_A_RESULT.get(cells[column].casefold())
        if role and role not in found and (others != [column] or "value" in found or "detected" in found):
            found[role] = [column]
            others.remove(column)


def _qualities(cells: Sequence[str], columns: list[int], options: TableOptions) -> dict[int, int]:
    """A column such as "J10 Quality" is of that node, and a bare "Quality" is of those before it, or else of all."""
    found: dict[int, int] = {}
    nodes: list[int] = []
    for column in sorted(columns):
        if cells[column] in (options.nodes or ()) or not (named := _OF_QUALITY.fullmatch(cells[column])):
            nodes.append(column)
        elif named[1]:
            found |= {node: column for node in nodes if node_in(cells[node]) == named[1]}
        else:
            found |= {node: column for node in nodes or columns if node not in found and node != column}
    return found


def _choose_column(cells: Sequence[str], found: dict[str, list[int]], others: list[int], wanted: str) -> dict[int, str]:
    """In a long table, makes the analyte's column the value, and "chlorine unit" its unit. Gives each one's analyte."""
    analytes = {}
    for column in sorted(others + found.pop("value", [])):
        name = spelling(cells[column])
        about = name.removeprefix(f"{spelling(wanted)} ")
        role = "value" if name == spelling(wanted) else _BESIDE_A_RESULT.get(about) or role_of(about)
        if role == "value" and (name == spelling(wanted) or about != name):
            found.setdefault(role, []).append(column)
            analytes[column] = wanted
        elif about != name and role in ("unit", "qualifier", "quality", "limit", "detected"):
            found[role] = [column]
        elif role != "value" and not _ABOUT_A_RESULT.fullmatch(about):
            analytes[column] = analyte_in(cells[column])
    return analytes


def _names_only_quality(text: str) -> bool:
    return bool((found := _OF_QUALITY.fullmatch(text)) and not found[1])


def _with_analytes(layout: Layout, options: TableOptions) -> Layout:
    """For a wide table with headings such as "J10 chlorine"."""
    parts = {at: node_and_analyte(name, options.ids, options.analyte) for at, name in layout.across.items()}
    judges = {spelling(node): at for at, (node, name) in parts.items() if _names_only_quality(name)}
    parts = {at: part for at, part in parts.items() if at not in judges.values()}
    shared = {at: judges[spelling(node)] for at, (node, _) in parts.items() if spelling(node) in judges}
    across = {at: node if name else layout.across[at] for at, (node, name) in parts.items()}
    analytes = {at: name for at, (_, name) in parts.items() if name}
    return replace(layout, across=across, qualities=shared | layout.qualities, analytes=analytes)


def _listed(cells: Sequence[str], columns: Sequence[int]) -> str:
    return " and ".join(f'"{cells[column]}"' for column in columns[:4])


def _advice_on_results(cells: Sequence[str], columns: Sequence[int]) -> str:
    return f"{advice_to_choose(analyte_in(cells[at]) for at in columns)} Or n{NAME_COLUMNS[1:]}"


def read_header(cells: Sequence[str], options: TableOptions) -> Layout | None:
    """None if the row is not a header."""
    found, others = _columns_by_role(cells, options)
    found.pop("ignore", None)
    has_values, across = "value" in found or "detected" in found, {}
    if "time" not in found and "date" not in found:
        are_nodes = others[1:] and (options.nodes or set()) >= {without_unit(cells[column]) for column in others[1:]}
        if "node" in found and others and all(is_time(cells[column]) for column in others):
            across = {column: cells[column] for column in others}
        elif not found and others and (not cells[0] or (are_nodes and not is_time(cells[1]) and not is_time(cells[0]))):
            found["time"], others = [0], [column for column in others if column]
        else:
            return None
    doubt, advice, qualities, analytes = "", NAME_COLUMNS, {}, {}
    picks_a_heading = options.analyte and "substance" not in found
    if "node" not in found:
        qualities = _qualities(cells, others + found.pop("quality", []), options)
        others = [column for column in others if column not in qualities.values()]
        across = {column: cells[column] for column in others}
        if has_values:
            doubt = "no column is known to hold the node"
        elif not across:
            return None
    elif picks_a_heading and not across and not (has_values and options.tags):
        analytes = _choose_column(cells, found, others, options.analyte or "")
    elif not has_values and not across:
        if len(others) == 1:
            found["value"] = others
        else:
            doubt = f"the results may be in {_listed(cells, others)}" if others else "no column holds the results"
            advice = _advice_on_results(cells, others) if others and "substance" not in found else advice
    elif "value" not in found and others and options.expects_concentrations and not across:
        is_vague = cells[found["detected"][0]].casefold() == "flag" and "flag" not in options.columns
        is_vague |= options.needs_numbers and "detected" not in options.columns.values()
        doubt = f"the results may be in {_listed(cells, found['detected'] + others)}" * is_vague
    for role, columns in found.items():
        if len(columns) > 1:
            doubt = f"{_listed(cells, columns)} may each hold the {role}"
    roles = {role: columns[0] for role, columns in found.items()}
    about_time = " ".join(cells[roles[role]] for role in ("date", "time") if role in roles)
    zones = [*_BRACKETS.findall(about_time), *(word for word in _words(about_time) if word in ("utc", "gmt"))]
    zone = next((name for name in zones if read_zone(name) or re.fullmatch("[A-Z]{2,3}T", name)), "")
    unit = time_unit_in(about_time) or ("hours" if "elapsed" in about_time.lower() and ":" in about_time else "")
    if re.search(r"(?i)clock|of.day|uhrzeit", about_time) and "date" not in roles:
        unit = "clock"
    layout = Layout(len(cells), roles, across, unit, zone, tuple(cells), (), "", qualities, doubt, advice, analytes)
    return _with_analytes(layout, options) if picks_a_heading and "node" not in roles else layout
