"""What a surface is made of: the user's description, and the table that compiled code reads."""

import math
import numbers
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from materials.library import LIBRARY, PERFECT_CONDUCTIVITY, complex_permittivity, constants, outside_bands
from materials.table import LOBES, MEDIUM, MOST_LAYERS
from raytrace.errors import InputError, InputWarning, suggestion

MOST_EXPONENT = 1000
# A sheet of conductance σ·d passes at most 2/(377·σ·d) of the field, at any frequency: here −100 dB.
_OPAQUE_CONDUCTANCE = 530.0
_ALIASES = {"vacuum": "air", "perfect_conductor": "pec"}


@dataclass(frozen=True, init=False, repr=False)
class Scattering:
    """How rough a surface is.

    `coefficient` is S: the share S² of the reflected power is scattered. `lobe` is "lambertian", "directive",
    "backscatter" or "reciprocal"; left out, it is directive if an exponent is given and else Lambertian. A larger
    `exponent` (default 4) narrows the lobe. The backscatter lobe weights its forward part by `forward_share` (default
    0.5) and has a second part of `back_exponent` (default `exponent`) towards the source. `cross_polar` is the share of
    the scattered power that changes polarisation.
    """

    coefficient: float
    lobe: str
    exponent: float | None
    back_exponent: float | None
    forward_share: float | None
    cross_polar: float

    def __init__(
        self,
        coefficient: float,
        lobe: str | None = None,
        exponent: float | None = None,
        *,
        back_exponent: float | None = None,
        forward_share: float | None = None,
        cross_polar: float = 0.0,
    ) -> None:
        if lobe is None:
            lobe = "lambertian" if exponent is None else "directive"
        word = str(lobe).strip().lower()
        if word not in LOBES:
            raise InputError(f"unknown scattering lobe {lobe!r}: {suggestion(word, LOBES)}")
        exponent = _number("exponent", 4 if exponent is None else exponent, 1, MOST_EXPONENT)
        if word == "backscatter":
            back_exponent = _number(
                "back_exponent", exponent if back_exponent is None else back_exponent, 1, MOST_EXPONENT
            )
            forward_share = _number("forward_share", 0.5 if forward_share is None else forward_share, 0, 1)
        elif back_exponent is not None or forward_share is not None:
            raise InputError(f"back_exponent and forward_share belong to the backscatter lobe, not the {word} one")
        vars(self).update(
            coefficient=_number("scattering coefficient", coefficient, 0, 1),
            lobe=word,
            exponent=None if word == "lambertian" else exponent,
            back_exponent=back_exponent,
            forward_share=forward_share,
            cross_polar=_number("cross_polar", cross_polar, 0, 1),
        )

    def __repr__(self) -> str:
        return f"Scattering({', '.join(f'{key}={value!r}' for key, value in _given(self).items())})"


@dataclass(frozen=True, init=False, repr=False)
class Material:
    """A named material, made in one of three ways.

    `like` names a library material, and is `name` itself if nothing else is given. `permittivity` (relative) and
    `conductivity` (S/m) are constants of your own. Either is an opaque half-space, or a slab if it has a `thickness`
    in metres. `layers` is a stack of (material, thickness), listed from the front.
    """

    name: str
    like: str | None
    permittivity: float | None
    conductivity: float | None
    thickness: float | None
    layers: "tuple[tuple[Material, float], ...] | None"
    scattering: Scattering | None

    def __init__(
        self,
        name: str,
        *,
        like: "str | Material | None" = None,
        permittivity: float | None = None,
        conductivity: float | None = None,
        thickness: float | None = None,
        layers: "Iterable[tuple[str | Material, float]] | None" = None,
        scattering: Scattering | Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a material's name must be some text, not {name!r}")
        has_constants = permittivity is not None or conductivity is not None
        if like is None and layers is None and not has_constants:
            like = find_material(name)
        with _naming(name):
            if (like is not None) + has_constants + (layers is not None) > 1:
                raise InputError("give only one of: like; permittivity and conductivity; layers")
            if like is not None:
                model = find_material(like)
                like, permittivity, conductivity, layers = (
                    model.like,
                    model.permittivity,
                    model.conductivity,
                    model.layers,
                )
                thickness = model.thickness if thickness is None else thickness
                scattering = model.scattering if scattering is None else scattering
            elif has_constants:
                if permittivity is None:
                    raise InputError("conductivity needs a permittivity beside it")
                permittivity = _number("permittivity", permittivity, 1, 1e9)
                conductivity = _number("conductivity", 0 if conductivity is None else conductivity, 0, 1e30)
            if layers is not None and thickness is not None:
                raise InputError("layers have their own thicknesses, so leave out thickness")
            vars(self).update(
                name=name,
                like=like,
                permittivity=permittivity,
                conductivity=conductivity,
                thickness=None if thickness is None else _thickness(thickness),
                layers=None if layers is None else _layers(layers),
                scattering=_scattering(scattering),
            )

    def __repr__(self) -> str:
        given = (f", {key}={value!r}" for key, value in _given(self).items() if key != "name")
        return f"Material({self.name!r}{''.join(given)})"

    @property
    def penetrable(self) -> bool:
        """Whether rays pass through. They do not pass a half-space or a metal sheet."""
        return all(
            thickness < math.inf and layer._steady_conductivity() * thickness < _OPAQUE_CONDUCTANCE
            for layer, thickness in self._stack()
        )

    def _steady_conductivity(self) -> float:
        if self.like == "pec":
            return PERFECT_CONDUCTIVITY
        return LIBRARY["metal"][0].c if self.like == "metal" else self.conductivity or 0.0

    def _stack(self) -> "tuple[tuple[Material, float], ...]":
        return self.layers or ((self, self.thickness or math.inf),)

    def _constants(self, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ε′ and σ at each frequency, for a material that has no layers."""
        if self.like is not None:
            return constants(self.like, frequencies)
        return np.full(frequencies.shape, self.permittivity), np.full(frequencies.shape, self.conductivity)

    def _as_table(self) -> dict[str, Any]:
        """The entry of a scene file. A layer that is not of the library is written in place, with its name."""
        table = _given(self)
        del table["name"]
        if self.layers:
            table["layers"] = [[m.like if m.like == m.name else _given(m), thickness] for m, thickness in self.layers]
        if self.scattering:
            table["scattering"] = _given(self.scattering)
        return table

    @classmethod
    def _from_table(cls, name: str, table: Any, known: "Mapping[str, Material] | None" = None) -> "Material":
        """Read a scene file's entry, in which `like` and `layers` may name the `known` materials too."""

        def resolve(entry: Any) -> Any:
            if isinstance(entry, Mapping):
                return cls._from_table(entry.get("name", name), {k: v for k, v in entry.items() if k != "name"})
            return (known or {}).get(entry, entry) if isinstance(entry, str) else entry

        with _naming(name):
            entries = _known_keys(table, [field.name for field in fields(cls)[1:]])
        if "like" in entries:
            entries["like"] = resolve(entries["like"])
        if isinstance(entries.get("layers"), list | tuple):
            entries["layers"] = [(resolve(pair[0]), pair[1]) if _is_pair(pair) else pair for pair in entries["layers"]]
        return cls(name, **entries)


def library_name(name: str) -> str | None:
    """The library's spelling of a name such as "Concrete", "ceiling board" or "mat-itu_glass", if it has one."""
    word = _plain(name)
    return word if word in LIBRARY else None


def find_material(material: "str | Material") -> Material:
    """The material itself, or the library's material of that name."""
    if isinstance(material, Material):
        return material
    if not isinstance(material, str):
        raise InputError(f"a material must be a name or an rt.Material, not {material!r}")
    name = library_name(material)
    if name is None:
        raise InputError(f"unknown material {material!r}: {suggestion(_plain(material), LIBRARY)}")
    found = object.__new__(Material)
    vars(found).update({field.name: None for field in fields(Material)}, name=name, like=name)
    return found


def material_table(materials: Sequence[Material], frequencies: ArrayLike) -> np.ndarray:
    """MEDIUM records, as (frequency, material)."""
    hertz = np.atleast_1d(np.asarray(frequencies, float))
    table = np.zeros((len(hertz), len(materials)), MEDIUM)
    for column, material in zip(table.T, materials, strict=True):
        for index, (layer, thickness) in enumerate(material._stack()):
            column["permittivity"][:, index] = complex_permittivity(*layer._constants(hertz), hertz)
            column["thickness"][:, index] = thickness
        column["layer_count"] = len(material._stack())
        column["penetrable"] = material.penetrable
        rough = material.scattering or Scattering(0)
        column["roughness"] = rough.coefficient
        column["specular"] = math.sqrt(1 - rough.coefficient**2)
        column["lobe"] = LOBES.index(rough.lobe)
        for key in ("exponent", "back_exponent", "forward_share", "cross_polar"):
            column[key] = getattr(rough, key) or 0
    return table


def warn_outside_bands(materials: Iterable[Material], frequencies: ArrayLike) -> None:
    """One warning that names every library material whose constants have to be extrapolated."""
    hertz = np.atleast_1d(np.asarray(frequencies, float))
    used = sorted({layer.like for material in materials for layer, _ in material._stack() if layer.like})
    outside = {name: mask for name in used if (mask := outside_bands(name, hertz)).any()}
    if not outside:
        return
    strays = hertz[np.any(list(outside.values()), axis=0)] / 1e9
    where = f"{strays.min():g}" if strays.min() == strays.max() else f"{strays.min():g} to {strays.max():g}"
    listed = "; ".join(
        f"{name} ({', '.join(f'{band.lowest_ghz:g}-{band.highest_ghz:g}' for band in sorted(LIBRARY[name]))} GHz)"
        for name in outside
    )
    message = f"{where} GHz is outside the ITU-R P.2040 bands of {listed}, so the nearest band is extrapolated"
    warnings.warn(message, InputWarning, stacklevel=3)


def _plain(name: str) -> str:
    word = re.sub(r"[\s_-]+", "_", name.strip().lower()).removeprefix("mat_").removeprefix("itu_")
    return _ALIASES.get(word, word)


def _given(value: Material | Scattering) -> dict[str, Any]:
    return {key: entry for key, entry in vars(value).items() if entry is not None}


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"material {name!r}: {error}") from None


def _number(what: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= value <= most:  # type: ignore[operator]
        raise InputError(f"{what} must be a real number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def _thickness(value: Any) -> float:
    return _number("thickness in metres", value, 1e-10, 1000)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def _layers(layers: Any) -> tuple[tuple[Material, float], ...]:
    pairs = list(layers) if isinstance(layers, Iterable) else []
    if not pairs or not all(map(_is_pair, pairs)):
        raise InputError('layers must be pairs of a material and a thickness, as in [["glass", 0.004], ["air", 0.012]]')
    if len(pairs) > MOST_LAYERS:
        raise InputError(f"{len(pairs)} layers are more than the limit of {MOST_LAYERS}: merge the thinnest ones")
    stack = []
    for entry, thickness in pairs:
        layer = find_material(entry)
        if layer.layers:
            raise InputError(f"the layer {layer.name!r} has layers of its own: list them in its place")
        bare = Material(layer.name, like=layer.like, permittivity=layer.permittivity, conductivity=layer.conductivity)
        stack.append((bare, _thickness(thickness)))
    return tuple(stack)


def _known_keys(table: Any, keys: Sequence[str]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of {', '.join(keys)}, not {table!r}")
    for key in table:
        if key not in keys:
            raise InputError(f"unknown key {key!r}: {suggestion(str(key), keys)}")
    return dict(table)


def _scattering(value: Any) -> Scattering | None:
    if value is None or isinstance(value, Scattering):
        return value
    if not isinstance(value, Mapping):
        raise InputError(
            f"scattering must be an rt.Scattering or a table such as {{ coefficient = 0.4 }}, not {value!r}"
        )
    entries = _known_keys(value, [field.name for field in fields(Scattering)])
    if "coefficient" not in entries:
        raise InputError("scattering needs a coefficient")
    return Scattering(**entries)
