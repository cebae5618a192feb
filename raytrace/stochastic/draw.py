"""Drawing the links between given positions, from a model of either kind."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from raytrace.base.errors import InputError
from raytrace.stochastic.data import ALL, LOS, NLOS, ModelData, sight_of, site_of, states_of
from raytrace.stochastic.gscm.draw import GscmSource
from raytrace.stochastic.gscm.parameters import Gscm
from raytrace.stochastic.rays import Links, Rays
from raytrace.stochastic.saleh_valenzuela.draw import SalehValenzuelaSource

_LINKS_AT_ONCE = 200


def checked_sight(given: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    """The argument `line_of_sight`, as one truth value for each link."""
    if given is None:
        return None
    try:
        values = np.asarray(given)
        if values.dtype == bool:
            return values.ravel() if values.shape == (np.prod(shape),) else np.broadcast_to(values, shape).ravel()
    except ValueError:
        pass
    raise InputError(f"line_of_sight must be True, False, or one of those for each link, as {shape}")


def drawn_links(model: ModelData, ends: np.ndarray, seed: int, sighted: np.ndarray | None) -> Iterator[Links]:
    """Some links at a time, in order. `sighted` says which have line of sight; None leaves that to the model."""
    states, sight, site = states_of(model), sight_of(model), site_of(model)
    if sighted is not None:
        _check_states(model, sighted)
    sources = {
        name: GscmSource(state, seed, site) if isinstance(state, Gscm) else SalehValenzuelaSource(state, seed, site)
        for name, state in states.items()
    }
    sight_field = sight and sight.field(seed, site)
    for start in range(0, len(ends), _LINKS_AT_ONCE):
        some = slice(start, start + _LINKS_AT_ONCE)
        if not sight or not sight_field:
            yield next(iter(sources.values())).links(ends[some])
            continue
        is_los = sight.drawn(ends[some], sight_field) if sighted is None else sighted[some]
        rows = {LOS: np.flatnonzero(is_los), NLOS: np.flatnonzero(~is_los)}
        yield merged([(own, sources[name].links(ends[some][own])) for name, own in rows.items() if len(own)])


def _check_states(model: ModelData, sighted: np.ndarray) -> None:
    states = states_of(model)
    if ALL in states:
        raise InputError(
            "a Saleh-Valenzuela model does not tell links with line of sight apart: leave line_of_sight out"
        )
    for name, is_asked, words in ((LOS, sighted.any(), "with"), (NLOS, not sighted.all(), "without")):
        if is_asked and name not in states:
            raise InputError(
                f"line_of_sight asks for links {words} line of sight, and the model has no table for those"
            )


def merged(parts: list[tuple[np.ndarray, Links]]) -> Links:
    """One set of links, from parts that each come with the rows that their links take in it."""
    order = np.argsort(np.concatenate([rows for rows, _ in parts]))
    columns = [(rows[links.rays.link], *links.rays[2:]) for rows, links in parts]
    rays = Rays(len(order), *map(np.concatenate, zip(*columns, strict=True)))

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(links, name) for _, links in parts])[order]

    return Links(joined("ends"), rays.take(np.argsort(rays.link, kind="stable")), joined("loss_db"), joined("xpr_db"))
