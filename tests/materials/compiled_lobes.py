"""A kernel of its own file, since the cache follows every import of the file that a kernel is in."""

from geometry.jit.decorators import kernel
from materials.scattering_lobes import lobe


@kernel
def fill_lobes(media, cosines, out):
    for i in range(len(out)):
        out[i] = lobe(media[0], cosines[0, i], cosines[1, i], cosines[2, i], cosines[3, i])
