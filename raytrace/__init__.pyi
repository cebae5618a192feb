from .channel.antennas import Antenna as Antenna
from .channel.arrays import Array as Array
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .maps.result import Coverage as Coverage
from .maps.result import load_coverage as load_coverage
from .material import Material as Material
from .material import Scattering as Scattering
