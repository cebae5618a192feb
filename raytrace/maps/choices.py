"""What a user may ask of a map. The command's help lists these, so this file loads no numpy."""

from numbers import Real

from raytrace.base.errors import InputError, suggestion

LAYERS = ("gain", "power", "server", "sinr", "delay-spread", "line-of-sight", "indoor")
NOISE_DBM = -94.0  # −174 dBm/Hz over 20 MHz, with a noise figure of 7 dB


def checked_noise(noise_dbm: float) -> float:
    if not isinstance(noise_dbm, Real) or not -300 <= noise_dbm <= 100:
        raise InputError(f"the noise must be a power from -300 to 100 dBm, not {noise_dbm!r}")
    return float(noise_dbm)


def layer_name(word: str) -> str:
    name = str(word).strip().lower().replace("_", "-").replace(" ", "-")
    if name not in LAYERS:
        raise InputError(f"unknown layer {word!r}: {suggestion(name, LAYERS)}")
    return name
