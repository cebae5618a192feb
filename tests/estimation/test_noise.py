import numpy as np
from scipy.linalg import toeplitz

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
