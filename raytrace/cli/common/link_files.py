"""One link, from a campaign's file or from a user's MATLAB or Touchstone files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.antennas.antenna import Radiator
from raytrace.antennas.array import Array
from raytrace.base.errors import InputError, located
from raytrace.base.units import FREQUENCY
from raytrace.base.warn import warn
from raytrace.estimation.data import EstimateData, as_estimate
from raytrace.files.matlab import read_variables
from raytrace.files.touchstone_reader import read_touchstone
from raytrace.files.touchstone_writer import ports_in_name
from raytrace.paths.data import PathData

_FREQUENCY_NAME = re.compile(r"(?:f|fr|freqs?|frequency|frequencies)_?(?:vec|vector|axis)?_?(hz|khz|mhz|ghz)?")


class Link(NamedTuple):
    response: np.ndarray  # (rx ports, tx ports, tones)
    frequencies: np.ndarray
    rx: Radiator | None
    tx: Radiator | None
    truth: EstimateData | None = None
    traced: PathData | None = None  # the truth, with the names of what it touched
    tx_position: np.ndarray | None = None
    rx_position: np.ndarray | None = None


@dataclass(frozen=True)
class Hints:
    """What the user says of the data. It wins over what the file says."""

    tx_index: int = 0
    rx_index: int = 0
    rx: Radiator | None = None
    tx: Radiator | None = None
    variable: str | None = None
    band: tuple[float, float] | None = None
    snapshot: int | None = None


def read_link(paths: list[Path], hints: Hints) -> Link:
    path, kind = paths[0], paths[0].suffix.lower()
    if kind != ".mat" and (hints.variable or hints.band):
        raise InputError("--variable and --band are for .mat files")
    if all(ports_in_name(each) or each.suffix.lower() == ".ts" for each in paths):
        link = _from_touchstone(paths, hints)
    elif len(paths) > 1 or kind not in (".npz", ".mat"):
        raise InputError(f"{paths[-1]}: give one campaign (.npz), one .mat file, or Touchstone files such as .s2p")
    else:
        link = _from_campaign(path, hints) if kind == ".npz" else _from_matlab(path, hints)
    for end, radiator, ports in zip(("rx", "tx"), (link.rx, link.tx), link.response.shape, strict=False):
        if radiator is None and ports > 1:
            example = f"--{end}-antenna array=linear,count={ports},spacing=METRES or --{end}-offsets offsets.csv"
            raise InputError(f"{path}: the data have {ports} {end} ports: describe the array, as in {example}")
        if radiator is not None and len(radiator) != ports:
            raise InputError(f"{path}: the data have {ports} {end} ports, but that array has {len(radiator)}")
    return link


def _check_link(path: Path, hints: Hints, transmitters: int, receivers: int) -> None:
    if hints.tx_index >= transmitters or hints.rx_index >= receivers:
        raise InputError(f"{path}: --link must be from 0,0 to {transmitters - 1},{receivers - 1}")


def _snapshot_among(path: Path, hints: Hints, count: int | None) -> int | None:
    """The one that was asked for, of so many. A `count` of None is for data with no times."""
    if count is None:
        if hints.snapshot is not None:
            raise InputError(f"{path}: is no campaign over time, so leave out --snapshot")
    elif hints.snapshot is None or not 0 <= hints.snapshot < count:
        raise InputError(f"{path}: is a campaign over time: choose a --snapshot from 0 to {count - 1}")
    return hints.snapshot


def _from_campaign(path: Path, hints: Hints) -> Link:
    from raytrace.results.campaign_over_time import CampaignOverTime, load_campaign

    campaign, tx, rx = load_campaign(path), hints.tx_index, hints.rx_index
    index = _snapshot_among(path, hints, len(campaign) if isinstance(campaign, CampaignOverTime) else None)
    campaign = campaign if index is None else campaign.snapshot(index)
    _check_link(path, hints, len(campaign.tx_antennas), len(campaign.rx_antennas))
    paths, antennas = campaign.paths, (hints.rx or campaign.rx_antennas[rx], hints.tx or campaign.tx_antennas[tx])
    traced = None if paths is None else paths[(paths.tx == tx) & (paths.rx == rx)]
    truth = None if traced is None else as_estimate(traced, "truth")
    positions = _row(campaign.tx_positions, tx), _row(campaign.rx_positions, rx)
    return Link(campaign.response[rx, :, tx], campaign.frequencies, *antennas, truth, traced, *positions)


def _row(positions: np.ndarray | None, index: int) -> np.ndarray | None:
    return (
        positions[index] if positions is not None and positions.shape[1:] == (3,) and index < len(positions) else None
    )


def _from_touchstone(paths: list[Path], hints: Hints) -> Link:
    """In one file the transmitting ports come first. Of several, each has port 1 transmitting."""
    _check_link(paths[0], hints, 1, 1)
    _snapshot_among(paths[0], hints, None)
    senders, paths = len(hints.tx or [0]), _in_counting_order(paths)
    sweeps = [read_touchstone(path) for path in paths]
    hertz, first = sweeps[0]
    for path, (other, matrix) in zip(paths, sweeps, strict=True):
        if other.shape != hertz.shape or not np.allclose(other, hertz, rtol=1e-9):
            raise InputError(f"{path}: has other frequencies than {paths[0]}")
        if matrix.shape != first.shape:
            raise InputError(f"{path}: has another number of ports than {paths[0]}")
    if len(paths) == 1 and first.shape[1] > senders:
        return Link(first[:, senders:, :senders].transpose(1, 2, 0), hertz, hints.rx, hints.tx)
    rows = np.concatenate([matrix[:, min(1, matrix.shape[1] - 1) :, 0].T for _, matrix in sweeps])
    if len(rows) % senders:
        raise InputError(f"{paths[0]}: {len(rows)} sweeps cannot be shared among {senders} transmitting ports")
    return Link(rows.reshape(senders, -1, len(hertz)).swapaxes(0, 1), hertz, hints.rx, hints.tx)


def _in_counting_order(paths: list[Path]) -> list[Path]:
    """A shell lists 10 before 2, which would scramble the array. An order that no shell would give is kept."""

    def counted(path: Path) -> list[str | int]:
        return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]{1,18})", str(path)))]

    names = [str(path) for path in paths]
    by_shell = names in (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name.casefold())))
    return sorted(paths, key=counted) if by_shell else paths


def _from_matlab(path: Path, hints: Hints) -> Link:
    variables = read_variables(path)
    name = _response_name(path, variables, hints.variable)
    is_timed = "format_version" in variables and variables[name].ndim == 6
    if (index := _snapshot_among(path, hints, len(variables[name]) if is_timed else None)) is not None:
        by_time = {name, "tx_positions", "rx_positions"} & variables.keys()
        variables |= {key: variables[key][index] for key in by_time if len(variables[key]) > index}
    response, rx, tx, truth = variables[name], hints.rx, hints.tx, None
    if not np.isfinite(response).all():
        raise InputError(f"{path}: {name} holds a NaN or an infinity: leave those frequencies out")
    hertz = None if hints.band else _frequencies(path, variables, name)
    if response.ndim == 5:
        _check_link(path, hints, response.shape[2], response.shape[0])
        response = response[hints.rx_index, :, hints.tx_index]
        with located(str(path)):
            rx = rx or _stored_array(variables, "rx", hints.rx_index)
            tx = tx or _stored_array(variables, "tx", hints.tx_index)
            truth = _stored_truth(variables, hints)
    else:
        _check_link(path, hints, 1, 1)
        response = _by_ports(path, name, response, hertz, rx, tx)
    hertz = np.linspace(*hints.band, response.shape[-1]) if hints.band else hertz
    assert hertz is not None
    if "format_version" not in variables:  # in a user's own file, positions may mean anything
        return Link(response, hertz, rx, tx, truth)
    tx_position = _row(variables.get("tx_positions"), hints.tx_index)
    return Link(response, hertz, rx, tx, truth, None, tx_position, _row(variables.get("rx_positions"), hints.rx_index))


def _response_name(path: Path, variables: dict[str, np.ndarray], given: str | None) -> str:
    names = [name for name, values in variables.items() if values.dtype.kind == "c" and values.size > 1]
    if not names:
        raise InputError(
            f"{path}: has no complex array, which a frequency response is: cells, tables, objects and arrays of "
            "structs are not read, so save the response as a variable of its own"
        )
    if given is None and (len(names) == 1 or "response" in names):
        return "response" if "response" in names else names[0]
    if given not in names:
        raise InputError(f"{path}: name the response with --variable: its complex arrays are {', '.join(names)!r:.200}")
    return given


@np.errstate(all="ignore")  # wild values are refused later
def _frequencies(path: Path, variables: dict[str, np.ndarray], response: str) -> np.ndarray:
    found = {
        name: values.ravel() * FREQUENCY[match[1] or "hz"]
        for name, values in variables.items()
        if (match := _FREQUENCY_NAME.fullmatch(name.rpartition(".")[2].lower()))
        and values.dtype.kind != "c"
        and 1 < values.size == max(values.shape)
        and values.size in variables[response].shape
    }
    beside = [values for name, values in found.items() if name.rpartition(".")[0] == response.rpartition(".")[0]]
    options = beside or list(found.values())
    if not options or not all(each.shape == options[0].shape and np.allclose(each, options[0]) for each in options):
        raise InputError(
            f"{path}: needs one vector of frequencies as long as an axis of {response}, named f, freq, frequencies "
            "or, with a unit, f_GHz: or give --band 57GHz:66GHz"
        )
    hertz = options[0].astype(float)
    # Single precision leaves an even sweep ragged by kilohertz.
    even = np.linspace(hertz[0], hertz[-1], len(hertz))
    single = np.array_equal(hertz, options[0].astype(np.float32)) and np.allclose(hertz, even, rtol=3e-7)
    return even if single else hertz


def _by_ports(
    path: Path, name: str, response: np.ndarray, hertz: np.ndarray | None, rx: Radiator | None, tx: Radiator | None
) -> np.ndarray:
    """The axis of frequency may stand anywhere. The others count the receiving ports, and then the transmitting."""
    senders = len(tx or [0])
    tones = (
        len(hertz) if hertz is not None else max(response.shape) if rx is None else response.size / len(rx) / senders
    )
    axes = [axis for axis, length in enumerate(response.shape) if length == tones]
    if not axes:
        raise InputError(f"{path}: {name} has the shape {response.shape}, which does not fit the arrays' ports")
    if len(axes) > 1:
        message = f"{path}: {name} has {len(axes)} axes of length {tones:g}: the last is taken for frequency"
        warn(message)
    response = np.moveaxis(response, axes[-1], -1)
    lengths = [length for length in response.shape[:-1] if length > 1]
    if senders > 1 and senders not in np.cumprod(lengths[::-1]):
        raise InputError(
            f"{path}: the ports of {name}, {tuple(lengths)}, must end with the {senders} transmitting ones"
        )
    return response.reshape(-1, senders, response.shape[-1])


def _stored_array(variables: dict[str, np.ndarray], end: str, index: int) -> Radiator | None:
    offsets = variables.get(f"{end}_offsets")
    return Array(offsets[index]) if offsets is not None and offsets.ndim == 3 and index < len(offsets) else None


def _stored_truth(variables: dict[str, np.ndarray], hints: Hints) -> EstimateData | None:
    fields = [variables.get(f"paths.{name}") for name in ("tx", "rx", "delay", "arrival", "departure", "matrix")]
    stored = [each for each in fields if each is not None and each.size]
    if len(stored) < len(fields):
        return None
    tx, rx, delay, arrival, departure, matrix = stored
    if len({len(each) for each in stored}) > 1 or matrix.ndim != 3 or {tx.size, rx.size, delay.size} != {len(tx)}:
        raise InputError("the fields of paths do not match")
    own = (tx.ravel() == hints.tx_index) & (rx.ravel() == hints.rx_index)
    return EstimateData(delay.ravel()[own], arrival[own], matrix[own, 0, 0], departure[own], matrix=matrix[own])
