"""The stored form of a campaign."""

from typing import Any, TypeVar

from raytrace.antennas.stored import antenna_arrays, antennas_from
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.files.npz import Arrays, write_arrays
from raytrace.paths.data import PathData
from raytrace.paths.npz import arrays_of, paths_from
from raytrace.sounding.data import CampaignData

KIND, VERSION = "campaign", 2
PATHS_FORMAT = {1: 1, 2: 2}  # by the campaign's own, whose other arrays are the same in both
_TRUTH = "paths_"

AnyCampaign = TypeVar("AnyCampaign", bound=CampaignData)


def save_campaign(path: FilePath, campaign: CampaignData) -> None:
    names = ["response", "frequencies", "noise_power", "tx_names", "rx_names", "tx_velocities", "rx_velocities"]
    arrays = {name: getattr(campaign, name) for name in (*names, "tx_positions", "rx_positions")}
    arrays |= antenna_arrays(campaign.tx_antennas + campaign.rx_antennas)
    if campaign.paths is not None:
        arrays |= {_TRUTH + name: values for name, values in arrays_of(campaign.paths).items()}
    write_arrays(path, KIND, VERSION, {name: values for name, values in arrays.items() if values is not None})


def campaign_from(
    version: int, arrays: Arrays, result_type: type[AnyCampaign], paths_type: type[PathData]
) -> AnyCampaign:
    path = arrays.path
    response = arrays.checked("response", "c", None, None, None, None, None)
    receivers, _, transmitters, _, tones = response.shape
    frequencies, antennas = arrays.checked("frequencies", "f", tones), antennas_from(arrays)
    truth = Arrays({name.removeprefix(_TRUTH): values for name, values in arrays.items() if name.startswith(_TRUTH)})
    truth.path = path
    given: dict[str, Any] = {"noise_power": arrays.checked("noise_power", "f", receivers, transmitters)}
    if truth:
        given["paths"] = paths_from(PATHS_FORMAT[version], truth, paths_type)
    for end, count in (("tx", transmitters), ("rx", receivers)):
        given[f"{end}_names"] = arrays.checked(f"{end}_names", "U", count)
        given[f"{end}_velocity"] = arrays.checked(f"{end}_velocities", "f", count, 3)
        if f"{end}_positions" in arrays and not truth:
            given[f"{end}_positions"] = arrays.checked(f"{end}_positions", "f", count, 3)
    try:
        return result_type(response, frequencies, antennas[:transmitters], antennas[transmitters:], **given)
    except InputError as error:
        raise InputError(f"{path}: is damaged: {error}") from None
