"""Geometry, figures and GeoJSON. The pages themselves are tested in a browser."""

import base64
import csv
import itertools
import json
import pickle
import re
import runpy
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from support import TOWN, Inp
from support.maps import PLACES, blend, hill
from support.programs import ROOT

import csa
from csa._commands import main as csa_main
from epanetbtx import BTXWarning, InputError, Network
from epanetbtx._commands import main
from epanetbtx._epanet import ModelText
from epanetbtx._epanet.geometry import read_geometry
from epanetbtx._views import frame, layout
from epanetbtx._views.figures import percent
from epanetbtx.pressure import deficits

SAMPLES = ROOT / "tests" / "samples"


def geometry_of(inp):
    return read_geometry(ModelText(inp.text().encode(), "net.inp"))


def trace_of(inp, node="S", at=6):
    with Network(inp.write()) as net:
        return net.trace(node, at)


def ranking_of(inp, names="RWMS"):
    """The well's water reaches S in 2 h. It is dirty from 3:00 to 4:00, and the reservoir's is seen to be clean."""
    hours = np.arange(1, 33) / 4
    dirty = [*((hours > 5) & (hours <= 6)), *((hours > 3) & (hours <= 4)), *[False] * len(hours)]
    nodes = np.repeat([names[3], names[1], names[0]], len(hours)).tolist()
    with Network(inp.write()) as net:
        return csa.rank(net, csa.Readings(nodes, np.tile(hours, 3) * 3600, dirty))


def features(path):
    listed = json.loads(Path(path).read_text())["features"]
    return {
        (row["properties"]["kind"], row["properties"]["id"]): row["properties"] | (row["geometry"] or {})
        for row in listed
    }


def page_data(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', Path(path).read_text("utf-8"))[1])


def segments(trace):
    points = zip(trace.x, trace.y, strict=True)
    return {frozenset(pair) for pair in itertools.pairwise(points) if (None, None) not in pair}


def test_links_follow_their_vertices_and_nothing_else_is_drawn():
    inp = blend()
    inp.add("VERTICES", "main", 100, 200)
    inp.add("VERTICES", "main", 300, 200)
    traces = {trace.name: trace for trace in trace_of(inp).plot().data if trace.type == "scatter"}
    main_line, well, last = [(0, 0), (100, 200), (300, 200), (400, 0)], [(400, 300), (400, 0)], [(400, 0), (800, 0)]

    def drawn(*lines):
        return {frozenset((1250 * x, 1250 * y) for x, y in pair) for line in lines for pair in itertools.pairwise(line)}

    assert segments(traces["Pipe"]) == drawn(main_line, well, last)
    assert segments(traces["50% or more"]) == drawn(main_line, last)
    assert segments(traces["20 to 50%"]) == drawn(well)
    assert (traces["Reservoir"].x, traces["Reservoir"].y) == ((0,), (0,))


def test_every_link_of_a_looped_network_is_drawn():
    with Network(TOWN) as net:
        pipes = net.trace("J42", 6).plot().data[0]
    lines = read_geometry(ModelText(TOWN.read_bytes(), "town.inp")).lines
    pairs = (pair for line in lines for pair in itertools.pairwise(line))
    assert segments(pipes) == {frozenset((point.real, point.imag) for point in pair) for pair in pairs}


def test_degrees_are_drawn_at_true_aspect():
    inp = blend(places={"R": (10, 60), "W": (10.02, 60.01), "M": (10.02, 60), "S": (10.04, 60)})
    inp.add("BACKDROP", "UNITS Degrees")
    well, meeting, sample, _ = geometry_of(inp).points
    assert (well - meeting) / (sample - meeting) == pytest.approx(1j, abs=0.001)


@pytest.mark.parametrize("places", [{}, dict.fromkeys("RWMS", (0, 0))], ids=["none", "zeros"])
def test_a_model_without_coordinates_gets_a_layout_and_says_so(places):
    trace = trace_of(blend(places=places))
    assert any(box.text.startswith("Automatic layout") for box in trace.plot().layout.annotations)
    trace.to_html("t.html")
    assert "Automatic layout" in json.dumps(page_data("t.html")["figures"]["map"]["layout"])
    with pytest.raises(InputError, match=r"net\.inp has no coordinates"):
        trace.to_geojson("t.geojson")
    assert not Path("t.geojson").exists()


@pytest.mark.parametrize("side", [6, 40])
def test_the_layout_unfolds_a_grid(side):
    grid = np.random.default_rng(1).permutation(side**2).reshape(side, side)
    ends = np.r_[np.c_[grid[:-1].ravel(), grid[1:].ravel()], np.c_[grid[:, :-1].ravel(), grid[:, 1:].ravel()]]
    points = layout.automatic(side**2, ends)[grid]
    turns = (np.diff(points, axis=0)[:, :-1] / np.diff(points, axis=1)[:-1]).imag
    assert (np.sign(turns) == np.sign(turns[0, 0])).all()
    assert np.median(np.abs(turns)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("ends", [[], [(0, 1)], [(0, 1), (0, 1), (2, 3)], [(0, leaf) for leaf in range(1, 9)]])
def test_the_layout_parts_islands_and_twigs(ends):
    points = layout.automatic(9, np.array(ends, int).reshape(-1, 2))
    assert min(abs(a - b) for a, b in itertools.combinations(points, 2)) > 0.3


def test_nodes_without_coordinates_are_drawn_among_the_others_but_get_no_place_in_a_gis():
    inp = blend(places={key: place for key, place in PLACES.items() if key != "M"})
    geometry = geometry_of(inp)
    well, meeting, sample, reservoir = geometry.points
    assert abs(meeting - (well + sample + reservoir) / 3) < 0.2 * abs(sample - reservoir)
    assert geometry.caveat.startswith("No coordinates for 1 of 4 nodes")
    with pytest.warns(BTXWarning, match="no coordinates for 1 of"):
        trace_of(inp).to_geojson("t.geojson")
    placed = [key for key, row in features("t.geojson").items() if "coordinates" in row]
    assert placed == [("junction", "W"), ("junction", "S"), ("reservoir", "R")]


def test_packing_keeps_every_value():
    values = np.array([[0, -1.03, 81.29, 7e9], [0.01, 1.27, -3e8, np.nan], [0, 1.28, 2.55, 1]])
    found = frame.packed(values, 2)
    planes = np.frombuffer(zlib.decompress(base64.b64decode(found["packed"])), np.uint8).reshape(found["width"], -1)
    words = 256 ** np.arange(found["width"]) @ planes
    whole = np.where(words % 2, -(words + 1) // 2, words // 2).reshape(-1, found["rows"]).cumsum(axis=1).T
    np.testing.assert_array_equal(np.where(whole < 2**50, whole / 100, np.nan), values)


def test_a_share_is_never_rounded_to_all_or_nothing():
    shares = (0, 1e-5, 0.0123, 0.5, 0.996, 0.99999, 1)
    assert list(map(percent, shares)) == ["0%", "<0.1%", "1.2%", "50%", "99.6%", ">99.9%", "100%"]


def test_trace_figure_has_the_travel_times_and_outlives_its_network():
    bars = [trace for trace in pickle.loads(pickle.dumps(trace_of(blend()))).plot().data if trace.type == "bar"]
    assert [(bar.name, sum(bar.y)) for bar in bars] == [("R", pytest.approx(70)), ("W", pytest.approx(30))]
    assert [bar.x[np.argmax(bar.y)] for bar in bars] == pytest.approx([3, 2], abs=0.05)


@pytest.mark.parametrize(
    ("node", "at", "answer"),
    [("R", 6, "100% came from R"), ("S", 1, "100% was in the network at the start"), ("W", 6, "100% came from W")],
)
def test_traces_with_no_links_or_no_sources(node, at, answer):
    trace = trace_of(blend(), node, at)
    trace.to_html("t.html")
    assert f"{answer}.</h1>" in Path("t.html").read_text("utf-8")
    assert trace.plot().layout.title.text.endswith(f"{answer}.")


def test_trace_geojson():
    inp = blend()
    inp.add("VERTICES", "main", 100, 200)
    assert main(["trace", str(inp.write()), "S", "6", "--geojson", "t.geojson"]) == 0
    found = features("t.geojson")
    assert found["pipe", "main"]["coordinates"] == [[0, 0], [100, 200], [400, 0]]
    assert [found["pipe", link]["share"] for link in ("main", "W", "last")] == pytest.approx([0.7, 0.3, 1])
    assert [found["junction", "W"][key] for key in ("share", "travel_hours")] == pytest.approx([0.3, 2], abs=1e-4)
    assert found["junction", "M"]["share"] is None


def test_a_coordinate_system_gives_longitude_and_latitude():
    pytest.importorskip("pyproj")
    # In UTM zone 31 north, this is on the equator at 3 degrees east, where a metre is 1 / 0.9996 of one.
    trace = trace_of(blend(places={key: (500_000 + x, y) for key, (x, y) in PLACES.items()}))
    trace.to_geojson("t.geojson", crs="EPSG:32631")
    east = 3 + np.degrees(400 / 0.9996 / 6_378_137)
    assert np.ravel(features("t.geojson")["pipe", "main"]["coordinates"]) == pytest.approx([3, 0, east, 0], abs=1e-7)
    for crs, cause in (("EPSG:4326", "are not in WGS 84"), ("nonsense", "not a coordinate system"), (5703, "for maps")):
        with pytest.raises(InputError, match=cause):
            trace.to_geojson("t.geojson", crs=crs)
    far_south = trace_of(blend(places={key: (500_000 + x, y - 3e6) for key, (x, y) in PLACES.items()}))
    with pytest.warns(BTXWarning, match="outside the area of"):
        far_south.to_geojson("t.geojson", crs=32631)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--html", "net.inp"], "would be overwritten"),
        (["--html", "a", "--geojson", "./a"], "the same file"),
        (["--csv", "a", "--html", "a"], "the same file"),
        (["--crs", "EPSG:27700"], "--crs needs --geojson"),
        (["--geojson", "a", "--crs", "EPSG:27700"], "epanetbtx[gis]"),
        (["--geojson", "a", "--until", "8"], "holds one time"),
        (["--html", "absent/a.html"], "absent/a.html"),
    ],
)
def test_a_command_refuses_outputs_that_it_cannot_write(options, cause, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    path = blend().write()
    assert main(["trace", str(path), "S", "6", *options]) == 1
    assert cause in capsys.readouterr().err
    assert [*Path().iterdir()] == [path]
    assert path.read_text() == blend().text()


def test_deficits_figure_and_geojson():
    result = deficits(hill().write(), pressure_driven=True, required=40)

    def marked(*arguments, **options):
        return {t.name: len(t.x) for t in result.plot(*arguments, **options).data if t.meta == "layer" and t.x[0]}

    assert marked("pressure")["0 to 40"] == 2
    assert marked(at="1:30") == {"none": 1, "10 to 20": 1, "some, but no demand": 1}
    assert marked("demand_deficit", at=2) == {"none": 3}
    for arguments, cause in (({"quantity": "head"}, "cannot be mapped"), ({"at": 3}, "outside the run")):
        with pytest.raises(InputError, match=cause):
            result.plot(**arguments)
    result.to_geojson("d.geojson")
    top = features("d.geojson")["junction", "Top"]
    keys = ("deficient", "pressure", "hour", "pressure_deficit", "demand_deficit", "deficient_hours")
    assert [top[key] for key in keys] == pytest.approx([True, 10, 0, 30, 4, 2], abs=1e-3)


def test_a_deficits_page_tells_of_warnings_and_of_a_run_that_cannot_be_made():
    inp = hill()
    inp.junction("Peak", 1, elevation=55)
    inp.pipe("P9", "Vent", "Peak")
    with pytest.warns(BTXWarning, match="negative pressures"):
        result = deficits(inp.write(), required=0)
    result.to_html("d.html")
    text = Path("d.html").read_text("utf-8")
    assert "Demand-driven run. First at 0:00: System has negative pressures." in text
    assert "There is no pressure-driven run to compare" in text
    assert list(page_data("d.html")["runs"]) == ["Demand-driven"]


def test_a_long_run_shows_fewer_times_but_keeps_the_worst():
    inp = Inp(hours=100)
    inp.reservoir("R", 50)
    inp.junction("J", [300 if period == 1001 else 1 for period in range(1201)], elevation=20)
    inp.pipe("P", "R", "J")
    inp.add("TIMES", "Pattern Timestep 0:05")
    deficits(inp.write(), required=25, pressure_driven=True).to_html("d.html")
    labels = page_data("d.html")["labels"]
    assert len(labels) == 602
    assert "83:25" in labels
    assert "602 of 1,201" in Path("d.html").read_text("utf-8")


def test_incident_figure_and_geojson():
    ranking = ranking_of(blend())
    traces = {trace.name: trace for trace in ranking.plot().data}
    assert (traces["50% or more"].x, traces["50% or more"].y) == ((500_000,), (375_000,))
    picture = traces[None]
    hours = picture.x0 + picture.dx * np.flatnonzero(np.array(picture.z[0]) > 50)
    # W is still positive at 4:00, so the source stopped within the step after that.
    assert hours.tolist() in ([3.125, 3.375, 3.625, 3.875], [3.125, 3.375, 3.625, 3.875, 4.125])
    ranking.to_geojson("i.geojson")
    found = features("i.geojson")
    assert found["junction", "W"]["probability"] > 0.9
    assert [found["junction", "W"][key] for key in ("status", "start_hour", "positives")] == ["unsafe", 3, 4]
    assert found["reservoir", "R"]["status"] == "safe"


def test_ids_stay_text_in_an_incident_page():
    names = ("<i>R", "<i>W$x$", "<i>M", "<i>S")
    ranking = ranking_of(blend(names), names)
    ranking.to_html("<i>.html")
    data = page_data("<i>.html")
    assert sorted(data.pop("nodes")) == sorted(names)
    assert names[1] in data.pop("links")["ids"]
    assert "<i>" not in json.dumps(data) + ranking.plot().to_json().replace("\\u003c", "<")
    assert "<i>" not in Path("<i>.html").read_text("utf-8").partition("<script")[0]


@pytest.mark.parametrize("lines", [["S,3600,0"], ["S,0,1"], ["S,3600,0", "S,7200,0"], ["S,18000,1", "W,18000,1"]])
def test_an_incident_page_from_next_to_no_readings(lines, capsys):
    Path("few.csv").write_text("\n".join(["node,seconds,detected", *lines]))
    assert csa_main(["identify", str(blend().write()), "few.csv", "--html", "i.html", "--geojson", "i.geojson"]) == 0
    verdict = capsys.readouterr().out.splitlines()[0]
    assert page_data("i.html")["scenes"][-1]["markup"]["answer"] == frame.join([verdict])
    assert f"few.csv ({len(lines)} at" in Path("i.html").read_text("utf-8")


def test_ids_stay_text_in_csv_files():
    path = str(blend(("=R+1", "@W", 'M",<script>', "=S()")).write())
    Path("few.csv").write_text("node,seconds,detected\n=S(),18000,1\n")
    assert main(["trace", path, "=S()", "6", "--links", "--csv", "trace.csv"]) == 0
    assert main(["deficits", path, "--required", "10", "--csv", "deficits.csv"]) == 0
    assert csa_main(["identify", path, "few.csv", "--cells", "cells.csv"]) == 0
    for name in ("trace", "deficits", "cells"):
        cells = {cell for row in csv.reader(Path(f"{name}.csv").read_text().splitlines()) for cell in row}
        assert {"'=S()", "'@W"} <= cells
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert 'M",<script>' in cells


def test_the_demo_ends_with_the_path_of_the_incident_page(capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "csa._demo", raising=False)
    runpy.run_module("csa._demo", run_name="__main__")
    scenes = page_data(capsys.readouterr().out.splitlines()[-1])["scenes"]
    shortlists = [
        int(size) for scene in scenes for size in re.findall(r"shortlist <b>(\d+)", scene["markup"]["moment"])
    ]
    assert shortlists[0] > shortlists[-1]
    assert "J14" in scenes[-1]["markup"]["detail"]


RESULTS = {
    "trace": lambda: trace_of(blend()),
    "spread": lambda: Network(blend().write()).spread("W", at=1),
    "incident": lambda: ranking_of(blend()),
    "forecast": lambda: ranking_of(blend()).forecast(1),
    "deficits": lambda: deficits(hill().write(), pressure_driven=True, required=40),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_geojson_keeps_every_field_of_version_1(kind):
    RESULTS[kind]().to_geojson("now.geojson")
    sample = SAMPLES / f"{kind}-v1.geojson"
    old, new = (json.loads(Path(path).read_text())["epanetbtx"] for path in (sample, "now.geojson"))
    assert old["version"] == new["version"]
    assert old.keys() <= new.keys()
    now = features("now.geojson")
    for key, row in features(sample).items():
        assert row.keys() <= now[key].keys()
        assert row["coordinates"] == now[key]["coordinates"]


def test_no_id_reaches_a_figure_as_a_template():
    names = ("R%{x}", "W%{y}", "M%{text}", "S%{y}")
    inp = blend(names=names)
    figures = trace_of(inp, names[3]).plot(), ranking_of(inp, names).plot(), deficits(inp.write(), required=999).plot()
    for drawn in (json.dumps(figure.to_plotly_json(), default=str) for figure in figures):
        assert "S&#37;{y}" in drawn
        assert not [name for name in names if name in drawn]
