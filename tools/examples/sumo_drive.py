"""Eclipse SUMO drives a car round a street grid, in lock-step with `tightrope serve`.

Each step sends the car's pose, and prints the position that comes back beside it.
"""

import argparse
import contextlib
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import sumolib
import traci
from session import Session, add_server_options, run

STEP_S = 0.1
WEEK, START_TOW_S = 2370, 302_400
# Where SUMO's origin lies, and the length of a degree there on WGS 84.
LAT_DEG, LON_DEG, HEIGHT_M = 52.5, 13.4, 75.0
NORTH_M_PER_DEG, EAST_M_PER_DEG = 111_278.1, 67_910.9
# SUMO places the front bumper, and the antenna is over the rear axle.
BUMPER_TO_AXLE_M = 3.6
LAP = ["A0B0", "B0B1", "B1C1", "C1C2", "C2B2", "B2A2", "A2A1", "A1A0"]


def start_sumo(folder, laps):
    network = Path(folder, "grid.net.xml")
    grid = ["--grid", "--grid.number=3", "--grid.length=120"]
    corners = ["--default.junctions.radius=12", "--junctions.internal-link-detail=40"]
    subprocess.run(
        [sumolib.checkBinary("netgenerate"), *grid, *corners, "-o", network],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    stepping = [f"--step-length={STEP_S}", "--step-method.ballistic", "--no-step-log"]
    with contextlib.redirect_stdout(sys.stderr):
        traci.start([sumolib.checkBinary("sumo"), "-n", str(network), *stepping])
    traci.route.add("laps", LAP * laps)
    traci.vehicle.add("car", "laps")
    traci.vehicle.setImperfection("car", 0)


def antenna_m():
    """East and north of SUMO's origin."""
    east_m, north_m = traci.vehicle.getPosition("car")
    heading_rad = math.radians(traci.vehicle.getAngle("car"))
    return (
        east_m - BUMPER_TO_AXLE_M * math.sin(heading_rad),
        north_m - BUMPER_TO_AXLE_M * math.cos(heading_rad),
    )


def drive(session, duration_s):
    print("time_s,true_east_m,true_north_m,east_m,north_m,satellites")
    for step in range(round(duration_s / STEP_S) + 1):
        traci.simulationStep()
        east_m, north_m = antenna_m()
        pose = {
            "time": {"week": WEEK, "tow_s": START_TOW_S + step * STEP_S},
            "position": {
                "lat_deg": LAT_DEG + north_m / NORTH_M_PER_DEG,
                "lon_deg": LON_DEG + east_m / EAST_M_PER_DEG,
                "height_m": HEIGHT_M,
            },
        }
        for result in session.send(pose=pose):
            if result.HasField("solution"):
                found = result.solution.position
                print(
                    f"{step * STEP_S:.1f},{east_m:.2f},{north_m:.2f},"
                    f"{(found.lon_deg - LON_DEG) * EAST_M_PER_DEG:.2f},"
                    f"{(found.lat_deg - LAT_DEG) * NORTH_M_PER_DEG:.2f},"
                    f"{result.solution.satellites}"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="open-sky", help="or foliage, or canyon")
    parser.add_argument("--duration", type=float, default=60, metavar="S")
    add_server_options(parser)
    options = parser.parse_args()

    world = {"scenario": options.scenario, "set": ["assistance.ephemeris=true"]}
    session = Session(options, lock_step=True, surroundings=world)
    with tempfile.TemporaryDirectory() as folder:
        start_sumo(folder, laps=math.ceil(options.duration / 50) + 1)
        try:
            drive(session, options.duration)
        finally:
            traci.close()
    session.close()


if __name__ == "__main__":
    run(main)
