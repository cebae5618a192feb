"""A stochastic channel model, with its draws, its files and its picture."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.checks import whole_number
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError, located, suggestion
from raytrace.base.limits import check_memory
from raytrace.base.units import format_frequency, parse_frequency
from raytrace.base.warn import warn
from raytrace.execution.job import positions_of
from raytrace.files.extensions import format_of
from raytrace.files.text import check_input, read_text
from raytrace.paths.data import checked_paths
from raytrace.results.paths import Paths
from raytrace.stochastic.as_paths import as_paths
from raytrace.stochastic.data import ModelData, states_of
from raytrace.stochastic.draw import checked_sight, drawn_links
from raytrace.stochastic.files.quadriga_reader import model_from_conf
from raytrace.stochastic.files.quadriga_writer import write_conf
from raytrace.stochastic.files.toml import model_from_toml, write_toml
from raytrace.stochastic.gscm.large_scale import possible_correlation
from raytrace.stochastic.gscm.parameters import Gscm
from raytrace.stochastic.rays import distances_of, ends_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BUNDLED = ("oulu_lobby_los", "oulu_lobby_nlos", "oulu_street_los", "oulu_street_nlos")
_EXTENSIONS = (".toml", ".conf")
_MOST_BYTES = 1_000_000
_SHORTEST_LINK = 1e-6  # metres
_NOTABLE_CHANGE = 0.02  # of a correlation


@dataclass(frozen=True, eq=False, repr=False)
class ChannelModel(ModelData):
    """What `fit_channel_model` and `load_channel_model` give.

    Attributes:
        frequency: the carrier at which the model holds, in hertz.
        source: where its numbers come from, in words.
    """

    def draw(self, tx: ArrayLike, rx: ArrayLike, seed: int = 0, *, line_of_sight: Any = None) -> Paths:
        """Draw a channel for every link. Links that are near each other get channels that are alike.

        Args:
            tx: the transmitters, as (3,) or (N, 3) in metres or as rt.Radio.
            rx: the receivers, in the same way.
            seed: picks one random site. With the same seed, the same two positions always have the same channel.
            line_of_sight: for a GSCM, whether the links have it: True, False or a (tx, rx) array of those. None draws
                it by the model's own chance at each distance.

        Returns:
            The paths: "L" for a direct ray, and "S" for the rays of the clusters.
        """
        if tx is None or rx is None:
            raise InputError("a model has no radios of its own: give both tx and rx")
        senders, receivers = positions_of(tx, (), "tx"), positions_of(rx, (), "rx")
        seed = whole_number(seed, "seed", 0, 2**63)
        check_memory(100 * len(senders) * len(receivers), "the links", "draw fewer at a time")
        ends = ends_of(senders, receivers)
        if len(touching := np.flatnonzero(distances_of(ends) < _SHORTEST_LINK)):
            sender, receiver = divmod(int(touching[0]), len(receivers))
            raise InputError(f"tx {sender} and rx {receiver} are at one point, where no law of loss holds")
        links = drawn_links(self, ends, seed, checked_sight(line_of_sight, (len(senders), len(receivers))))
        return as_paths(links, senders, receivers, self.frequency, seed, Paths)

    def save(self, path: FilePath) -> None:
        """Write the model in the format of the file's extension.

        Args:
            path: .toml, which `load_channel_model` reads back whole, or QuaDRiGa's .conf. A GSCM that has links with
                line of sight and without takes two of those, and the second's name ends in `_NLOS`.
        """
        (write_toml if format_of(path, _EXTENSIONS) == ".toml" else write_conf)(path, self)

    def plot(self, path: FilePath | None = None, *, paths: Paths, seed: int = 0) -> "Figure":
        """Draw the distributions of the loss and the spreads over some links, beside those of the model's draws.

        Args:
            path: a .png, .pdf, .svg or .jpg file to write, or None to write none.
            paths: the links to compare with, such as those that the model was fitted to.
            seed: that of the first of the draws.

        Returns:
            The Matplotlib figure.
        """
        from raytrace.plots.channel_model import draw_comparison  # matplotlib is slow to load
        from raytrace.stochastic.comparison import compared

        return draw_comparison(path, compared(self, checked_paths(paths), whole_number(seed, "seed", 0, 2**62)))


def load_channel_model(source: FilePath, *, frequency: float | str | None = None) -> ChannelModel:
    """Read a stochastic channel model.

    Args:
        source: a .toml file that `ChannelModel.save` wrote, one of QuaDRiGa's .conf files, or a model measured at
            10.1 GHz: "oulu_lobby_los", "oulu_lobby_nlos", "oulu_street_los" or "oulu_street_nlos".
        frequency: the carrier at which a .conf file is read, in hertz or as text such as "3.5GHz".

    Returns:
        The model.
    """
    check_input(source)
    hertz, extension = None if frequency is None else parse_frequency(frequency), Path(source).suffix.lower()
    if source in BUNDLED:
        text = files("raytrace.stochastic.files.measured").joinpath(f"{source}.toml").read_text(encoding="utf-8")
    elif extension in _EXTENSIONS:
        text = read_text(source, _MOST_BYTES)
    else:
        advice = suggestion(str(source), BUNDLED)
        raise InputError(f"{source}: is neither a .toml or .conf file nor a bundled model; {advice}")
    with located(source):
        if extension == ".conf":
            model = model_from_conf(text, Path(source).name, hertz, ChannelModel)
        else:
            model = model_from_toml(text, ChannelModel)
        if hertz and not np.isclose(hertz, model.frequency):
            raise InputError(f"holds at {format_frequency(model.frequency)} alone: leave frequency out")
    if source not in BUNDLED:
        _warn_of_impossible_correlations(model, source)
    return model


def _warn_of_impossible_correlations(model: ChannelModel, source: FilePath) -> None:
    for state in states_of(model).values():
        if isinstance(state, Gscm):
            change = np.abs(possible_correlation(state.correlation) - state.correlation).max()
            if change > _NOTABLE_CHANGE:
                warn(f"{source}: its correlations cannot all hold at once: draws change them by up to {change:.2f}")
