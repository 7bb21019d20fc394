"""Puts an incident into the example town with EPANET's forward run, and works it from the readings alone."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from epanetbtx import Network

from ._planning.simulate import simulate
from ._readings.readings import Readings

SENSORS = ("J10", "J20", "J47", "J49", "J56", "J67", "J70", "J77")
HYDRANTS = ("J49", "J52", "J90")
SOURCE, FIRST_HOUR, HOURS, MG_PER_MINUTE = "J14", 33, 2, 1000
LAST_HOUR, DETECTION_LIMIT = 42, 1e-9


def write_incident(folder: Path) -> tuple[Path, Path]:
    """Write the town, and its sensors' readings as plain flags."""
    folder.mkdir(parents=True, exist_ok=True)
    town, readings = folder / "town.inp", folder / "readings.csv"
    town.write_text(files("epanetbtx").joinpath("examples/town.inp").read_text())
    with Network(town) as network:
        found = simulate(
            network,
            SOURCE,
            at=FIRST_HOUR,
            duration=HOURS,
            mg_per_minute=MG_PER_MINUTE,
            sensors=SENSORS,
            until=LAST_HOUR,
            detection_limit=DETECTION_LIMIT,
        )
    Readings(found.nodes, found.seconds, found.detected).to_csv(readings)
    return town, readings


if __name__ == "__main__":
    from ._commands import main

    paths = [str(path) for path in write_incident(Path("build/demo"))]
    print(f"EPANET put {MG_PER_MINUTE} mg/min into {SOURCE} from {FIRST_HOUR}:00 to {FIRST_HOUR + HOURS}:00.")
    page = Path("build/demo/incident.html")
    arguments = [
        "identify",
        *paths,
        "--forecast",
        "12h",
        "--propose",
        "--hydrants",
        ",".join(HYDRANTS),
        "--html",
        str(page),
    ]
    print(f"\n$ csa {' '.join(arguments)}")
    if code := main(arguments):
        raise SystemExit(code)
    print(f"\nThe incident page, to open in a browser:\n{page.resolve()}")
