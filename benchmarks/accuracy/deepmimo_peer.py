"""DeepMIMO's side of `deepmimo_export`: the channels of `site` at its carrier, as (set, rx, rx port, tx port).

The arguments are the two arrays' numbers of elements along y and z, the transmitter's first.
"""

import contextlib
import io
import sys

import deepmimo
import numpy as np

ALL_PATHS = 100_000


def leaves(dataset: object) -> list:
    """One for each scene and transmitter."""
    inner = vars(dataset).get("datasets")
    return [dataset] if inner is None else [leaf for each in inner for leaf in leaves(each)]


def channel_of(dataset: deepmimo.Dataset, counts: list[int]) -> np.ndarray:
    parameters = deepmimo.ChannelParameters()
    parameters.num_paths = ALL_PATHS
    parameters.ofdm.subcarriers, parameters.ofdm.bandwidth = 1, 1e3
    for antenna, (columns, rows) in ((parameters.bs_antenna, counts[:2]), (parameters.ue_antenna, counts[2:])):
        antenna.shape = np.array([columns, rows])
    return dataset.compute_channels(parameters)[..., 0]


if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        deepmimo.summary("site")
        loaded = leaves(deepmimo.load("site", max_paths=ALL_PATHS))
        channels = [channel_of(each, list(map(int, sys.argv[1:]))) for each in loaded]
    np.save("channels.npy", np.array(channels))
