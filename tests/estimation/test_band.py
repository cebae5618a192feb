import numpy as np
import pytest

from raytrace.estimation.model.band import Band
from tests.support.synthetic_channels import gaussian


@pytest.mark.parametrize(
    ("first", "last", "count", "reach"),
    [(57e9, 66e9, 1024, 2.4e-11), (57e9, 66e9, 801, 2e-10), (57e9, 66e9, 512, 1e-9), (3e9, 9e9, 601, 0)],
)
def test_many_paths_are_summed_and_matched_as_the_formula_has_it(first, last, count, reach):
    random, tones = np.random.default_rng(0), np.linspace(first, last, count)
    shape = np.exp(-(np.linspace(-1, 1, count) ** 2) * (1 + 1j))
    band = Band(tones, reach).shaped(shape)
    delays, leads = random.uniform(-0.1, 1.1, 30) * band.period, np.array([-1, 0.3, 1]) * reach

    def slow(hertz):
        return np.exp(2j * np.pi * np.outer(leads, hertz - band.centre)) * band.centre / hertz

    each = slow(tones) * shape * np.exp(-2j * np.pi * delays[:, None, None] * band.offsets)
    coefficients = np.tile(slow(band.nodes) @ band.from_nodes, (30, 1, 1))
    np.testing.assert_allclose(band.spread(delays, coefficients), each.sum(axis=0), atol=2e-6)
    data = gaussian(random, 3, count)
    matched = np.sum(coefficients.conj() * band.gather(delays, data), axis=2)
    np.testing.assert_allclose(matched, np.sum(each.conj() * data, axis=2), atol=2e-6)
    leading = band.gather(delays, data, band.leading).swapaxes(0, 1).reshape(3, -1)
    np.testing.assert_allclose(leading, data @ band.waves(delays, band.leading).conj().T, atol=1e-8)
