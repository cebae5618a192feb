"""The fit, on sweeps made here by brute force: even cells, Fresnel's formula, and lobes normalised by summing them."""

import numpy as np
import pytest

import raytrace as rt
from tests.support.textbook import C

FREQUENCY, PERMITTIVITY, SIDE, DISTANCES, WIDTH_DEG = 60e9, 2.8, 1.0, (1.2, 0.9), 14
RIG = {
    "material": rt.Material("board", permittivity=PERMITTIVITY),
    "frequency": FREQUENCY,
    "distance": DISTANCES,
    "antenna": rt.Antenna("horn", beamwidth_deg=WIDTH_DEG),
    "sample_size": SIDE,
}
INCIDENCES, ANGLES = np.radians([[20], [40], [60]]), np.radians(np.arange(-80, 81, 2))


def units(vectors):
    lengths = np.linalg.norm(vectors, axis=-1)
    return vectors / lengths[..., None], lengths


def sweep_db(incidence, coefficient, shape, horizontal=False, of_incident=False):
    """The sample lies in z = 0. `shape` takes the cosines from the normal, the mirror ray and the source."""
    side = ((np.arange(40) + 0.5) / 40 - 0.5) * SIDE
    cells = np.stack(np.meshgrid(side, side, 0), axis=-1).reshape(-1, 3)
    tx = DISTANCES[0] * np.array([-np.sin(incidence), 0, np.cos(incidence)])
    rx = DISTANCES[1] * np.stack([np.sin(ANGLES), 0 * ANGLES, np.cos(ANGLES)], axis=-1)[:, None]

    def gains(points):
        product = (C / FREQUENCY / (4 * np.pi)) ** 2
        for end in (tx, rx):
            cosine = np.minimum(np.sum(units(points - end)[0] * units(-end)[0], axis=-1), 1)
            own = np.stack([cosine, np.sqrt(1 - cosine**2), 0 * cosine], axis=-1)
            product = product * 10 ** (RIG["antenna"].gain_db(own)[..., 0] / 10)
        return product

    def reflectance(cosine):
        root, near = np.sqrt(PERMITTIVITY - 1 + cosine**2), cosine * (PERMITTIVITY if horizontal else 1)
        return ((near - root) / (near + root)) ** 2

    def lobe(back, out):
        return shape(out[..., 2], np.sum(back * [-1, -1, 1] * out, axis=-1), np.sum(back * out, axis=-1))

    height, turn = np.meshgrid((np.arange(60) + 0.5) / 60, np.arange(40) * np.pi / 20)
    sky = np.stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height], axis=-1)
    tilts = np.linspace(0, np.pi / 2, 30)
    integrals = [2 * np.pi * lobe(np.array([np.sin(tilt), 0, np.cos(tilt)]), sky).mean() for tilt in tilts]
    (back, r_in), (out, r_out) = units(tx - cells), units(rx - cells)
    density = lobe(back, out) / np.interp(np.arccos(back[:, 2]), tilts, integrals)
    share = coefficient**2 * reflectance(back[:, 2])
    if of_incident:
        share = np.minimum(coefficient**2, 1 - reflectance(back[:, 2]))
    diffuse = gains(cells) * share * back[:, 2] * density * (SIDE / 40 / r_in / r_out) ** 2
    ray, length = units(rx - tx * [1, 1, -1])
    spot = rx - ray * rx[..., 2:] / ray[..., 2:]
    specular = (abs(spot[..., 0]) <= SIDE / 2) * gains(spot) * reflectance(ray[..., 2]) / length**2
    return 10 * np.log10(diffuse.sum(axis=1) + (1 if of_incident else 1 - coefficient**2) * specular[:, 0])


def directive(exponent):
    return lambda normal, mirror, source: ((1 + mirror) / 2) ** exponent


def sweeps_db(*arguments):
    return np.array([sweep_db(incidence, *arguments) for incidence in INCIDENCES[:, 0]])


@pytest.mark.parametrize(("coefficient", "exponent"), [(0.55, 5), (0.45, 2), (0.08, 9)])
def test_recovers_the_lobe_through_noise_with_no_calibration(coefficient, exponent):
    clean = sweeps_db(coefficient, directive(exponent))
    for seed in range(2):
        noisy = clean + 17 + np.random.default_rng(seed).normal(0, 1, clean.shape)
        fit = rt.fit_scattering(INCIDENCES, ANGLES, noisy, **RIG)
        assert fit.scattering.exponent == exponent
        assert fit.scattering.coefficient == pytest.approx(coefficient, abs=min(0.02, 3 * fit.coefficient_error))
        assert fit.offset_db == pytest.approx(17, abs=0.5) and fit.rms_error_db == pytest.approx(1, abs=0.15)


def test_one_calibrated_sweep_above_a_noise_floor(tmp_path):
    noisy = 10 * np.log10(10 ** (sweep_db(0.6, 0.5, directive(4)) / 10) + 10**-7.5)
    noisy += np.random.default_rng(0).normal(0, 1, noisy.shape)
    fit = rt.fit_scattering(0.6, ANGLES, noisy, **RIG, offset_db=0, floor_db=-75)
    assert (fit.scattering.coefficient, fit.scattering.exponent) == (pytest.approx(0.5, abs=0.02), 4)
    figure = fit.plot(tmp_path / "fit.png")
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), fit.model_db)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_lambertian_lobe_with_horizontal_antennas():
    clean = sweeps_db(0.3, lambda normal, mirror, source: normal + 0 * mirror, True)
    rig = RIG | {"antenna": rt.Antenna("horn", beamwidth_deg=WIDTH_DEG, polarization="horizontal")}
    fit = rt.fit_scattering(INCIDENCES, ANGLES, clean, **rig, lobe="lambertian")
    assert fit.scattering.coefficient == pytest.approx(0.3, abs=0.002)
    np.testing.assert_allclose(fit.model_db, clean, atol=0.05)


@pytest.mark.parametrize("coefficient", [0.3, 0.88])  # the second is capped at the widest incidence
def test_a_share_of_the_incident_field(coefficient):
    clean = sweeps_db(coefficient, directive(3), False, True)
    fit = rt.fit_scattering(INCIDENCES, ANGLES, clean + 9, **RIG, reference="incident")
    assert (fit.scattering.reference, fit.scattering.exponent) == ("incident", 3)
    assert fit.scattering.coefficient == pytest.approx(coefficient, abs=0.005)
    assert fit.offset_db == pytest.approx(9, abs=0.05)


def test_backscatter_lobe():
    clean = sweeps_db(0.4, lambda normal, mirror, source: 0.8 * ((1 + mirror) / 2) ** 3 + 0.2 * ((1 + source) / 2) ** 8)
    found = rt.fit_scattering(INCIDENCES, ANGLES, clean, **RIG, lobe="backscatter").scattering
    assert (found.exponent, found.back_exponent) == (3, 8)
    assert (found.coefficient, found.forward_share) == pytest.approx((0.4, 0.8), abs=0.003)


def test_warns_when_the_peak_is_missing():
    noisy = sweep_db(1.0, 0.5, directive(4)) + np.random.default_rng(0).normal(0, 1, len(ANGLES))
    with pytest.warns(rt.InputWarning, match="specular peak"):
        rt.fit_scattering(1.0, ANGLES[:35], noisy[:35], **RIG)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"incidence": 30}, "is it in degrees"),
        ({"power_db": np.zeros(5)}, "shapes"),
        ({"power_db": 0}, "shapes"),
        ({"angle": [0, 0.1], "power_db": [0, 1]}, "from 6 to 5,000"),
        ({"power_db": np.full(81, -np.inf)}, "power_db must be finite"),
        ({"distance": -1}, "distance"),
        ({"antenna": "horn"}, "one port"),
        ({"antenna": rt.Antenna("horn", gain_db=20, polarization="rhcp")}, "vertical or a horizontal"),
        ({"material": "air"}, "reflects nothing"),
        ({"lobe": "directiv"}, "did you mean 'directive'"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(rt.InputError, match=message):
        rt.fit_scattering(**{"incidence": 0.5, "angle": ANGLES, "power_db": np.zeros(81)} | RIG | change)
