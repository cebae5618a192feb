"""A campaign over time as .npz, which is read back, and as .mat."""

from typing import Any, TypeVar

import numpy as np

from raytrace.antennas.stored import antenna_arrays, antennas_from
from raytrace.base.constants import FilePath
from raytrace.base.errors import InputError
from raytrace.channel.later import unshadowed
from raytrace.channel.motion import closing_rates
from raytrace.files.atomic import replacing
from raytrace.files.npz import Arrays, write_arrays
from raytrace.paths.data import PathData
from raytrace.paths.npz import arrays_of, paths_from
from raytrace.sounding.data import CampaignData
from raytrace.sounding.export import MOST_MAT_BYTES
from raytrace.sounding.npz import KIND, PATHS_FORMAT, VERSION
from raytrace.sounding.over_time import Stretch, TimedData, elapsed_in, snapshot_fields, stretches_of, traced_among

_MAT_VERSION = 2
_PLAIN = ("times", "response", "frequencies", "noise_power")
_BYTES_A_PATH, _BYTES_AN_INSTANT = 160, 16  # in a .mat file

AnyTimed = TypeVar("AnyTimed", bound=TimedData)


def save_timed(path: FilePath, campaign: TimedData) -> None:
    """The paths of trace K are the arrays `traceK_…`, and serve the snapshots from `first_snapshots[K]` on."""
    stretches = stretches_of(campaign)
    arrays = {name: getattr(campaign, name) for name in (*_PLAIN, "tx_names", "rx_names")}
    arrays |= antenna_arrays(campaign.tx_antennas + campaign.rx_antennas)
    arrays["first_snapshots"] = [each.snapshots.start for each in stretches]
    for name in ("tx_velocities", "rx_velocities"):
        arrays[name] = [getattr(each, name) for each in stretches]
    for number, stretch in enumerate(stretches):
        arrays |= {f"trace{number}_{name}": values for name, values in arrays_of(stretch.paths).items()}
    write_arrays(path, KIND, VERSION, arrays)


def timed_from(version: int, arrays: Arrays, result_type: type[AnyTimed], paths_type: type[PathData]) -> AnyTimed:
    times, firsts = arrays.checked("times", "f", None), arrays.checked("first_snapshots", "i", None).tolist()
    response = arrays.checked("response", "c", len(times), None, None, None, None, None)
    _, receivers, _, transmitters, _, tones = response.shape
    stops = [*firsts[1:], len(times)]
    is_in_order = firsts[:1] == [0] and np.less(firsts, stops).all() and (np.diff(times) > 0).all()
    if not is_in_order or not np.isfinite(times).all() or not np.isfinite(response).all():
        raise InputError(f"{arrays.path}: is damaged: its snapshots are out of order, or hold a NaN or an infinity")
    tx_moves = arrays.checked("tx_velocities", "f", len(firsts), transmitters, 3)
    rx_moves = arrays.checked("rx_velocities", "f", len(firsts), receivers, 3)
    traces = _by_trace(arrays, len(firsts))
    stretches = [
        Stretch(slice(first, stop), paths_from(PATHS_FORMAT[version], trace, paths_type), *moves)
        for first, stop, trace, *moves in zip(firsts, stops, traces, tx_moves, rx_moves, strict=True)
    ]
    antennas = tuple(antennas_from(arrays))
    campaign = result_type(
        times=times,
        response=response,
        frequencies=arrays.checked("frequencies", "f", tones),
        tx_antennas=antennas[:transmitters],
        rx_antennas=antennas[transmitters:],
        tx_names=tuple(arrays.checked("tx_names", "U", transmitters).tolist()),
        rx_names=tuple(arrays.checked("rx_names", "U", receivers).tolist()),
        noise_power=arrays.checked("noise_power", "f", receivers, transmitters),
        _stretches=tuple(stretches),
    )
    try:
        for stretch in stretches:  # a campaign checks that its parts fit together
            CampaignData(**snapshot_fields(campaign, traced_among(stretch.snapshots)))
    except InputError as error:
        raise InputError(f"{arrays.path}: is damaged: {error}") from None
    return campaign


def _by_trace(arrays: Arrays, count: int) -> list[Arrays]:
    traces = {f"trace{number}": Arrays() for number in range(count)}
    for trace in traces.values():
        trace.path = arrays.path
    for name, values in arrays.items():
        prefix, _, rest = name.partition("_")
        if prefix in traces:
            traces[prefix][rest] = values
    return list(traces.values())


def write_timed_mat(path: FilePath, campaign: TimedData) -> None:
    from scipy.io import savemat

    stretches = stretches_of(campaign)
    truth_bytes = sum(
        len(each.paths) * (_BYTES_A_PATH + _BYTES_AN_INSTANT * len(campaign.times[each.snapshots]))
        for each in stretches
    )
    if max(campaign.response.nbytes, truth_bytes) > MOST_MAT_BYTES:
        raise InputError(f"{path}: a .mat file holds arrays of up to 2 GB: write .npz, or sound fewer times at once")
    variables: dict[str, Any] = {"format_version": _MAT_VERSION}
    variables |= {name: getattr(campaign, name) for name in (*_PLAIN, "tx_positions", "rx_positions")}
    for end in ("tx", "rx"):
        variables[f"{end}_names"] = np.array(getattr(campaign, f"{end}_names"), object)
        variables[f"{end}_offsets"] = np.array([antenna.positions for antenna in getattr(campaign, f"{end}_antennas")])
    variables["traces"] = np.array([_truth(each, campaign.times) for each in stretches], object)
    with replacing(path) as draft, open(draft, "wb") as file:
        savemat(file, variables, oned_as="column")


def _truth(stretch: Stretch, times: np.ndarray) -> dict[str, Any]:
    """`delay` and `shadow` have a column for each of `snapshots`. `matrix` is without the shadow."""
    paths, elapsed, moves = stretch.paths, elapsed_in(stretch, times), (stretch.tx_velocities, stretch.rx_velocities)
    matrix, shadow = unshadowed(paths, elapsed, *moves)
    return {
        **{name: getattr(paths, name) for name in ("tx", "rx", "departure", "arrival", "frequency")},
        "kind": paths.kind.astype(str),
        "snapshots": np.arange(len(times))[stretch.snapshots],
        "matrix": matrix,
        "delay": paths.delay[:, None] - np.outer(closing_rates(paths, *moves), elapsed),
        "shadow": shadow.astype(np.complex64),
    }
