"""The links of a profile: every forward ray from one corner to another, straight or reflected off the tops."""

import math

import numpy as np

from diffraction.wave.profile import WALL
from geometry.jit.decorators import Record, routine

MOST_BOUNCES = 24
_BOUNCES = [("tops", "i4", MOST_BOUNCES), ("bounces", "i4")]  # each top is named by the corner where it starts

LINK = np.dtype(
    [
        ("length", "f8"),
        ("leaves", "f8"),  # elevations
        ("arrives", "f8"),
        ("start", "i4"),
        ("end", "i4"),
        ("previous", "i4"),  # the link before this one that has the same end, or −1
        *_BOUNCES,
    ],
    align=True,
)

# The rays from a corner's image, between two elevations. A mirrored round top has a negative radius.
FAN = np.dtype([("x", "f8"), ("z", "f8"), ("radius", "f8"), ("low", "f8"), ("high", "f8"), *_BOUNCES], align=True)


@routine
def _copy_bounces(source: Record, target: Record) -> None:
    target["bounces"] = source["bounces"]
    for bounce in range(source["bounces"]):
        target["tops"][bounce] = source["tops"][bounce]


@routine
def _reflect(fan: Record, top: int, corner: Record, low: float, high: float, image: Record) -> None:
    """The part of `fan` between two elevations, after the top that starts at `corner`."""
    slope = corner["slope_out"]
    sine, cosine = math.sin(slope), math.cos(slope)
    height = (fan["z"] - corner["z"]) * cosine - (fan["x"] - corner["x"]) * sine
    image["x"], image["z"] = fan["x"] + 2 * height * sine, fan["z"] - 2 * height * cosine
    image["radius"], image["low"], image["high"] = -fan["radius"], 2 * slope - high, min(2 * slope - low, WALL)
    _copy_bounces(fan, image)
    image["tops"][image["bounces"]] = top
    image["bounces"] += 1


@routine
def _sweep(start: int, corners: np.ndarray, count: int, fans: np.ndarray, links: np.ndarray, found: int) -> int:
    """Add the links that leave one corner. Returns how many there now are, or −1 if there is no room."""
    fan, first = fans[0], fans[1]
    first["x"], first["z"], first["radius"] = corners[start]["x"], corners[start]["z"], corners[start]["radius"]
    first["low"], first["high"], first["bounces"] = -math.pi, math.pi, 0
    waiting = 1
    while waiting > 0:
        fans[0] = fans[waiting]
        waiting -= 1
        low, high, bounces = fan["low"], fan["high"], fan["bounces"]
        sine, cosine = math.sin(low), math.cos(low)
        for end in range(fan["tops"][bounces - 1] + 2 if bounces else start + 1, count):
            corner = corners[end]
            x, z, rise = corner["x"] - fan["x"], corner["z"] - fan["z"], corner["radius"] - fan["radius"]
            if low > -WALL and x > 0 and z * cosine - x * sine + rise < -1e-9 * x:
                continue  # well below the horizon
            square = x * x + z * z - rise * rise
            if square <= 0:  # one lies inside the other
                if rise > 0:
                    break
                continue
            length = math.sqrt(square)
            elevation = math.atan2(z * length + x * rise, x * length - z * rise)
            if elevation <= low:
                continue
            if corners[end - 1]["top_follows"] and end - 1 != start:
                if bounces == MOST_BOUNCES:
                    return -1
                waiting += 1
                _reflect(fan, end - 1, corners[end - 1], low, min(elevation, high), fans[waiting])
                waiting -= fans[waiting]["low"] >= fans[waiting]["high"]
            if elevation >= high:
                break
            low, sine, cosine = elevation, math.sin(elevation), math.cos(elevation)
            if not corner["bends"]:
                continue
            if found == len(links):
                return -1
            link = links[found]
            link["start"], link["end"], link["length"], link["arrives"] = start, end, length, elevation
            _copy_bounces(fan, link)
            for bounce in range(bounces - 1, -1, -1):
                elevation = 2 * corners[fan["tops"][bounce]]["slope_out"] - elevation
            link["leaves"] = elevation
            link["previous"], corner["last_link"] = corner["last_link"], found
            found += 1
    return found


@routine
def list_links(corners: np.ndarray, count: int, fans: np.ndarray, links: np.ndarray) -> int:
    """Fill `links` in the order of their starts, and return their number, or −1 if they are too many.

    None may be left out: where corners stand in each other's transition zones, large terms cancel.
    """
    for index in range(count):
        corners[index]["last_link"] = -1
    found = 0
    for start in range(count - 1):
        if found >= 0 and (start == 0 or corners[start]["last_link"] >= 0):
            found = _sweep(start, corners, count, fans, links, found)
    return found
