import runpy
from pathlib import Path

import numpy as np
import pytest

import raytrace as rt
from raytrace.analysis.throughput import bit_information, detected_sinr
from tests.support.synthetic_channels import gaussian

FLAT, FADING = np.ones((1, 1, 8)), gaussian(np.random.default_rng(0), 4, 4, 24)


def test_the_printed_rates():
    rates = [rt.metrics.throughput(FLAT, 40, mcs) / 1e6 for mcs in range(1, 8)]
    np.testing.assert_allclose(rates, [1540, 2310, 2695, 3080, 4620, 5390, 5775])
    assert rt.metrics.throughput(FADING, 40, 7, "quasi-orthogonal") == pytest.approx(5775e6)
    assert rt.metrics.throughput(FADING, 40, 7, "orthogonal") == pytest.approx(2887.5e6)


def test_qpsk_carries_one_bit_at_the_known_limit_of_half_rate_codes():
    assert bit_information(2, np.array([0.187]))[0] == pytest.approx(1, abs=1e-3)


def test_64_qam_against_drawn_symbols():
    random, levels = np.random.default_rng(0), np.arange(-7, 8, 2) / 42**0.5
    labels = np.array([list(word) for word in ("000", "001", "011", "010", "110", "111", "101", "100")])
    sent = random.integers(8, size=(40_000, 2))
    received = levels[sent] + random.standard_normal(sent.shape) * (10**-1.2 / 2) ** 0.5
    likelihood = np.exp(-((received[..., None] - levels) ** 2) / 10**-1.2)[..., None]
    shares = np.sum(likelihood * (labels[sent][:, :, None] == labels), axis=2) / likelihood.sum(axis=2)
    information = np.log2(2 * shares).sum(axis=(1, 2))
    mean, variance = bit_information(6, np.array([12.0]))
    assert mean == pytest.approx(information.mean(), abs=0.03) and variance == pytest.approx(
        information.var(), rel=0.04
    )


def orthogonal(a, b, c, d):
    half = np.array([[a, b, c, d], [-b, a, -d, c], [-c, d, a, -b], [-d, -c, b, a]])
    return np.vstack([half, half.conj()])


def quasi_orthogonal(a, b, c, d):
    return np.array([[a, b, c, d], np.conj([-b, a, -d, c]), np.conj([-c, -d, a, b]), [d, -c, -b, a]])


@pytest.mark.parametrize(("code", "block"), [("orthogonal", orthogonal), ("quasi-orthogonal", quasi_orthogonal)])
def test_block_codes_against_a_plain_mmse_receiver(code, block):
    snr, channel = 3.0, FADING[:2, :, 0]
    heard = np.array([(block(*unit) @ channel.T).ravel() for unit in np.vstack([np.eye(4), 1j * np.eye(4)])])
    errors = np.diag(np.linalg.inv(np.eye(8) + snr / 4 * (heard.conj() @ heard.T).real))
    np.testing.assert_allclose(1 / errors - 1, detected_sinr(channel[..., None], snr, code)[0])


def test_the_rate_rises_with_the_snr_and_stays_under_the_capacity():
    levels = np.arange(-10, 25, 0.5)
    rates = rt.metrics.throughput(FLAT, levels)
    assert (np.diff(rates) >= 0).all() and rates[0] < 1 and rates[-1] == pytest.approx(5775e6)
    assert (rates < 1540e6 * np.log2(1 + 10 ** (levels / 10))).all()
    # The best code of this length and rate loses a tenth of its packets about 1 dB above the limit of 0.19 dB.
    assert rt.metrics.throughput(FLAT, 0.7, 1) < 0.9 * 1540e6 < rt.metrics.throughput(FLAT, 1.4, 1)


def test_the_snr_is_that_of_one_pair_of_elements():
    expected = rt.metrics.throughput(FLAT, 12.5, 7)
    assert 1e9 < expected < 5.7e9
    assert rt.metrics.throughput(1e-4 * FLAT, 12.5, 7) == pytest.approx(expected)
    assert rt.metrics.throughput(1e-4 * FLAT, 92.5, 7, normalize=False) == pytest.approx(expected)
    combined = rt.metrics.throughput(np.ones((4, 4, 8)), 12.5 - 10 * np.log10(8), 7, "orthogonal")
    assert combined == pytest.approx(expected / 2)
    assert rt.metrics.throughput(0 * FLAT, 30) == 0


def test_slips():
    with pytest.warns(rt.InputWarning, match="first of the 4"):
        rt.metrics.throughput(FADING, 10)
    for arguments, message in (
        ((FLAT, 10, 1, "orthogonal"), "needs 4 transmitting"),
        ((FLAT, 10, 8), "mcs must be"),
        ((FLAT[None, None], 10), "one link"),
        ((FLAT, 1000), "decibels"),
    ):
        with pytest.raises(rt.InputError, match=message):
            rt.metrics.throughput(*arguments)


def test_the_examples_least_snrs_on_one_link_of_the_office_are_near_the_printed_ones():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "office_throughput.py"))
    office = rt.load_scene("thesis_office")
    omni = office.receivers[0].antenna
    paths = rt.trace(office, office.transmitters[10].position, scattering=False, diffractions=0)
    grid, line = rt.Array.planar(6, 6, 0.002, plane="xy", element=omni), rt.Array.linear(4, 0.002, element=omni)
    links = rt.frequency_response(paths, example["TONES"][::4], grid, line)[0].swapaxes(0, 1)
    for case in example["CASES"]:
        for h in example["choices_for"](case.code, links).values():
            assert example["least_snr_db"](h[0], case) == pytest.approx(case.printed_snr_db, abs=2.5)
