"""Puts an incident into the example town with EPANET's forward run, and finds it from the readings alone."""

from __future__ import annotations

import re
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from epanetbtx._native import ffi
from epanetbtx._session import Session

SENSORS = ("J10", "J20", "J47", "J49", "J56", "J67", "J70", "J77")
SOURCE, FIRST_HOUR, HOURS, MG_PER_MINUTE = "J14", 33, 2, 1000
LAST_HOUR, READING_STEP, DETECTION_LIMIT = 42, 900, 1e-9
EN_QUALITY = 12


def _with_incident(town: str) -> str:
    clean = re.sub(r"(?ms)^\[(?:QUALITY|SOURCES|REACTIONS|END)\].*?(?=^\[|\Z)", "", town)
    pulse = "\n".join(f"Incident {int(FIRST_HOUR <= hour < FIRST_HOUR + HOURS)}" for hour in range(LAST_HOUR + 1))
    return (
        f"{clean}\n[PATTERNS]\n{pulse}\n[SOURCES]\n{SOURCE} MASS {MG_PER_MINUTE} Incident\n[OPTIONS]\nTolerance 1e-12\n"
        f"[TIMES]\nDuration {LAST_HOUR}\nQuality Timestep 10 SEC\nReport Timestep {READING_STEP} SEC\n"
    )


def _sensor_readings(town: str) -> list[str]:
    rows, time, step = [], ffi.new("long *"), ffi.new("long *", 1)
    with closing(Session(_with_incident(town).encode(), "town.inp", solve_in_memory=True)) as session:
        sensors = {name: session.fetch("getnodeindex", "char *", "int", name.encode()) for name in SENSORS}
        for solver in "HQ":
            session.run(f"open{solver}")
            session.run(f"init{solver}", "int", 0)
        while step[0]:
            for name in ("runH", "runQ"):
                session.run(name, "long *", time)
            for name, index in sensors.items() if time[0] and time[0] % READING_STEP == 0 else ():
                quality = session.fetch("getnodevalue", "int, int", "double", index, EN_QUALITY)
                rows.append(f"{name},{time[0]},{int(quality > DETECTION_LIMIT)}")
            for name in ("nextH", "nextQ"):
                session.run(name, "long *", step)
        session.run("closeQ")
    return rows


def write_incident(folder: Path) -> tuple[Path, Path]:
    """Write the town and its sensors' readings."""
    town = files("epanetbtx").joinpath("examples/town.inp").read_text()
    folder.mkdir(parents=True, exist_ok=True)
    network, readings = folder / "town.inp", folder / "readings.csv"
    network.write_text(town)
    readings.write_text("\n".join(["node,seconds,detected", *_sensor_readings(town), ""]))
    return network, readings


if __name__ == "__main__":
    from ._commands import main

    paths = [str(path) for path in write_incident(Path("build/demo"))]
    print(f"EPANET put {MG_PER_MINUTE} mg/min into {SOURCE} from {FIRST_HOUR}:00 to {FIRST_HOUR + HOURS}:00.")
    page = Path("build/demo/incident.html")
    arguments = ["identify", *paths, "--html", str(page)]
    print(f"\n$ csa {' '.join(arguments)}")
    if code := main(arguments):
        raise SystemExit(code)
    print(f"\nThe incident page, to open in a browser:\n{page.resolve()}")
