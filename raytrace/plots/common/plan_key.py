"""How a plan draws openings and radios, and the key that says so."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from raytrace.plots.common.openings import DOOR, OPEN_DOOR, WINDOW
from raytrace.plots.common.palette import INK, TRANSMITTER

_WOOD = "#c8955c"
OPENING_COLOURS = {DOOR: (_WOOD, INK), OPEN_DOOR: ("white", _WOOD), WINDOW: ("#e3f6ff", INK)}  # the core and the rim

# By `floor_sides`: a radio on another floor is hollow.
TRANSMITTERS = {0: "transmitter", 1: "transmitter on a floor above", -1: "transmitter on a floor below"}
RECEIVERS = {0: "receiver", 1: "receiver on another floor", -1: "receiver on another floor"}
BLOCKER, BLOCKER_COLOUR = "blocker", "#5b3a1e"
_HOLLOW = {"markerfacecolor": "white", "markeredgewidth": 1.3}
_FILLED = {"markeredgecolor": "white", "markeredgewidth": 0.8}
_RADIO_STYLES: dict[str, dict[str, Any]] = {
    TRANSMITTERS[0]: {"marker": "^", "color": TRANSMITTER, "markersize": 9, **_FILLED},
    TRANSMITTERS[1]: {"marker": "^", "color": TRANSMITTER, "markersize": 7.5, **_HOLLOW},
    TRANSMITTERS[-1]: {"marker": "v", "color": TRANSMITTER, "markersize": 7.5, **_HOLLOW},
    RECEIVERS[0]: {"marker": "o", "color": INK, "markersize": 6, **_FILLED},
    RECEIVERS[1]: {"marker": "o", "color": INK, "markersize": 5, **_HOLLOW},
}


def radio_style(kind: str, scale: float = 1.0) -> dict[str, Any]:
    style = _RADIO_STYLES[kind]
    sizes = {name: style[name] * scale for name in ("markersize", "markeredgewidth")}
    return style | sizes | {"linestyle": "none", "label": kind}


def opening_style(kind: str, wall_width: float = 1.1) -> dict[str, Any]:
    core, rim = OPENING_COLOURS[kind]
    rim_effect = withStroke(linewidth=3.8 * wall_width, foreground=rim)
    return {"color": core, "linewidth": 2.4 * wall_width, "path_effects": [rim_effect], "label": kind}


def plan_key(plans: Sequence[Axes]) -> list[Artist]:
    """A legend's entries for what these plans show. One kind of mark alone needs none."""
    drawn = {artist.get_label() for axes in plans for artist in (*axes.lines, *axes.collections)}
    key: list[Artist] = [Line2D([], [], **radio_style(kind)) for kind in _RADIO_STYLES if kind in drawn]
    key += [Line2D([], [], solid_capstyle="butt", **opening_style(kind)) for kind in OPENING_COLOURS if kind in drawn]
    key += [Line2D([], [], color=BLOCKER_COLOUR, marker="o", linestyle=":", label=BLOCKER)] if BLOCKER in drawn else []
    return key if len(key) > 1 or TRANSMITTERS[0] not in drawn else []
