from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
