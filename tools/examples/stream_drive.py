"""Streams a sample file and a sensor CSV to `tightrope serve`; prints the solutions."""

import argparse
import csv
import re
from collections import deque
from pathlib import Path

from session import Session, add_server_options, run

WEEK_S = 604_800
CHUNK_S = 0.1
# The sensors go ahead of the samples, so that they are there when their epoch comes.
SENSOR_LEAD_S = 2.0


def read_sensors(path):
    """The columns of a sensor CSV are the fields of a SensorReading."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            time = {"week": int(row.pop("gps_week")), "tow_s": float(row.pop("tow_s"))}
            reading = {name: float(cell) for name, cell in row.items() if cell}
            if "reverse" in reading:
                reading["reverse"] = bool(reading["reverse"])
            yield {"time": time, **reading}


def seconds_after(time, start):
    return (time["week"] - start["week"]) * WEEK_S + time["tow_s"] - start["tow_s"]


def show(results):
    for result in results:
        if result.HasField("solution"):
            time, at = result.solution.time, result.solution.position
            print(
                f"{time.week},{time.tow_s:.6f},"
                f"{at.lat_deg:.9f},{at.lon_deg:.9f},{at.height_m:.4f}"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path)
    parser.add_argument("--format", required=True, help="such as ci8")
    parser.add_argument("--rate", required=True, type=float, metavar="HZ")
    parser.add_argument("--if", dest="if_hz", type=float, default=0, metavar="HZ")
    parser.add_argument("--sensors", type=Path, help="starting when the samples do")
    parser.add_argument("--no-troposphere", action="store_true")
    add_server_options(parser)
    options = parser.parse_args()

    sensors = deque(read_sensors(options.sensors) if options.sensors else [])
    start = sensors[0]["time"] if sensors else None
    signal = {"name": options.format, "rate_hz": options.rate, "if_hz": options.if_hz}
    settings = {
        "samples": signal,
        "start": start,
        "coupling": "ultra" if sensors else "none",
        "no_troposphere": options.no_troposphere,
    }
    session = Session(options, settings=settings)

    values = 2 if options.format.startswith("c") else 1
    bytes_per_s = options.rate * values * int(re.search(r"\d+", options.format)[0]) / 8
    print("gps_week,tow_s,lat_deg,lon_deg,height_m")
    with options.samples.open("rb") as file:
        while chunk := file.read(min(int(bytes_per_s * CHUNK_S), 2**21)):
            until_s = file.tell() / bytes_per_s + SENSOR_LEAD_S
            due = []
            while sensors and seconds_after(sensors[0]["time"], start) <= until_s:
                due.append(sensors.popleft())
            show(session.send(samples=chunk, sensors=due))
    show(session.close())


if __name__ == "__main__":
    run(main)
