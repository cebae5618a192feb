from .channel.antennas import Antenna as Antenna
from .channel.arrays import Array as Array
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .material import Material as Material
from .material import Scattering as Scattering
