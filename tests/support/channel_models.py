"""Known channel models, and the figures of links, found with the public metrics alone."""

import numpy as np

import raytrace as rt
from raytrace.stochastic.data import states_of
from raytrace.stochastic.gscm.large_scale import possible_correlation
from raytrace.stochastic.saleh_valenzuela.parameters import SalehValenzuela

MAST = (0.0, 0.0, 3.0)
LIGHT = 299_792_458.0


def scattered_receivers(count, reach):
    return np.column_stack([np.random.default_rng(1).uniform(-reach, reach, (count, 2)), np.full(count, 1.5)])


def saleh_valenzuela(cluster_rate, ray_rate, cluster_decay, ray_decay, sf_deviation=3.0):
    state = SalehValenzuela(
        *(cluster_rate, ray_rate, cluster_decay, ray_decay),
        cluster_asd_deg=10.0,
        cluster_asa_deg=25.0,
        loss_at_1m_db=45.0,
        loss_exponent=2.5,
        sf_deviation=sf_deviation,
        sf_distance=2.0,
        xpr_mean_db=10.0,
        xpr_deviation_db=3.0,
        cluster_distance=2.0,
    )
    return rt.ChannelModel(5e9, "", {"all": state})


def hall_links(count, reflections, is_divided=False):
    """A hall of 30 by 20 by 6 m at 10 GHz. A screen in its middle can hide a part of it."""
    corners = [(0, 0), (30, 0), (30, 20), (0, 20)]
    parts = [rt.Wall([corners[i - 1], corners[i]], height=6, material="concrete") for i in range(4)]
    parts += [rt.Polygon([(x, y, z) for x, y in corners], material="concrete") for z in (0, 6)]
    if is_divided:
        parts.append(rt.Wall([(14, 7), (14, 16)], height=6, material="metal"))
    places = np.random.default_rng(2).uniform((1, 1, 1.5), (29, 19, 1.5), (count, 3))
    return rt.trace(
        rt.Scene(parts), (4, 8, 3), places, 10e9, reflections=reflections, diffractions=0, over_obstacles=False
    )


def link_figures(paths, threshold_db=None):
    """A row for each link that is reached: its loss in dB, its DS in seconds, and ASD, ASA, ESD and ESA in degrees."""
    link = paths.tx * len(paths.rx_positions) + paths.rx
    _, starts, row, counts = np.unique(link, return_index=True, return_inverse=True, return_counts=True)

    def padded(values):
        table = np.zeros((len(starts), counts.max()))
        table[row, np.arange(len(link)) - starts[row]] = values
        return table

    power, ends = padded(10 ** (paths.gain_db / 10)), (paths.departure, paths.arrival)
    angles = [np.arctan2(end[:, 1], end[:, 0]) for end in ends] + [np.arcsin(end[:, 2]) for end in ends]
    spreads = [rt.metrics.rms_angular_spread(padded(each), power, threshold_db=threshold_db) for each in angles]
    delay_spread = rt.metrics.delay_spread(padded(paths.delay), power, threshold_db=threshold_db)
    return np.column_stack([rt.metrics.path_loss_db(power), delay_spread, *np.degrees(spreads)])


def large_scale_errors(model, fitted, count):
    """Those of the means, deviations and correlations, in the standard errors of `count` independent links."""
    ((column, state),) = states_of(model).items()
    known = state._replace(correlation=possible_correlation(state.correlation)).values()
    found, errors = fitted.parameters[column], {}
    names = [name.removesuffix("_deviation") for name in known if name.endswith("_deviation")]
    for name in names:
        deviation = known[f"{name}_deviation"]
        errors[f"{name}_deviation"] = (found[f"{name}_deviation"] / deviation - 1) * np.sqrt(2 * count)
        if name != "sf":
            errors[f"{name}_mean"] = (found[f"{name}_mean"] - known[f"{name}_mean"]) / deviation * np.sqrt(count)
        for pair in filter(known.__contains__, (f"{name}_{other}" for other in names)):
            errors[pair] = (np.arctanh(found[pair]) - np.arctanh(known[pair])) * np.sqrt(count)
    return errors


def mean_profile_moments(model, paths):
    """Its energy over that of the law of loss, and its mean delay and RMS spread in ns."""
    known = model.parameters["all"]
    distance = np.linalg.norm(paths.rx_positions - paths.tx_positions[0], axis=1)[paths.rx]
    law_db = known["loss_at_1m_db"] + 10 * known["loss_exponent"] * np.log10(distance)
    power, excess = 10 ** ((paths.gain_db + law_db) / 10), (paths.delay - distance / LIGHT) * 1e9
    mean = np.average(excess, weights=power)
    return power.sum() / len(paths.rx_positions), mean, np.sqrt(np.average((excess - mean) ** 2, weights=power))
