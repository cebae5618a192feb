"""A leg from the rim of a sheet that runs along the sheet is found twice, once for each side. The two are one path."""

import math

import numpy as np

from raytrace.propagation.records import Routes, spans

_WHOLE_TURN = 2 * math.pi


def with_sides_merged(routes: Routes) -> Routes:
    """Keep one of each pair of measured routes that differ only in the side, and mark its rims `both_sides`."""
    rows, interactions, _ = routes
    arriving, leaving = interactions["azimuth_in"], interactions["azimuth_out"]
    if not ((arriving == _WHOLE_TURN) | (leaving == _WHOLE_TURN)).any():
        return routes
    firsts, counts = rows["first_interaction"], rows["interaction_count"]
    turns = np.r_[0, np.cumsum((leaving == _WHOLE_TURN) + 2 * (arriving == _WHOLE_TURN))]
    sides = turns[firsts + counts] - turns[firsts]
    order = np.lexsort((sides, rows["digest"], rows["rx"]))
    kept, twins = order[:-1], order[1:]
    alike = (rows["rx"][kept] == rows["rx"][twins]) & (rows["digest"][kept] == rows["digest"][twins])
    alike &= sides[kept] != sides[twins]
    if not alike.any():
        return routes
    kept, twins = kept[alike], twins[alike]
    own, other = spans(firsts[kept], counts[kept]), spans(firsts[twins], counts[twins])
    interactions["both_sides"][own] = (arriving[own] != arriving[other]) | (leaving[own] != leaving[other])
    return routes.take(np.delete(np.arange(len(rows)), twins))
