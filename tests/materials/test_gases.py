import numpy as np

from materials.gases import attenuation

# dB/km by GHz, from the ITU-R's validation examples for P.676-13, as the ITU-Rpy package carries them.
PUBLISHED = {
    1: 0.00543956278523,
    10: 0.0141985419482,
    22: 0.187337256302,
    28: 0.101755960207,
    54: 2.33890369912,
    60: 14.7783166371,
    66: 2.15419571893,
    94: 0.408128883039,
    119: 1.92437252073,
    140: 0.923189399351,
    183: 27.6777422230,
    205: 2.57775843465,
}


def test_validation_examples():
    np.testing.assert_allclose(attenuation(np.array(list(PUBLISHED)) * 1e9) * 1e3, list(PUBLISHED.values()), rtol=1e-9)


def test_keeps_the_shape():
    assert attenuation(60e9).shape == ()
    assert attenuation(np.full((2, 3), 4e8)).shape == (2, 3)
