"""What a workbook shows is what is read, or the refusal says why not."""

import zipfile
from random import Random

import pytest
from support.tables import triples, workbook

import csa
from epanetbtx import Error
from epanetbtx._tables.lists import read_ids, read_weights
from epanetbtx.optimise._sizes import read_sizes

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["node", "hours", "result"]


def read(*arguments, **options):
    return triples(csa.read_readings(workbook(*arguments, **options), threshold="0.05 mg/L"))


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name.endswith("sheet1.xml") else content)
    return path


@pytest.mark.parametrize("seed", range(15))
def test_cells_may_be_merged_down_any_column(seed):
    random = Random(seed)
    rows = [[random.choice(each) for each in ("AB", (1, 2), (12, 80), ("ug/L", "mg/L"))] + [n] for n in range(8)]
    expected = [(node, 3600 * hour, value / (1000 if unit == "ug/L" else 1)) for node, hour, value, unit, _ in rows]
    merges = []
    for column, letter in enumerate("ABCD"):
        tops = [n for n in range(8) if not n or rows[n][column] != rows[n - 1][column]]
        merges += [f"{letter}{top + 3}:{letter}{end + 2}" for top, end in zip(tops, [*tops[1:], 8], strict=True)]
    assert read([["Report 7"], [*HEADER, "unit", "row"], *rows], [*merges, "A1:E1"]) == expected


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([["hours", "A", "B"], [None, "ug/L"], [1, 12, 12]], ["A1:A2", "B2:C2"]),
        ([["hours", "A", "B"], [None, "ug/L"], [1, 12, 12]], ["B2:C2"]),
        ([["hours", "Arsenic (ug/L)"], [None, "A", "B"], [1, 12, 12]], ["A1:A2", "B1:C1"]),
        ([["hours", "ug/L", "mg/L"], [None, "A", "B"], [1, 12, 0.012]], ["A1:A2"]),
        ([[None, "In ug/L", "In mg/L"], ["hours", "A", "B"], [1, 12, 0.012]], []),
        ([["hours", "A", "B"], [1, 0.012], ["End of report"]], ["B2:C2", "A3:C3"]),
        ([["hours", None, "A", None, "B"], [1, None, 0.012, None, 0.012]], ["A1:B1", "C1:D1", "A2:B2", "C2:D2"]),
        ([[*HEADER[:2], "Result"], [None, None, "ug/L"], ["A", 1, 12], ["B", 1, 12]], ["A1:A2", "B1:B2"]),
    ],
)
def test_merged_headers_and_results(rows, merges):
    assert read(rows, merges) == [("A", 3600, 0.012), ("B", 3600, 0.012)]


@pytest.mark.parametrize(
    "shown",
    [
        '0 "ug/L"',
        '0.0" µg/L"',
        r"0\ \p\p\b",
        'General" ppb"',
        '[Blue]#,##0 "ug/L";-0',
        '[>99]0 "mg/L";0 "ug/L"',
        '"ppb "0',
    ],
)
def test_a_unit_in_a_format_counts(shown):
    assert read([HEADER, ["A", 1, 12]], formats={"C2": shown}) == [("A", 3600, 0.012)]


def test_formats_of_times_ids_and_sizes():
    formats = {"A2": '"J"0', "B2": '0 "min"', "C2": "#,##0.00_);(0.00)"}
    assert read([["node", "time", "result"], [10, 90, 1.125]], formats=formats) == [("J10", 5400, 1.125)]
    sizes = read_sizes(
        workbook([["diameter", "cost"], [6, 3.048]], formats={"A2": '0 "in"', "B2": '"$"0.00"/ft"'}), True
    )
    assert (sizes.diameters[0], sizes.costs[0]) == pytest.approx((152.4, 10))


@pytest.mark.parametrize("shown", ["0%", "0.000,", '0.0,," mg/L"', '0 "x10^-3"', '0 "ug/L"'])
def test_a_scale_or_another_unit_in_a_format_is_refused(shown):
    with pytest.raises(Error, match=r"row 2: .*format"):
        read([["node", "hours", "result (mg/L)"], ["A", 1, 12]], formats={"C2": shown})


@pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>"])
@pytest.mark.parametrize(
    ("reader", "rows"),
    [
        (csa.read_readings, [HEADER, ["A", 1, 0], ["A", 2, 1]]),
        (csa.read_readings, [["hours", "A"], [1, 0], [2, 1]]),
        (lambda path: read_sizes(path, True), [["diameter", "cost"], [100, 1], [200, 2]]),
        (lambda path: read_weights(path, "AB"), [["node", "weight"], ["A", 1], ["B", 2]]),
        (lambda path: read_ids(path, "AB", "node"), [["node"], ["A"], ["B"]]),
    ],
)
def test_a_formula_without_a_value_is_named_in_any_cell(reader, rows, stored):
    for row in (1, 2):
        for column in range(len(rows[0])):
            changed = [list(cells) for cells in rows]
            changed[row][column] = "=1+1"
            path = rewrite(workbook(changed), lambda xml: xml.replace(b"<v />", stored).replace(b"<v></v>", stored))
            with pytest.raises(Error, match=rf"row {row + 1}: .*formula"):
                reader(path)


def test_a_computed_formula_and_one_in_a_note_are_read():
    path = workbook([[*HEADER, "Notes"], ["A", 1, "=2-1", "=1+1"]])
    rewrite(path, lambda xml: xml.replace(b"<f>2-1</f>", b"<f>2-1</f><v>1</v>"))
    assert csa.read_readings(path).detected.tolist() == [True]


def test_far_formats_and_merges_cost_nothing():
    formats = {f"XFD{row}": "0.0" for row in (*range(1, 3000), 1048576)}
    path = workbook([HEADER, ["A", 1, 1]], formats=formats)
    rewrite(
        path,
        lambda xml: xml.replace(
            b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="C2:XFD1048576"/></mergeCells>'
        ),
    )
    assert len(csa.read_readings(path)) == 1


def test_a_zip_bomb_is_refused_unopened():
    with pytest.raises(Error, match=r"when unpacked.*619"):
        csa.read_readings(rewrite(workbook([HEADER]), lambda xml: xml + b" " * 20_000_000))
