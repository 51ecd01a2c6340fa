"""Eclipse SUMO drives a car among its network's buildings, in lock-step with `tightrope serve`.

Each step sends the car's pose in SUMO's own metres, and prints the position that comes back beside it.
"""

import argparse
import contextlib
import itertools
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import sumolib
import traci
from session import Session, add_server_options, run

STEP_S = 0.1
# When the drive starts, and where SUMO's origin lies.
START = {"week": 2370, "tow_s": 302_400}
ORIGIN = {"lat_deg": 52.5, "lon_deg": 13.4, "height_m": 75.0}
# SUMO places the front bumper, and the antenna is 0.8 m ahead of the rear axle.
BUMPER_TO_ANTENNA_M = 2.8
BLOCK_M, SETBACK_M = 120, 18
LAP = ["A0B0", "B0B1", "B1C1", "C1C2", "C2B2", "B2A2", "A2A1", "A1A0"]


def write_buildings(path, height_m):
    """One on each block of the grid and around it, as polyconvert would write them."""
    lines = ["<additional>"]
    for column, row in itertools.product(range(-1, 3), repeat=2):
        west, south = column * BLOCK_M + SETBACK_M, row * BLOCK_M + SETBACK_M
        east, north = (edge + BLOCK_M - 2 * SETBACK_M for edge in (west, south))
        shape = f"{west},{south} {east},{south} {east},{north} {west},{north}"
        lines += [
            f'<poly id="{column}/{row}" type="building" color="gray" shape="{shape}">',
            f'<param key="height" value="{height_m}"/></poly>',
        ]
    path.write_text("\n".join([*lines, "</additional>"]))


def start_sumo(folder, buildings, laps):
    """The streets have two lanes each way, which the car changes in one step, as SUMO does by default."""
    network = Path(folder, "grid.net.xml")
    grid = [
        "--grid",
        "--grid.number=3",
        f"--grid.length={BLOCK_M}",
        "--default.lanenumber=2",
    ]
    subprocess.run(
        [sumolib.checkBinary("netgenerate"), *grid, "-o", network],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    files = ["-n", str(network), *(["-a", str(buildings)] if buildings else [])]
    with contextlib.redirect_stdout(sys.stderr):
        traci.start(
            [
                sumolib.checkBinary("sumo"),
                *files,
                f"--step-length={STEP_S}",
                "--no-step-log",
            ]
        )
    traci.route.add("laps", LAP * laps)
    traci.vehicle.add("car", "laps")


def antenna_m():
    """East and north of SUMO's origin."""
    east_m, north_m = traci.vehicle.getPosition("car")
    heading_rad = math.radians(traci.vehicle.getAngle("car"))
    return (
        east_m - BUMPER_TO_ANTENNA_M * math.sin(heading_rad),
        north_m - BUMPER_TO_ANTENNA_M * math.cos(heading_rad),
    )


def drive(session, duration_s):
    print("time_s,true_east_m,true_north_m,east_m,north_m,satellites,lane")
    for step in range(round(duration_s / STEP_S) + 1):
        traci.simulationStep()
        east_m, north_m = antenna_m()
        pose = {
            "time_s": step * STEP_S,
            "position_m": {"east": east_m, "north": north_m},
        }
        for result in session.send(local_pose=pose):
            if result.HasField("solution"):
                found = session.local_position_m
                print(
                    f"{step * STEP_S:.1f},{east_m:.2f},{north_m:.2f},{found.east:.2f},{found.north:.2f},"
                    f"{result.solution.satellites},{traci.vehicle.getLaneIndex('car')}"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="open-sky", help="or foliage, or canyon")
    parser.add_argument("--duration", type=float, default=60, metavar="S")
    parser.add_argument(
        "--building-height",
        type=float,
        default=18,
        metavar="M",
        help="0 for no buildings (default: 18)",
    )
    add_server_options(parser)
    options = parser.parse_args()

    world = {
        "scenario": options.scenario,
        "set": ["assistance.ephemeris=true"],
        "origin": ORIGIN,
    }
    session = Session(
        options, lock_step=True, surroundings=world, settings={"start": START}
    )
    with tempfile.TemporaryDirectory() as folder:
        buildings = (
            Path(folder, "buildings.poly.xml") if options.building_height else None
        )
        if buildings:
            write_buildings(buildings, options.building_height)
            session.send(building_map=buildings.read_bytes())
        start_sumo(folder, buildings, laps=math.ceil(options.duration / 50) + 1)
        try:
            drive(session, options.duration)
        finally:
            traci.close()
    session.close()


if __name__ == "__main__":
    run(main)
