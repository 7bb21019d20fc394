"""Pipe sizing and the design command. Hanoi's figures are the published ones."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.inp import Inp, amended
from support.networks import TOWN, public_network
from support.optimise import HANOI_SIZES, hanoi, hydraulic_run

import epanetbtx
from epanetbtx._commands import main
from epanetbtx.optimise import PipeSizing, minimise

BEST_INCHES = [40] * 9 + [
    30,
    24,
    24,
    20,
    16,
    12,
    12,
    16,
    24,
    20,
    40,
    20,
    12,
    40,
    30,
    30,
    20,
    12,
    12,
    16,
    12,
    12,
    16,
    16,
    24,
]
BEST_POINT = [[12, 16, 20, 24, 30, 40].index(inches) for inches in BEST_INCHES]
SIZES = {100: 10, 150: 17, 200: 26, 250: 38}
JUNCTIONS, PIPES = ["A", "B", "C"], ["P1", "P2", "P3", "P4"]


def loop(diameters=(200,) * 4):
    """The peak demand comes in the second hour."""
    model = Inp(hours=2)
    model.reservoir("R", 50)
    for name, demand in zip(JUNCTIONS, (20, 50, 35), strict=True):
        model.junction(name, [demand, 2 * demand, demand])
    for name, ends, length, diameter in zip(
        PIPES, ("RA", "AB", "AC", "BC"), (900, 700, 800, 500), diameters, strict=True
    ):
        model.pipe(name, *ends, length=length, diameter=diameter)
    return model.write()


def test_hanois_best_known_design():
    design = PipeSizing(hanoi(), HANOI_SIZES, min_pressure=30).design(BEST_POINT)
    pressures = design.junctions["min_pressure"]
    assert design.feasible
    assert design.cost == pytest.approx(6_081_127.54, abs=0.005)
    assert (pressures.idxmin(), pressures.min()) == ("13", pytest.approx(30.006, abs=5e-4))


def test_the_default_reaches_hanois_best_cost():
    """How many seeds do is for the benchmark. If half of ten do, one of any six does."""
    problem = PipeSizing(hanoi(), HANOI_SIZES, min_pressure=30, workers=1)
    results = (minimise(problem, seed=seed, target=6_081_128) for seed in range(6))
    assert next(list(result.x) for result in results if result.stopped_by == "target") == BEST_POINT


def test_the_swarm_runs_the_papers_40000_designs():
    result = minimise(PipeSizing(hanoi(), HANOI_SIZES, min_pressure=30, workers=1), method="swarm")
    assert (result.feasible, len(result.log), result.evaluations) == (True, 500, 80 * 500)
    assert 6_081_127 < result.objective < 7_000_000


@pytest.fixture(scope="module")
def every_design(tmp_path_factory):
    """The cost, lowest pressure and extreme velocities of all 256, by EPANET alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("designs"))
        rows = []
        for diameters in itertools.product(SIZES, repeat=4):
            pressures, velocities = hydraulic_run(loop(diameters), JUNCTIONS, PIPES)
            cost = np.dot([SIZES[diameter] for diameter in diameters], (900, 700, 800, 500))
            rows.append((cost, pressures.min(), velocities.min(), velocities.max()))
    return np.array(rows).T


@pytest.mark.parametrize("limits", [{}, {"max_velocity": 1.3}, {"min_velocity": 0.3}])
def test_the_design_is_the_best_of_all(every_design, limits):
    cost, pressure, slowest, fastest = every_design
    allowed = (
        (pressure >= 25) & (slowest >= limits.get("min_velocity", 0)) & (fastest <= limits.get("max_velocity", 99))
    )
    assert not limits or cost[allowed].min() > cost[pressure >= 25].min()
    problem = PipeSizing(loop(), SIZES, min_pressure=25, **limits)
    design = problem.design(minimise(problem, generations=30).x)
    assert design.cost == cost[allowed].min()

    design.save("sized.inp")
    pressures, velocities = hydraulic_run("sized.inp", JUNCTIONS, PIPES)
    assert list(design.junctions["min_pressure"]) == pytest.approx(pressures.min(axis=0), abs=1e-4)
    assert list(design.pipes["max_velocity"]) == pytest.approx(velocities.max(axis=0), abs=1e-4)


def test_no_result_depends_on_earlier_designs_or_on_threads():
    sizes = [(150, 1, 100), (200, 2, 120), (300, 3, 140)]
    one, three = (PipeSizing(TOWN, sizes, min_pressure=20, max_velocity=2, workers=count) for count in (1, 3))
    points = np.random.default_rng(0).integers(0, 3, (len(one.variables), 6))
    assert np.array_equal(one.margins(points), three.margins(points[:, ::-1])[:, ::-1])


def test_a_pressure_driven_model_must_still_deliver_its_demands():
    driven = amended(loop(), "driven.inp", options=["Demand Model PDA", "Required Pressure 45"])
    margins = [PipeSizing(path, SIZES, min_pressure=25).margins([1, 0, 0, 0]) for path in (driven, "net.inp")]
    assert np.array_equal(*margins)


def test_a_design_that_does_not_balance_is_never_feasible():
    problem = PipeSizing(amended(loop(), "few.inp", options=["Trials 1", "Unbalanced Continue"]), SIZES, min_pressure=0)
    with pytest.raises(epanetbtx.ModelError, match="could be evaluated"):
        minimise(problem, generations=3)


def test_saving_changes_only_the_chosen_sizes():
    lines = [
        b"[JUNCTIONS]",
        b"\xe9 0 1",
        b"B 0 1",
        b"[RESERVOIRS]",
        b"R 50",
        b"[pipes] ; caf\xe9",
        b" P\xe9\tR  \xe9  100.123456789   300  110 0.5 CV ;main",
        b" Q \xe9 B 100 300 110",
        b"[OPTIONS]",
        b"Units LPS",
        b"[END]",
    ]
    original = b"\r\n".join(lines)
    Path("net.inp").write_bytes(original)
    PipeSizing("net.inp", [(152.4, 1, 140)], min_pressure={"B": 1}, pipes="Pé").design([0]).save("sized.inp")
    assert Path("sized.inp").read_bytes() == original.replace(b"   300  110", b"   152.4  140")


@pytest.mark.parametrize(
    "content",
    [
        b"diameter,cost\n152.4,$12.5\n254,$30\n",
        b"\xef\xbb\xbfPrices\r\n\r\nCost;Diameter (mm);Note\r\n30;254;x\r\n12,5;152,4;\r\n;;\r\n",
        "Diameter [in]\tUnit cost ($/ft)\n6\t3.81\n10\t9.144\n".encode("utf-16"),
        b'Nominal diameter (mm),cost_km\n152.4,"$12,500.00"\n254,"$30,000.00"\n',
        "diameter;cost/km\n152,4;12\u00a0500\n254;30\u202f000\n".encode(),
        b"DN;Price\n152,4;12,50 \x80\n254;30,00 \x80\n",
        b"diameter_m   price_per_km\n0.1524 12500\n0.254 30000\n",
        b'diameter (mm),cost (\x80/m)\n"152.4","12.5"\n254,30',
    ],
)
def test_tables_of_sizes_as_people_save_them(content):
    Path("sizes.csv").write_bytes(content)
    design = PipeSizing(loop(), "sizes.csv", min_pressure=0).design([1, 0, 0, 0])
    assert (list(design.pipes["diameter"]), design.cost) == ([254, 152.4, 152.4, 152.4], pytest.approx(52_000))


def test_millimetres_are_not_taken_for_inches():
    with pytest.raises(epanetbtx.Error, match=r"smallest diameter is 100.*diameter \(mm\)"):
        PipeSizing(public_network("Net1.inp"), {100: 1, 200: 2}, min_pressure=0)


def test_a_wntr_model_is_sized_in_the_units_of_its_file():
    import wntr

    path, sizes = public_network("Net1.inp"), {8: 1, 12: 2}
    given, expected = (
        PipeSizing(model, sizes, min_pressure=20, pipes=["11", "111"]).design([0, 1])
        for model in (wntr.network.WaterNetworkModel(str(path)), path)
    )
    assert given.cost == pytest.approx(5280 * 3)
    assert given.junctions.to_numpy() == pytest.approx(expected.junctions.to_numpy(), abs=0.01)
    given.save("sized.inp")
    assert wntr.network.WaterNetworkModel("sized.inp").get_link("11").diameter == pytest.approx(8 * 0.0254)


def test_sizes_from_pandas_and_excel():
    table = pd.DataFrame({"diameter": SIZES.keys(), "cost": SIZES.values()})
    table.to_excel("sizes.xlsx", startrow=2)
    assert [PipeSizing(loop(), sizes, min_pressure=0).objective([3] * 4) for sizes in (table, "sizes.xlsx")] == [
        110_200
    ] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("100,10\n", "headings diameter, cost"),
        ("diameter,cost\n", "no rows"),
        ("diameter,cost\n100,10\n\n100,12\n", "line 4: the diameter 100 is listed twice"),
        ("diameter,cost\n100,ten\n", 'line 2: the cost must be a number of zero or more, not "ten"'),
        ("diameter,cost\n0,10\n", "line 2: the diameter must be a number above zero"),
        ("diameter,cost\n100\n", "line 2: the cost is missing"),
        ("diameter,cost\n100,1,200\n", "line 2: there are more cells"),
        ("diameter;cost\n100;1,200\n", "line 2.*1.200 or 1200"),
        ("diameter;cost\n100;12\n900;1.200\n", "line 3.*1.200 or 1200"),
        ("diameter (cubits),cost\n1,10\n", '"cubits"'),
        ("diameter (in),diameter (mm),cost\n4,100,10\n", "could each be the diameter"),
    ],
)
def test_a_bad_table_is_named(text, message):
    Path("sizes.csv").write_text(text)
    with pytest.raises(epanetbtx.InputError, match=f"sizes.csv.*{message}"):
        PipeSizing(loop(), "sizes.csv", min_pressure=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pipes": ["WorksPump"]}, "pump or a valve"),
        ({"pipes": ["P999"]}, "P999"),
        ({"min_pressure": {"Tower": 1}}, "tank or a reservoir"),
        ({"min_pressure": float("nan")}, "finite"),
        ({"min_velocity": 2, "max_velocity": 1}, "max_velocity must be a number of 2 or more"),
    ],
)
def test_bad_limits_are_named(options, message):
    with pytest.raises(epanetbtx.Error, match=message):
        PipeSizing(TOWN, SIZES, **{"min_pressure": 20} | options)


def design(*options):
    Path("sizes.csv").write_text("diameter,cost\n" + "".join(f"{size},{cost}\n" for size, cost in SIZES.items()))
    return main(["design", str(loop()), "sizes.csv", *options, "--generations", "30"])


def test_the_command_writes_the_sized_model(every_design, capsys):
    assert design("out.inp", "--min-pressure=25", "--json", "--csv=pipes.csv", "--log=log.csv", "--plot=plot.html") == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["cost"] == every_design[0][every_design[1] >= 25].min()
    lowest = hydraulic_run("out.inp", JUNCTIONS, [])[0].min(axis=0)
    assert [row["min_pressure"] for row in answer["junctions"]] == pytest.approx(lowest, abs=1e-4)
    assert pd.read_csv("pipes.csv")["cost"].sum() == pd.read_csv("log.csv")["best"].iloc[-1] == answer["cost"]
    assert "Best feasible" in Path("plot.html").read_text("utf-8")


def test_the_command_sizes_some_pipes_for_some_junctions(capsys):
    assert design("out.inp", "--min-pressure=30", "--pipes", "P1", "--junctions", "A", "--method=swarm") == 0
    assert capsys.readouterr().out.startswith("Cost 23,400.00\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["out.inp", "--min-pressure=49"], "the pressure is too low at B ("),
        (["out.inp", "--min-pressure=5", "--max-velocity=1"], "the velocity is too high in P1 (1.188)"),
        (["net.inp", "--min-pressure=5"], "would be overwritten"),
        (["absent/out.inp", "--min-pressure=5"], "cannot be written"),
        (["out.inp", "--min-pressure=5", "--log=out.inp"], "the same file"),
    ],
)
def test_the_command_refuses_and_writes_nothing(options, message, capsys):
    assert design(*options) == 1
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["net.inp", "sizes.csv"]
