"""The tables in studies/reference/, and each method's errors against them."""

import csv
import json
import math
from pathlib import Path

import numpy as np
from scipy.constants import epsilon_0

import raytrace as rt

FOLDER = Path(__file__).parents[1] / "studies" / "reference"
BOTH = [["soft"], ["hard"]]
PROFILES = json.loads((FOLDER / "fullwave_profiles.json").read_text())
FAMILIES = list(dict.fromkeys(profile["family"] for profile in PROFILES))
_ROW = ("count", "distance_m", "period_m", "size_m", "source_height_m")


def row_errors(table, shape, method):
    with open(FOLDER / table) as file:
        rows = [row for row in csv.DictReader(file) if row["shape"] == shape]
    if method == "utd-po" and shape == "plateau":
        rows = [row for row in rows if row["count"] == "1" or float(row["source_height_m"]) >= 0]
    *numbers, expected = np.array([[float(row[key]) for key in (*_ROW, "loss_db")] for row in rows]).T
    return rt.row_loss(shape, *numbers, 60e9, [row["polarization"] for row in rows], method) - expected


def obstacles_of(profile):
    material = "pec"
    if "permittivity" in profile:
        real, imaginary = profile["permittivity"]
        conductivity = -imaginary * 2 * math.pi * profile["frequency_hz"] * epsilon_0
        material = rt.Material("lossy", permittivity=real, conductivity=conductivity)
    makers = {
        "knife": lambda x, top, size: rt.KnifeEdge(x, top, material),
        "plateau": lambda x, top, size: rt.Plateau(x, top, size, material),
        "round": lambda x, top, size: rt.RoundTop(x, top, size, material),
        "roof": lambda points: rt.Outline(points, material),
    }
    return [makers[shape](*rest) for shape, *rest in (entry.values() for entry in profile["obstacles"])]


def profile_errors(family, method):
    errors = []
    for profile in (each for each in PROFILES if each["family"] == family):
        link = profile["source"], profile["receivers"], profile["frequency_hz"]
        expected = [profile["loss_db"]["soft"], profile["loss_db"]["hard"]]
        errors.append((rt.profile_loss(obstacles_of(profile), *link, BOTH, method) - expected).ravel())
    return np.concatenate(errors)
