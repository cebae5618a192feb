import numpy as np
import pytest
from scipy.linalg import matmul_toeplitz, toeplitz

from raytrace.estimation.model.band import Band
from raytrace.estimation.model.noise import Dense, DenseNoise
from tests.support.synthetic_channels import gaussian


def test_the_fast_inverse_is_the_plain_one():
    lags = 2j * np.pi * np.arange(37)
    covariance = toeplitz(3 * np.exp(-lags * 0.2) / (1 + lags * 0.1)) + 0.01 * np.eye(37)
    noise, inverse = DenseNoise(0.01, 0, Dense(3, 0.2, 0.1), 37, 0), np.linalg.inv(covariance)
    data, waves = gaussian(np.random.default_rng(0), 11, 37), np.exp(-np.outer(np.arange(80) / 80, lags))
    np.testing.assert_allclose(noise.weigh(data), data @ inverse.T, rtol=1e-8)
    np.testing.assert_allclose(noise.sensitivity(37, 80), np.sum(waves.conj() * (waves @ inverse.T), axis=1), rtol=1e-8)
    misfit = np.vdot(data, data @ inverse.T).real + 11 * np.linalg.slogdet(covariance)[1]
    np.testing.assert_allclose(noise.misfit(data), misfit, rtol=1e-8)


@pytest.mark.parametrize("tones", [160, 173, 1601, 2048])  # with and without small factors; by either solver
def test_the_weighing_of_data_and_of_waves(tones):
    dense, band = Dense(3, 0.2, 0.02), Band(np.linspace(57e9, 66e9, tones), 4e-11)
    noise, column = DenseNoise(0.01, 0, dense, tones, 0), dense.covariance(tones) + 0.01 * np.eye(1, tones)[0]
    data = gaussian(np.random.default_rng(0), 3, tones)
    np.testing.assert_allclose(matmul_toeplitz(column, noise.weigh(data).T).T, data, atol=1e-8)
    delays = np.array([-0.001, 0, 0.21, 0.21001, 0.2103, 0.25, 0.7]) * band.period
    waves = band.waves(delays, band.leading)
    overlaps = noise.overlaps(band, delays, delays, band.leading).swapaxes(1, 2).reshape(len(waves), -1)
    np.testing.assert_allclose(overlaps, waves.conj() @ noise.weigh(waves).T, atol=1e-6)
