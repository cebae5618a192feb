"""What the property tests draw from."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import raytrace as rt

_STEPS = 999_983  # a prime, so that only an end of a range is a round number


def between(low, high):
    """Spread evenly over the range. `st.floats` would spend most examples next to 0, which tells little of physics."""
    return st.integers(0, _STEPS).map(lambda step: low + (high - low) * step / _STEPS)


def decades(low, high):
    """From 10**low to 10**high, evenly in the logarithm."""
    return between(low, high).map(lambda exponent: 10**exponent)


def arrays_of(elements, count):
    return st.lists(elements, min_size=count, max_size=count).map(np.array)


turns = arrays_of(between(-np.pi, np.pi), 3).map(lambda angles: Rotation.from_euler("zyx", angles).as_matrix())

# For whole scenes, whose hundreds of numbers would shrink to nothing of use.
seeds = st.integers(0, 2**32 - 1)


def materials(name):
    """A half-space, a conductor, a slab or a stack, which may be rough."""
    rough = st.sampled_from([rt.Scattering(0), rt.Scattering(0.6)])

    def made(**options):
        return st.builds(rt.Material, st.just(name), **options)

    def substance(**more):
        return made(permittivity=between(1.2, 9), conductivity=decades(-4, -0.5), **more)

    layers = st.lists(st.tuples(substance(), between(0.002, 0.05)), min_size=3, max_size=3)
    return st.one_of(
        made(layers=layers, scattering=rough),
        substance(thickness=between(0.002, 0.2), scattering=rough),
        substance(scattering=rough),
        made(like=st.just("pec"), scattering=rough),
    )
