"""A predictor as plain arrays."""

from typing import Any

import numpy as np

from raytrace.base.errors import InputError
from raytrace.calibration.statistics.covariance import FIELDS, NUGGETS, SHARED, Covariance, Places
from raytrace.calibration.statistics.kriging import LocalMeans
from raytrace.calibration.statistics.law import Law
from raytrace.calibration.statistics.predictor import Network, Predictor
from raytrace.calibration.statistics.route import Route
from raytrace.files.npz import Arrays


def predictor_arrays(predictor: Predictor) -> dict[str, Any]:
    means = predictor.means
    records: dict[str, Any] = {
        "network": predictor.network,
        "route": predictor.law.route,
        "covariance": predictor.covariance,
    }
    arrays = {
        f"{name}_{key}": value
        for name, record in (records | {"means": means.places}).items()
        for key, value in record._asdict().items()
    }
    arrays |= {f"law_{key}": value for key, value in predictor.law._asdict().items() if key != "route"}
    arrays |= {"means_mast": means.mast, "means_counts": means.counts.astype(float)}
    own = ("coefficients", "uncertainty", "terms", "errors")
    return arrays | {name: getattr(predictor, name) for name in own}


def predictor_from(arrays: Arrays, transmitters: int) -> Predictor:
    def numbers(name: str, *shape: int | None, above: float = -np.inf) -> np.ndarray:
        values = arrays.checked(name, "f", *shape)
        if not (np.isfinite(values) & (values > above)).all():
            raise InputError(f"{arrays.path}: is damaged: {name!r} has a number that it cannot hold")
        return values

    def indices(name: str, *shape: int | None) -> np.ndarray:
        return arrays.checked(name, "iu", *shape)

    of_network = (indices(f"network_{name}", transmitters) for name in ("mast", "antenna"))
    network = Network(numbers("network_positions", transmitters, 3), *of_network)
    excess_range = numbers("law_excess_range_db", 2)
    cubes = len(source := indices("route_source", None))
    of_route = numbers("route_positions", cubes, 3), numbers("route_excess_db", cubes)
    route = Route(source, *of_route, numbers("route_weights", cubes, above=0), float(numbers("route_reach", above=0)))
    pairs, usual = indices("law_pairs", None, 2), float(numbers("law_usual_free_space_db"))
    law = Law(pairs, usual, excess_range, indices("law_sources", transmitters), route)
    covariance = Covariance(
        numbers("covariance_variances", FIELDS, len(SHARED), above=0),
        numbers("covariance_ranges", FIELDS, above=0),
        numbers("covariance_nuggets", NUGGETS, above=0),
    )
    errors, width = numbers("errors", None), len(law.prior()[0])
    count = len(errors)
    antenna, tx, group, mast = (indices(f"means_{name}", count) for name in ("antenna", "tx", "group", "mast"))
    places = Places(
        numbers("means_offsets", count, 3), antenna, tx, group, numbers("means_clearness", count, above=-1e-9)
    )
    return Predictor(
        network=network,
        law=law,
        coefficients=numbers("coefficients", width),
        uncertainty=numbers("uncertainty", width, width),
        covariance=covariance,
        means=LocalMeans(places, mast, numbers("means_counts", count, above=0)),
        terms=numbers("terms", count, width),
        errors=errors,
    )
