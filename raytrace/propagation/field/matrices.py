"""The 2×2 matrix of each route, at each frequency of a band."""

import numpy as np

from raytrace.base.warn import warn
from raytrace.propagation.field.band import Band
from raytrace.propagation.field.calculator import fill_matrices
from raytrace.propagation.field.cylinder_shadows import apply_cylinder_shadows
from raytrace.propagation.field.multi_edge import multi_edge_matrices
from raytrace.propagation.records import Routes, Shadow, Tables


def matrices(routes: Routes, tables: Tables, band: Band) -> np.ndarray:
    """(N, F, 2, 2), with the spreading and without the delay's phase."""
    out = np.empty((len(routes.rows), len(band.wavenumbers), 4), complex)
    fill_matrices(routes.rows, routes.interactions, tables, band, out)
    if routes.rows["shadows"][:, 0, Shadow.RADIUS].any():
        apply_cylinder_shadows(routes.rows, band.wavenumbers, out)
    if routes.profiles and len(over := np.flatnonzero(routes.rows["profile"])):
        rows = routes.rows.take(over)
        profiles = routes.profiles.take(rows["profile"] - 1)
        contained = matrices(Routes(profiles.rows, profiles.interactions), tables, band).reshape(-1, *out.shape[1:])
        out[over], is_rough = multi_edge_matrices(
            Routes(rows, routes.interactions, profiles), tables.faces, contained, band
        )
        if is_rough.any():
            warn(
                "the obstacles under some M paths are too intricate for the wave method: they count as knife edges, "
                "which can be 10 dB off or more; simplify the surfaces near those links"
            )
    return out.reshape(*out.shape[:2], 2, 2)
