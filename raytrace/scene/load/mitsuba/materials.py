"""Sionna's radio materials, as a Mitsuba file writes them."""

import re

from raytrace.base.errors import InputError, suggestion
from raytrace.base.warn import warn
from raytrace.media.material import Material, find_material, library_name
from raytrace.media.scattering import Scattering
from raytrace.scene.load.mitsuba.properties import attribute, properties, scalar
from raytrace.scene.load.mitsuba.xml import Node
from raytrace.scene.meshes.material_keys import short_name
from raytrace.scene.part import MaterialLike

# Sionna's, for a material that states none.
DEFAULT_THICKNESS = 0.1

_PROPERTIES = {
    *("type", "color", "thickness", "relative_permittivity", "conductivity", "scattering_coefficient"),
    *("xpd_coefficient", "scattering_pattern", "alpha_r", "alpha_i", "lambda_"),
}
_LOBES = {"backscattering": "backscatter"}


def has_thickness(bsdf: Node) -> bool:
    return "thickness" in _nested_properties(bsdf)


def names_of(bsdf: Node) -> list[str]:
    """Those by which a user may call it: its own, and the ITU material that it claims to be."""
    given = _nested_properties(bsdf)
    own = bsdf.attributes.get("id") or bsdf.attributes.get("name", "")
    return [own.strip(), *([given["type"].attributes.get("value", "").strip()] if "type" in given else [])]


def replaced_material(bsdf: Node, material: MaterialLike) -> MaterialLike:
    """A name of the library takes the file's thickness and scattering, as it would if the file had that name."""
    if not isinstance(material, str) or not (name := library_name(material)):
        return material
    given = _nested_properties(bsdf)
    return Material(name, thickness=scalar(given, "thickness", DEFAULT_THICKNESS), scattering=_scattering(given))


def radio_material(bsdf: Node) -> Material | None:
    """None for a material that says only how it looks."""
    kind = bsdf.attributes.get("type", "").strip()
    name = (bsdf.attributes.get("id") or bsdf.attributes.get("name", "")).strip().removeprefix("mat-")
    given = _nested_properties(bsdf)
    stem = re.sub(r"\.\d+$", "", name)  # Blender numbers its copies
    thickness, scattering = scalar(given, "thickness", DEFAULT_THICKNESS), _scattering(given)
    is_itu = kind == "itu-radio-material" or re.match("itu[_-]", stem, re.IGNORECASE)
    if kind.endswith("radio-material") and (unknown := sorted(given.keys() - _PROPERTIES)):
        hint = suggestion(unknown[0], _PROPERTIES)
        warn(f"the material {name!r} has a property {unknown[0]!r}, which is not used: {hint}")
    if "relative_permittivity" in given or (kind == "radio-material" and not is_itu):
        return Material(
            name or "material",
            permittivity=scalar(given, "relative_permittivity", 1.0),
            conductivity=scalar(given, "conductivity", 0.0),
            thickness=thickness,
            scattering=scattering,
        )
    if not is_itu and not library_name(stem):
        return None
    if "type" not in given and not stem:
        raise InputError('an itu-radio-material needs <string name="type" value="..."/>')
    like = _library_material(attribute(given["type"], "value") if "type" in given else stem)
    name = like.name if not name or library_name(name) == like.name else name
    return Material(name, like=like, thickness=thickness, scattering=scattering)


def _library_material(name: str) -> Material:
    try:
        return find_material(name)
    except InputError as error:
        key = short_name(name)
        advice = f'say what it is with materials={{"{key}": ...}} or --materials {key}=NAME'
        raise InputError(f"{error}; or {advice}") from None


def _nested_properties(bsdf: Node) -> dict[str, Node]:
    """Blender wraps its materials in a two-sided one."""
    inner = [_nested_properties(child) for child in bsdf.children if child.tag == "bsdf"]
    return (inner[0] if inner else {}) | properties(bsdf)


def _scattering(given: dict[str, Node]) -> Scattering | None:
    coefficient = scalar(given, "scattering_coefficient", 0.0)
    if not coefficient:
        return None
    lobe = attribute(given["scattering_pattern"], "value").lower() if "scattering_pattern" in given else "lambertian"
    lobe = _LOBES.get(lobe, lobe)
    backwards = lobe == "backscatter"
    return Scattering(
        coefficient,
        lobe,
        scalar(given, "alpha_r", 1.0),
        back_exponent=scalar(given, "alpha_i", 1.0) if backwards else None,
        forward_share=scalar(given, "lambda_", 1.0) if backwards else None,
        cross_polar=scalar(given, "xpd_coefficient", 0.0),
    )
