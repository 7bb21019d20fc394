"""csarun: the CSA calls behind the flags of the Water Security Toolkit's command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

import epanetbtx as btx
from epanetbtx._internal import error, files, flags, lib, path_bytes, plain_bytes, program, read_bytes, refusal, run

from .calls import CSAaddsensor, CSAclose, CSAhydraulics

MODELS_DURATION = -1
LONGEST_DURATION = 2**31 - 1  # Seconds, as a hydraulics file stores them.


def _count_sensors(path: str) -> int:
    count = len(plain_bytes(read_bytes(path), path).replace(b"\x1a", b" ").split())
    if not count:
        raise error(lib.BTX_BAD_FILE, f"{path} names no sensor", "List the sensors' node IDs in it.")
    return count


def _set_duration(hours: float) -> None:
    if not 1 <= hours * 3600 <= LONGEST_DURATION:
        raise refusal(f"{hours:g} hours is no duration", "Correct --sim-duration, or leave it out.")
    btx.ENsettimeparam(btx.EN_DURATION, round(hours * 3600))


def _analyse(options: argparse.Namespace) -> None:
    prefix = path_bytes(options.output_prefix)
    for name in ("Smatrix.txt", "candidates.txt"):
        files.refuse_to_overwrite(options.output_prefix + name, options.inp, options.sensors, options.meas)
    sensor_count = _count_sensors(options.sensors) if options.num_sensors is None else options.num_sensors
    btx.ENopen(options.inp)
    try:
        if options.sim_duration != MODELS_DURATION:
            _set_duration(options.sim_duration)
        run(lib.csa_wst_open, options.meas_threshold, options.qual_step_sec, options.horizon, MODELS_DURATION)
        # The files come before the hydraulics, so that a mistake in one shows at once.
        CSAaddsensor(sensor_count, options.sensors)
        run(lib.csa_wst_setbinary, options.meas_step_sec, path_bytes(options.meas))
        CSAhydraulics(btx.EN_MASS)
        run(lib.csa_wst_update, prefix)
        run(lib.csa_wst_candidates, prefix)
    finally:
        CSAclose()
        btx.ENclose()


def _parser() -> argparse.ArgumentParser:
    description = "Write Smatrix.txt and candidates.txt, as the Water Security Toolkit's csarun does."
    example = "csarun --inp=town.inp --sensors=sensors.txt --meas=measurements.txt --output-prefix=run1_"
    parser = argparse.ArgumentParser("csarun", description=description, **program.with_example(example))
    program.add_version(parser)
    add = parser.add_argument
    add("--inp", required=True, metavar="FILE", help="the EPANET model")
    add("--sensors", required=True, metavar="FILE", help="the sensors' node IDs")
    add("--meas", required=True, metavar="FILE", help="a column for each sensor and a row for each sample time")
    add("--num-sensors", type=int, metavar="N", help="use the first N sensors (default: all)")
    add("--qual-step-sec", type=float, default=3600, metavar="SECONDS", help="the source step (default: 3600)")
    add("--meas-step-sec", type=float, default=3600, metavar="SECONDS", help="the sample step (default: 3600)")
    add("--horizon", type=float, default=24, metavar="HOURS", help="how far back a matrix reaches (default: 24)")
    add("--sim-duration", type=float, default=MODELS_DURATION, metavar="HOURS", help="in place of the model's")
    add("--meas-threshold", type=float, default=0, metavar="EPSILON", help="impacts above this count (default: 0)")
    add("--output-prefix", default="", metavar="TEXT", help="put before each output file's name")
    flags.add(parser, "--epanet")
    parser.set_defaults(handler=_analyse)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    return program.run_parser("csarun", _parser, arguments)
