"""A stochastic model from the paths of many links."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.base.blas import single_threaded_blas
from raytrace.base.checks import choice
from raytrace.base.errors import InputError, counted, located
from raytrace.base.units import parse_frequency
from raytrace.base.warn import warn
from raytrace.estimation.data import EstimateData
from raytrace.paths.data import PathData
from raytrace.results.channel_model import ChannelModel
from raytrace.stochastic.data import ALL, GSCM, KINDS, LOS, NLOS
from raytrace.stochastic.draw import checked_sight
from raytrace.stochastic.gscm.fit import fit_gscm, has_spread
from raytrace.stochastic.gscm.parameters import Gscm, gscm_from
from raytrace.stochastic.observed import links_of_estimates, links_of_paths
from raytrace.stochastic.rays import Links
from raytrace.stochastic.saleh_valenzuela.fit import fit_saleh_valenzuela
from raytrace.stochastic.sight import fit_sight
from raytrace.stochastic.site import site_round
from raytrace.stochastic.trends import FEWEST_LINKS


@single_threaded_blas()
def fit_channel_model(
    paths: Any,
    kind: str = "gscm",
    *,
    tx: ArrayLike | None = None,
    rx: ArrayLike | None = None,
    frequency: float | str | None = None,
    line_of_sight: Any = None,
) -> ChannelModel:
    """Fit a stochastic model to the paths of many links, as isotropic vertical antennas see them.

    Paths more than 30 dB under their link's strongest count towards its loss alone.

    Args:
        paths: Paths, or a list with an Estimate for each link. The last four arguments are for estimates alone.
        kind: "gscm", the geometry-based model of 3GPP TR 38.901, or "saleh-valenzuela".
        tx: the transmitter's position in metres, as (3,) or one for each estimate.
        rx: the receiver's, in the same way.
        frequency: the carrier, in hertz or as text such as "3.5GHz". None takes that of the estimates.
        line_of_sight: whether the strongest path is the direct ray: True, False or one for each estimate. None takes
            it to be so where its delay and its directions are those of the straight line.

    Returns:
        The model, which prints its `parameters` and can `draw` new channels.
    """
    kind = choice(str(kind).replace("_", "-").replace("–", "-"), "kind", KINDS)
    if isinstance(paths, PathData):
        if any(each is not None for each in (tx, rx, frequency, line_of_sight)):
            raise InputError("tx, rx, frequency and line_of_sight are for estimates: Paths hold their own")
        links, hertz = links_of_paths(paths), paths.frequency
    elif isinstance(paths, list | tuple) and paths and all(isinstance(each, EstimateData) for each in paths):
        links = links_of_estimates(paths, tx, rx, checked_sight(line_of_sight, (len(paths),)))
        hertz = _carrier([each.frequency for each in paths]) if frequency is None else parse_frequency(frequency)
    else:
        raise InputError(f"paths must be Paths, or a list with an Estimate for each link, not {type(paths).__name__}")
    is_usable = has_spread(links)
    if is_usable.sum() < FEWEST_LINKS:
        raise InputError(
            f"a model needs {FEWEST_LINKS} links or more that have several paths within 30 dB, and there are "
            f"{is_usable.sum()}: give some hundreds of receivers, in a scene that reflects"
        )
    source = f"fitted to {counted(len(links.ends), 'link')}"
    if kind != GSCM:
        return ChannelModel(hertz, source, {ALL: fit_saleh_valenzuela(links)}, None, site_round(links.ends))
    states = _fitted_states(links, is_usable)
    return ChannelModel(hertz, source, states, fit_sight(links) if len(states) > 1 else None, site_round(links.ends))


def _carrier(frequencies: list[float | None]) -> float:
    known = [each for each in frequencies if each is not None]
    if len(known) < len(frequencies) or np.ptp(known) > 1e-3 * known[0]:
        raise InputError("the estimates do not all hold one carrier: give a frequency")
    return float(known[0])


def _fitted_states(links: Links, is_usable: np.ndarray) -> dict[str, Gscm]:
    states, is_sighted = {}, links.has_direct_ray
    for name, own, words in ((LOS, is_sighted, "with"), (NLOS, ~is_sighted, "without")):
        described = f"{counted(int(own.sum()), 'link')} {words} line of sight"
        if np.sum(own & is_usable) >= FEWEST_LINKS:
            fitted = fit_gscm(links.take(own), name == LOS)
            with located(f"the {described} fit no sensible model"):
                states[name] = gscm_from(fitted.values(), name == LOS)._replace(trend=fitted.trend)
            if lone := np.sum(own & ~is_usable):
                warn(f"one path alone is within 30 dB on {lone:,} of the {described}: those count for the loss alone")
        elif own.any():
            warn(f"the model leaves out {described}: a table needs {FEWEST_LINKS} that have several paths")
    if not states:
        raise InputError(f"a GSCM needs {FEWEST_LINKS} links with line of sight, or {FEWEST_LINKS} without")
    return states
