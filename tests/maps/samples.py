"""A small map written out by hand."""

import numpy as np

import raytrace as rt

NONE = -np.inf


def small_map(**changes) -> rt.Coverage:
    """Two transmitters over 3 × 2 cells of 10 m, in UTM zone 32 north. The last cell hears neither."""
    fields = {
        "x": 500_000 + np.array([5.0, 15, 25]),
        "y": np.array([5.0, 15]),
        "z": np.array([[1.5, 2.5, 3.5], [1.5, 2.5, 3.5]]),
        "cell": 10.0,
        "height": 1.5,
        "gain_db": np.array([[[-60, -80, -100], [-70, NONE, NONE]], [[-90, -85, -80], [NONE, -100, NONE]]]),
        "delay_spread": 1e-9 * np.array([[[1, 2, 3], [4, 0, 0]], [[5, 6, 7], [0, 8, 0]]]),
        "line_of_sight": np.array([[[1, 0, 0], [1, 0, 0]], [[0, 0, 1], [0, 0, 0]]], bool),
        "outdoor": np.array([[1, 1, 1], [1, 1, 0]], bool),
        "frequency": 3.5e9,
        "tx_positions": np.array([[500_002.0, 3, 10], [500_028, 4, 12]]),
        "names": ("=A1", "$Süd^{$"),
        "power_dbm": np.array([20.0, 30]),
        "crs": "EPSG:32632",
    }
    return rt.Coverage(**fields | changes)
