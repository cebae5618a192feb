"""Solve the cases of a table in tests/studies/reference again, and print the table with the new losses.

    python -m benchmarks.fullwave.tables rows > fullwave_rows.csv
    python -m benchmarks.fullwave.tables profiles > fullwave_profiles.json

Numbers after the table's name pick cases, counted from 0. Each case's change from the stored loss goes to stderr.
"""

import argparse
import csv
import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.fullwave.profile_solver import (
    Knife,
    Obstacle,
    Roof,
    RoundTop,
    Surface,
    corners_of,
    plateau,
    relative_field,
)

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "studies" / "reference"
ROW_FREQUENCY = 60e9
FINE_FAMILIES = ("bench", "street")  # these have 24 panels a wavelength, and the others 16

Point = tuple[float, float]


def taut_length(obstacles: list[Obstacle], source: Point, receiver: Point) -> float:
    """The length of a string drawn tight over the obstacles."""
    points = [source]
    for obstacle in obstacles:
        if isinstance(obstacle, RoundTop):
            arc = obstacle.radius * np.exp(1j * np.linspace(np.pi, 0, 181))
            points += zip(obstacle.x + arc.real, obstacle.top - obstacle.radius + arc.imag, strict=True)
        else:
            points += zip(*corners_of(obstacle), strict=True)
    ahead = np.array([*points, receiver]) @ [1, 1j]
    length = 0.0
    while len(ahead) > 1:
        steps = ahead[1:] - ahead[0]
        steepest = np.argmax(np.angle(steps))
        length += abs(steps[steepest])
        ahead = ahead[steepest + 1 :]
    return length


def loss_db(field: np.ndarray) -> np.ndarray:
    return -20 * np.log10(abs(field))


def row_loss_db(row: dict[str, str]) -> float:
    """The receiver is level with the tops, where one more obstacle would have its edge, front corner or crest."""
    size = float(row["size_m"])
    first = float(row["distance_m"]) + (size if row["shape"] == "cylinder" else 0)
    *places, end = first + float(row["period_m"]) * np.arange(int(row["count"]) + 1)
    obstacle_at = {
        "knife": lambda x: Knife(x, 0),
        "plateau": lambda x: plateau(x, 0, size),
        "cylinder": lambda x: RoundTop(x, 0, size),
    }[row["shape"]]
    source, surface = (0, float(row["source_height_m"])), Surface(hard=row["polarization"] == "hard")
    return loss_db(relative_field(list(map(obstacle_at, places)), [source], [(end, 0)], ROW_FREQUENCY, surface)).item()


def obstacle_of(entry: dict[str, Any]) -> Obstacle:
    match entry["shape"]:
        case "knife":
            return Knife(entry["x"], entry["top"])
        case "plateau":
            return plateau(entry["x"], entry["top"], entry["size"])
        case "round":
            return RoundTop(entry["x"], entry["top"], entry["size"])
        case "roof":
            return Roof(entry["points"])
    raise ValueError(f"unknown shape {entry['shape']!r}")


def profile_loss_db(profile: dict[str, Any], polarization: str) -> np.ndarray:
    """A point source's loss at each receiver: it also spreads sideways, over the taut string's length."""
    obstacles = [obstacle_of(entry) for entry in profile["obstacles"]]
    source, receivers = profile["source"], profile["receivers"]
    permittivity = complex(*profile["permittivity"]) if "permittivity" in profile else None
    surface = Surface(polarization == "hard", permittivity)
    per_wavelength = 24 if profile["family"] in FINE_FAMILIES else 16
    field = relative_field(obstacles, [source], receivers, profile["frequency_hz"], surface, per_wavelength)[:, 0]
    detours = [taut_length(obstacles, source, receiver) / math.dist(source, receiver) for receiver in receivers]
    return loss_db(field) + 10 * np.log10(detours)


def report(case: str, losses: ArrayLike, stored: ArrayLike) -> None:
    print(f"{case}: within {np.abs(np.subtract(losses, stored)).max():.3f} dB of the table", file=sys.stderr)


def remake_rows(picked: list[int]) -> None:
    with open(FOLDER / "fullwave_rows.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    writer = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for index in picked or range(len(rows)):
        loss = row_loss_db(rows[index])
        report(f"row {index}", loss, float(rows[index]["loss_db"]))
        writer.writerow(rows[index] | {"loss_db": f"{loss:.2f}"})


def remake_profiles(picked: list[int]) -> None:
    profiles = json.loads((FOLDER / "fullwave_profiles.json").read_text())
    lines = []
    for index in picked or range(len(profiles)):
        profile, losses = profiles[index], {}
        for polarization, stored in profile["loss_db"].items():
            solved = profile_loss_db(profile, polarization)
            report(f"profile {index}, {profile['family']}, {polarization}", solved, stored)
            losses[polarization] = solved.round(2).tolist()
        lines.append(json.dumps(profile | {"loss_db": losses}))
    print("[", ",\n".join(lines), "]", sep="\n")


def main() -> None:
    tables = {"rows": remake_rows, "profiles": remake_profiles}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("cases", nargs="*", type=int, metavar="CASE", help="default: all")
    arguments = parser.parse_args()
    tables[arguments.table](arguments.cases)


if __name__ == "__main__":
    main()
