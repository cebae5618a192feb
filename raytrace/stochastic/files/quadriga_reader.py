"""Reading a GSCM from one of QuaDRiGa's .conf files: lines of `key = value`, with comments after a %."""

import math
import re

from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError, shown
from raytrace.base.units import format_frequency, parse_frequency
from raytrace.base.warn import warn
from raytrace.stochastic.data import LOS, NLOS
from raytrace.stochastic.entries import Entry
from raytrace.stochastic.files.quadriga_names import CORRELATIONS, FREQUENCY_COMMENT, KEYS
from raytrace.stochastic.files.toml import AnyModel
from raytrace.stochastic.gscm.draw import RAYS
from raytrace.stochastic.gscm.parameters import entries, gscm_from

_USUAL_FREQUENCY = 2.6e9
_WEAKEST_DIRECT_RAY_DB = -30
_ESSENTIAL = ("DS_mu", "AS_D_mu", "AS_A_mu", "NumClusters")
_WHEN_ABSENT = {"r_DS": 2.5, "LNS_ksi": 3.0, "ES_D_mu": -1.0, "ES_A_mu": -1.0}  # any other is 0
# The keys of A, B and C in the loss A·lg(d / 1 m) + B + C·lg(f / 1 GHz), and what that leaves out of each law.
_LAWS = {
    "logdist": (("PL_A", "PL_B", "PL_C"), ""),
    "logdist_simple": (("PL_A", "PL_B", ""), ""),
    "constant": (("", "PL_A", ""), ""),
    "dual_slope": (("PL_A1", "PL_B", "PL_C"), "its slope before the breakpoint"),
    "nlos": (("PL_An", "PL_Bn", "PL_Cn"), "its NLOS terms in distance and frequency"),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


class _Settings:
    """A file's values by key, whatever its case. Each is taken once, so what is left has not been used."""

    def __init__(self, source: str) -> None:
        self._left: dict[str, tuple[int, str, str]] = {}
        for line_number, line in enumerate(source.split("\n"), start=1):
            if not (statement := re.split("[%#]", line)[0].strip()):
                continue
            key, sign, value = (part.strip() for part in statement.partition("="))
            if not sign or not re.fullmatch(r"\w+", key):
                raise InputError(f"line {line_number}: must be `key = value` or a % comment, not {shown(statement)}")
            if key.lower() in self._left:
                raise InputError(f"line {line_number}: {key} is already set on line {self._left[key.lower()][0]}")
            self._left[key.lower()] = line_number, key, value.removesuffix(";").strip(" '\"").replace("−", "-")

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._left

    def word(self, key: str) -> str:
        return self._left.pop(key.lower())[2] if key in self else ""

    def number(self, key: str, absent: float = 0.0) -> float:
        if key not in self:
            return absent
        line_number, _, value = self._left.pop(key.lower())
        if not _NUMBER.fullmatch(value) or not math.isfinite(float(value)):
            raise InputError(f"line {line_number}: {key} must be a number with a decimal point, not {shown(value)}")
        return float(value)

    def unused(self) -> list[str]:
        """Those that are 0 change nothing."""
        return [key for _, key, value in self._left.values() if not (_NUMBER.fullmatch(value) and float(value) == 0)]


def model_from_conf(source: str, name: str, frequency: float | None, result_type: type[AnyModel]) -> AnyModel:
    settings = _Settings(source)
    if missing := [key for key in _ESSENTIAL if key not in settings]:
        raise InputError(f"is not a whole QuaDRiGa scenario: it lacks {', '.join(missing)}")
    frequency = frequency or _own_frequency(source, name)
    is_sighted = "KF_mu" in settings
    absent = [key for key in KEYS.values() if key not in settings and key not in CORRELATIONS.values()]
    values = {own: settings.number(key, _WHEN_ABSENT.get(key, 0.0)) for own, key in KEYS.items()}
    _add_frequency_terms(values, settings, frequency / 1e9)
    is_sighted = is_sighted and values["k_mean"] > _WEAKEST_DIRECT_RAY_DB
    values["clusters"] -= not is_sighted
    values |= _law(settings, name, frequency)
    listed = entries(is_sighted)
    _check_ranges(values, listed)
    state = gscm_from({entry.name: values[entry.name] for entry in listed}, is_sighted)

    needed = {KEYS.get(entry.name) for entry in listed}
    if taken := [f"{key} = {_WHEN_ABSENT.get(key, 0):g}" for key in absent if key in needed]:
        warn(f"{name}: lacks some values, which are taken to be {', '.join(taken)}")
    unused = _differing(settings, values["cluster_distance"]) + ["SF_mu"] * (values["sf_mean"] != 0) + settings.unused()
    if unused:
        warn(f"{name}: sets what this model does not have, which is left out: {', '.join(unused)}")
    return result_type(frequency, f"read from {name}", {LOS if is_sighted else NLOS: state})


def _own_frequency(source: str, name: str) -> float:
    if found := re.search(rf"^\s*{FREQUENCY_COMMENT}(.+)$", source, re.MULTILINE):
        return parse_frequency(found[1].strip(), "the carrier frequency in its comment")
    warn(
        f"{name}: gives no carrier, so it is read at {format_frequency(_USUAL_FREQUENCY)}: give a frequency for another"
    )
    return _USUAL_FREQUENCY


def _add_frequency_terms(values: dict[str, float], settings: _Settings, gigahertz: float) -> None:
    """A mean gains gamma·lg(omega + f / 1 GHz), and a deviation the same with delta."""
    for own, key in KEYS.items():
        if key.endswith("_mu"):
            prefix, deviation = key.removesuffix("_mu"), own.replace("mean", "deviation")
            offset = settings.number(f"{prefix}_omega")
            if offset + gigahertz <= 0:
                raise InputError(f"{prefix}_omega and the frequency in GHz must add up to more than 0")
            decades = math.log10(offset + gigahertz)
            values[own] += settings.number(f"{prefix}_gamma") * decades
            values[deviation] += settings.number(f"{prefix}_delta") * decades


def _law(settings: _Settings, name: str, frequency: float) -> dict[str, float]:
    law = settings.word("PL_model")
    if not law and ("PL_A" in settings or "PL_B" in settings):
        raise InputError("sets PL_A or PL_B, but not the law that they belong to: add PL_model = logdist")
    if not law:
        warn(f"{name}: has no PL_model, so the loss is that of free space")
        return {"loss_exponent": 2.0, "loss_at_1m_db": 20 * math.log10(4 * math.pi * frequency / SPEED_OF_LIGHT)}
    if law.lower() not in _LAWS:
        raise InputError(f"PL_model = {shown(law)} is not supported: write the loss as one of {', '.join(_LAWS)}")
    keys, part = _LAWS[law.lower()]
    if missing := [key for key in keys if key and key not in settings]:
        raise InputError(f"PL_model = {law} needs {' and '.join(missing)}")
    if part:
        warn(f"{name}: a model has one slope of loss, so of PL_model = {law} it keeps only {part}")
    slope, intercept, by_frequency = map(settings.number, keys)
    return {"loss_exponent": slope / 10, "loss_at_1m_db": intercept + by_frequency * math.log10(frequency / 1e9)}


def _check_ranges(values: dict[str, float], listed: list[Entry]) -> None:
    """So that the message has the file's own name for the value."""
    for entry in listed:
        if not entry.low <= values[entry.name] <= entry.high:
            raise InputError(
                f"{KEYS.get(entry.name, 'PL_model')} gives {entry.name} = {values[entry.name]:g}, "
                f"which must be from {entry.low:g} to {entry.high:g}"
            )


def _differing(settings: _Settings, cluster_distance: float) -> list[str]:
    """The keys that say something else than what this model always does."""
    fixed = {"NumSubPaths": RAYS, "XPR_lambda": cluster_distance}
    keys = [key for key, value in fixed.items() if settings.number(key, value) != value]
    return keys + ["SubpathMethod"] * (settings.word("SubpathMethod") not in ("", "legacy"))
