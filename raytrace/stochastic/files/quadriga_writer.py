"""Writing a GSCM as QuaDRiGa's .conf files."""

import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.base.notes import note
from raytrace.base.warn import warn
from raytrace.files.atomic import replacing
from raytrace.files.extensions import format_of
from raytrace.stochastic.data import LOS, NLOS, ModelData, states_of
from raytrace.stochastic.files.quadriga_names import FREQUENCY_COMMENT, KEYS, NO_DIRECT_RAY_DB
from raytrace.stochastic.gscm.draw import RAYS
from raytrace.stochastic.gscm.large_scale import possible_correlation
from raytrace.stochastic.gscm.parameters import Gscm

_LEAST_EIGENVALUE = 1e-4  # of the correlation matrix, so that it has a real root after rounding


def write_conf(path: FilePath, model: ModelData) -> None:
    """A file holds one kind of link, so a model with both kinds takes two."""
    states = [state for state in states_of(model).values() if isinstance(state, Gscm)]
    if not states:
        raise InputError(
            f"{path}: QuaDRiGa's files hold a GSCM, and this is a Saleh-Valenzuela model: save it as .toml"
        )
    targets = [Path(path), Path(path).with_stem(f"{Path(path).stem}_NLOS")][: len(states)]
    with ExitStack() as drafts:
        for target, state in zip(targets, states, strict=True):
            format_of(target, (".conf",))
            drafts.enter_context(replacing(target)).write_text(_text(state, model), encoding="ascii", errors="replace")
    if any(state.trend for state in states):
        note(f"{path}: has the statistics of all the links together: only a .toml file keeps how they go with length")
    if len(targets) > 1:
        warn(f"a .conf file holds one kind of link: {targets[0]} has the {LOS} table, and {targets[1]} the {NLOS} one")


def _text(state: Gscm, model: ModelData) -> str:
    if np.linalg.eigvalsh(state.correlation)[0] < _LEAST_EIGENVALUE:
        possible = possible_correlation(state.correlation)
        state = state._replace(correlation=possible + _LEAST_EIGENVALUE * (np.eye(len(possible)) - possible))
    values = {KEYS[name]: value for name, value in state.values().items() if name in KEYS}
    values |= {"XPR_lambda": state.cluster_distance, "NumSubPaths": RAYS}
    if not state.has_direct_ray:
        values |= {"KF_mu": NO_DIRECT_RAY_DB, "KF_sigma": 0, "NumClusters": state.clusters + 1}
    at_one_gigahertz = state.loss_at_1m_db - 20 * math.log10(model.frequency / 1e9)
    law = {"PL_A": 10 * state.loss_exponent, "PL_B": at_one_gigahertz, "PL_C": 20}
    comments = [f"% {line}" for line in model.source.splitlines()] + [f"{FREQUENCY_COMMENT} {model.frequency!r}"]
    lines = [*comments, "", *_assigned(values), "", "PL_model = logdist", *_assigned(law)]
    return "\n".join(lines) + "\n"


def _assigned(values: dict[str, float]) -> list[str]:
    return [f"{key} = {np.format_float_positional(value, 9, trim='-')}" for key, value in values.items()]
