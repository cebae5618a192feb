"""A beam that is narrower than a Fresnel zone, which only its diffracted companions make right."""

import numpy as np
from scipy import special

import raytrace as rt
from raytrace.paths.local_mean import link_gains
from raytrace.propagation.search.by_power import efforts, links
from tests.support.shapes import PEC, scene_of, screen
from tests.support.tracing import FREQUENCY, WAVELENGTH


def test_a_narrow_mirror_gives_fresnels_pattern_of_a_slit(monkeypatch):
    def blind_to_edges(*arguments):
        return efforts.link_effort(*arguments)._replace(lights=0, bright_edges=0)

    monkeypatch.setattr(links, "link_effort", blind_to_edges)
    offsets = np.linspace(-3, 3, 31) + 0.01
    receivers = np.c_[np.full(31, -200), offsets, np.zeros(31)]
    scene = scene_of(screen(0.5, -3000, 3000, PEC))
    paths = rt.trace(scene, (-300, 0, 0), receivers, FREQUENCY, dynamic_range_db=50, over_obstacles=False)
    found = link_gains(paths[(paths.kind != "L") & (paths.delay < 2e-6)])[0] * (4 * np.pi * 500 / WAVELENGTH) ** 2

    sine, cosine = special.fresnel((np.array([[-0.5], [0.5]]) - 0.6 * offsets) * np.sqrt(2 / (WAVELENGTH * 120)))
    expected = (np.diff(sine, axis=0) ** 2 + np.diff(cosine, axis=0) ** 2)[0] / 2
    assert "R" in paths.kind and expected.max() < 0.1
    np.testing.assert_allclose(10 * np.log10(found), 10 * np.log10(expected), atol=1)
