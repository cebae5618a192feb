"""A campaign in the files that other tools read."""

from typing import Any

import numpy as np

from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.atomic import replacing
from raytrace.files.csv_writer import write_csv_parts
from raytrace.sounding.data import CampaignData

_MAT_VERSION = 1
MOST_MAT_BYTES = 2**31 - 2**10


def write_samples(path: FilePath, campaign: CampaignData) -> None:
    response = campaign.response

    def sweep(index: tuple[int, ...]) -> dict[str, Any]:
        names = ("rx", "rx_port", "tx", "tx_port")
        place = {name: np.full(response.shape[-1], at) for name, at in zip(names, index, strict=True)}
        return place | {"frequency": campaign.frequencies, "real": response[index].real, "imag": response[index].imag}

    write_csv_parts(path, map(sweep, np.ndindex(response.shape[:-1])))


def write_mat(path: FilePath, campaign: CampaignData) -> None:
    from scipy.io import savemat

    if campaign.response.nbytes > MOST_MAT_BYTES:
        raise InputError(f"{path}: a .mat file holds arrays of up to 2 GB: write .npz, or sound fewer radios at a time")
    variables: dict[str, Any] = {"format_version": _MAT_VERSION}
    for name in ("response", "frequencies", "noise_power", "tx_positions", "rx_positions"):
        if (values := getattr(campaign, name)) is not None:
            variables[name] = values
    for end in ("tx", "rx"):
        variables[f"{end}_names"] = np.array(getattr(campaign, f"{end}_names"), object)
        variables[f"{end}_offsets"] = np.array([antenna.positions for antenna in getattr(campaign, f"{end}_antennas")])
    if (paths := campaign.paths) is not None:
        fields = ("tx", "rx", "delay", "departure", "arrival", "matrix", "frequency")
        variables["paths"] = {name: getattr(paths, name) for name in fields} | {"kind": paths.kind.astype(str)}
    with replacing(path) as draft, open(draft, "wb") as file:
        savemat(file, variables, oned_as="column")
