"""The figures of some links, beside those that a model draws at the same places."""

from typing import NamedTuple

import numpy as np

from raytrace.base.errors import InputError
from raytrace.paths.data import PathData
from raytrace.stochastic.data import ModelData
from raytrace.stochastic.draw import drawn_links
from raytrace.stochastic.observed import links_of_paths
from raytrace.stochastic.rays import Links, spreads_of

_FEWEST_DRAWN, _MOST_SEEDS = 3000, 10
_LABELS = (
    "path loss (dB)",
    "delay spread (ns)",
    "K with line of sight (dB)",
    "azimuth spread of departure (deg)",
    "azimuth spread of arrival (deg)",
    "elevation spread of departure (deg)",
    "elevation spread of arrival (deg)",
    "cross-polarisation ratio (dB)",
)


class Compared(NamedTuple):
    """One figure's values over the links that have it."""

    label: str
    given: np.ndarray
    drawn: np.ndarray


def compared(model: ModelData, paths: PathData, seed: int) -> list[Compared]:
    """The links of one site are alike, so the draws of several seeds are pooled."""
    links = links_of_paths(paths)
    if not len(links.ends):
        raise InputError("paths has no link that a path reaches, so there is nothing to compare with")
    seeds = range(seed, seed + min(-(-_FEWEST_DRAWN // len(links.ends)), _MOST_SEEDS))
    drawn = np.vstack([_figures(part) for each in seeds for part in drawn_links(model, links.ends, each, None)])
    columns = zip(_LABELS, _figures(links).T, drawn.T, strict=True)
    return [Compared(label, given[np.isfinite(given)], own[np.isfinite(own)]) for label, given, own in columns]


def _figures(links: Links) -> np.ndarray:
    spreads = spreads_of(links.rays.within_cut())
    return np.column_stack([links.loss_db, spreads[:, 0] * 1e9, spreads[:, 1:], links.xpr_db])
