"""Models as people save them give the clean one's result, and broken ones say where they are broken."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support import CONCEN, MASS, Source
from support.calls import needs_epanet_2_3, open_model, paths, raises_code, start

import csa
import epanetbtx as btx
from epanetbtx import _commands

# Château gives Café 3/4 of its water, 30 m3/h through 60 m3. The rest is from Spring, 10 m3/h through 5 m3.
MODEL = """[TITLE]
Réseau d'essai
[JUNCTIONS]
Café 0 40 ;près de l'église
Spring 0 -10
[RESERVOIRS]
Château 100
[PIPES]
Main Château Café 1909.859 200 120
Feeder Spring Café 159.155 200 120
[TIMES]
Duration 6
[OPTIONS]
Units CMH
[END]
"""
SOURCES = [("Château", pytest.approx((0.75, 2), rel=1e-4)), ("Spring", pytest.approx((0.25, 0.5), rel=1e-4))]


def changed(old, new):
    assert old in MODEL
    return MODEL.replace(old, new)


FORMS = {
    "UTF-8": MODEL.encode(),
    "BOM": MODEL.encode("utf-8-sig"),
    "BOM before the junctions": MODEL[MODEL.index("[JUNC") :].encode("utf-8-sig"),
    "Latin-1": MODEL.encode("latin-1"),
    "UTF-16": changed("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + MODEL).encode("utf-16-be"),
    "UTF-16 without a mark": MODEL.encode("utf-16-le"),
    "UTF-32": MODEL.encode("utf-32"),
    "CR": changed("\n", "\r").encode(),
    "CRLF": changed("\n", "\r\n").encode("cp1252"),
    "CR CR LF": changed("\n", "\r\r\n").encode(),
    "tabs": changed(" ", "\t").encode(),
    "no end": MODEL.removesuffix("\n[END]\n").encode(),
    "DOS end mark": changed("[END]\n", "\x1a").encode(),
    "padded with NUL": MODEL.encode() + bytes(300),
    "notes after the end": (MODEL + "1\xa0000 \0 x").encode(),
    "page breaks": changed("[OPTIONS]", "\f[OPTIONS]").encode(),
    "hard space in an option": changed("Units CMH", "Units\xa0CMH").encode(),
    "hard space in an option, Latin-1": changed("Units CMH", "Units\xa0CMH").encode("latin-1"),
    "indented with hard spaces": changed("\n", "\xa0\n\xa0\xa0").encode(),
    "zero-width space": changed("-10", "\u200b-10").encode(),
    "typeset minus": changed("-10", "\u221210").encode(),
    "typeset minus in an exponent": changed("-10", "-100e\u22121").encode(),
    "en dash": changed("-10", "\u201310").encode("cp1252"),
    "long comment": changed("église", "word " * 400).encode(),
    "long title": changed("essai", "x" * 1020 + " [END]").encode(),
    "wide columns": changed("Spring 0", "Spring" + " " * 1100 + "0").encode(),
}


def traced(path, node="Café"):
    with btx.Network(path) as network:
        return [(source.node, (source.share, source.travel_hours)) for source in network.trace(node, 5.5).sources]


@pytest.mark.parametrize("form", FORMS)
def test_a_form_through_the_objects_the_command_and_the_2009_calls(form, capsys):
    path = Path("modèle d'été", "réseau (2); copie.INP")
    path.parent.mkdir()
    path.write_bytes(FORMS[form])
    assert traced(path) == SOURCES

    assert _commands.main(["trace", str(path), "Café", "5.5", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)["sources"]
    assert [(source["node"], (source["share"], source["travel_hours"])) for source in printed] == SOURCES

    start(path, Source("Château", CONCEN), Source("Spring", CONCEN))
    assert [(node, (weight, delay)) for node, delay, weight in reversed(paths("Café", 5.5))] == SOURCES
    assert path.read_bytes() == FORMS[form]


@pytest.mark.parametrize(
    ("node", "encoding"),
    [
        ("Town\xa0hall", "utf-8"),
        ("Town\xa0hall", "cp1252"),
        ("voilà", "utf-8"),
        ("1\u20132", "utf-8"),
        ("水塔", "utf-8"),
    ],
)
def test_ids_are_not_mended(node, encoding):
    Path("net.inp").write_bytes(changed("Café", node).encode(encoding))
    assert traced("net.inp", node) == SOURCES


def test_a_read_only_folder(monkeypatch):
    """Root may write anywhere, but nobody can in a folder that has been removed."""
    path = Path("net.inp").resolve()
    path.write_text(MODEL, "utf-8")
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.chdir(folder)
    assert traced(path) == SOURCES
    btx.ENopen(path)
    assert (btx.ENsolveH(), btx.ENsavehydfile(path.with_suffix(".hyd"))) == (0, 0)
    assert (btx.BTXopen(path.with_suffix(".hyd")), btx.BTXinit(1, 1e-6)) == (0, 0)
    assert [delay for _, delay, _ in paths("Café", 5.5)] == pytest.approx([0.5, 2], rel=1e-4)


def test_the_command_in_an_ascii_locale_leaves_nothing_behind():
    os.mkdir("temp é")
    Path("réseau.inp").write_bytes(FORMS["Latin-1"])
    program = "import sys; from epanetbtx._commands import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", program, "trace", "réseau.inp", "Café", "5.5", "--json"],
        env=os.environ | {"LC_ALL": "C", "TMPDIR": os.path.abspath("temp é")},
        capture_output=True,
        check=True,
    )
    assert [source["node"] for source in json.loads(done.stdout)["sources"]] == ["Château", "Spring"]
    assert sorted(map(str, Path().rglob("*"))) == ["réseau.inp", "temp é"]


@pytest.mark.parametrize("model", ["UTF-8", "Latin-1"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
def test_sensor_and_measurement_files_in_any_encoding(model, encoding):
    """The one positive reading, at hour 6, points to Café and both sources."""
    Path("net.inp").write_bytes(FORMS[model])
    Path("sensors.txt").write_bytes('"Café"\r'.encode(encoding))
    Path("readings.txt").write_bytes('0\r0\r\r0\r"0"\r0\r"1"\r'.encode(encoding))
    open_model(Path("net.inp"))
    csa.CSAopen(1e-10, 3600, 24)
    csa.CSAhydraulics(MASS)
    csa.CSAaddsensor(1, "sensors.txt")
    csa.CSAsetbinary(3600, "readings.txt")
    csa.CSAupdate()
    csa.CSAcandidates()
    assert Path("candidates.txt").read_text().splitlines()[-1].split()[:2] == ["6.00", "3"]


@pytest.mark.parametrize(
    ("old", "new", "code", "words"),
    [
        ("159.155", "159,155", 200, r"line 10: Error 202: illegal numeric value 159,155 in \[PIPES\]"),
        ("Feeder Spring", "Feeder Sprung", 200, "line 10: Error 203: undefined node Sprung"),
        ("Spring 0 -10", "Spring 0 -10\nSpring 0 -10", 200, "line 6: Error 215: duplicate ID"),
        ("Units CMH", "Units M3H", 200, "line 14: Error 2.*M3H"),
        ("Spring 0 -10", "Spring 0 -10\n" + "x" * 40, 200, "line 6: Error 252"),
        pytest.param("[TIMES]", "[TYMES]", 200, r"line 11: .*\[TYMES\]", marks=needs_epanet_2_3),
        ("Spring 0 -10", "Spring 0 -10\nLost 0 1", None, "line 6: .*unconnected node.*Lost"),
        ("[PIPES]", "[TANKS]\nT 0 20 0 10 5 0\n[PIPES]\nP T Café 9 99 99", None, "line 9: .*levels for tank node T"),
        ("[RESERVOIRS]", "A 0 1\nB 0 1\n[PIPES]\nAB A B 9 99 99\n[RESERVOIRS]", 110, "line 6: no links join A to a"),
        ("1909.859", "1\xa0909.859", 617, "line 9 has a no-break space"),
        ("1909.859", "1\u202f909.859", 617, "line 9 has a no-break space"),
        ("Spring 0 -10", "Spring 0\0 -10", 617, "line 5 holds a NUL"),
        ("[END]", "[CURVES]\nP" + " 1.000000000000000000000000000000" * 35, 617, "line 16 is longer"),
        ("[END]", "[REACTIONS]\nBulk Feeder nan", 617, "pipe Feeder is not a number"),
        ("[END]", "[SOURCES]\n\nSpring  Concen ;1", 617, "line 17 has a source without a strength"),
        ("[END]", "[SOURCES]\nSpring MASS NaN", 617, "line 16 has a strength that is not"),
        ("[END]", "[QUALITY]\nSpring inf", 617, "line 16 has a quality that is not"),
        ("[END]", "[VALVES]\nV Spring Café 50 GPV", 617, "line 16 has a general purpose valve without"),
        ("[TITLE]", ";\n[RULES]\nRULE 1\nPRIORITY\n[TITLE]", 617, "line 4 has a priority without"),
        ("Duration 6", "Report Timestep -1", 617, "line 12 has a negative time step"),
        ("Duration 6", "Rule Timestep -0.5", 617, "line 12 has a negative time step"),
        ("Duration 6", "Duration 0:06:00:00", 617, "line 12 has a time with more parts"),
        ("[END]", "[CONTROLS]\nLINK Main OPEN AT CLOCKTIME 1:0:0:0 AM", 617, "line 16 has a time with more parts"),
        ("1909.859", "inf", 617, "pipe Main is not a number"),
        (MODEL, "", None, "net.inp"),
        (MODEL, "PK\3\4\0\0\0 a workbook", None, "net.inp"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_broken_model_is_refused_with_its_line(old, new, code, words):
    Path("net.inp").write_bytes(changed(old, new).replace("\n", "\r\n").encode())
    with pytest.raises(btx.Error, match=words) as caught:
        traced("net.inp")
    assert caught.value.code == (code or caught.value.code)


def test_every_error_is_listed():
    Path("net.inp").write_text(changed("[RES", "".join(f"J{i} x\n" for i in range(9)) + "[RES"), "utf-8")
    with raises_code(200, "(?s)line 6: .*line 14: "):
        btx.ENopen("net.inp")


def test_utf_16_that_is_cut_short():
    Path("net.inp").write_bytes(FORMS["UTF-16"][:-1])
    with raises_code(617, "net.inp is damaged UTF-16"):
        traced("net.inp")
