"""An estimate as a MATLAB file."""

from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.estimation.data import EstimateData
from raytrace.files.atomic import replacing

_MAT_VERSION = 1
_PLAIN_FIELDS = (
    *("delay", "arrival", "departure", "amplitude", "matrix", "power"),
    *("noise_power", "residual_db", "frequency", "frequency_exponent"),
)


def write_estimate_mat(path: FilePath, found: EstimateData) -> None:
    """Each field under its own name, with a row for each path. Those that are None or empty are left out."""
    from scipy.io import savemat

    variables: dict[str, Any] = {"format_version": _MAT_VERSION}
    variables |= {name: values for name in _PLAIN_FIELDS if (values := getattr(found, name)) is not None}
    for name in ("dense", "band_shape"):
        if (record := getattr(found, name)) is not None:
            variables[name] = record._asdict()
    if found.deviation:
        variables["deviation"] = dict(found.deviation)
    if found.ambiguities:
        variables["ambiguities"] = np.array(found.ambiguities, object)
    with replacing(path) as draft, open(draft, "wb") as file:
        savemat(file, variables, oned_as="column")
