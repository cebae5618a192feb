"""`raytrace check`: what a scene holds, and what looks wrong in it."""

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import raytrace as rt
from raytrace.base.units import format_frequency
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import Frequency, RadioOptions, SceneOptions


@grouped
def check(source: SceneOptions, radios: RadioOptions, frequency: Frequency = None) -> None:
    """Show a scene's extent, counts and materials, and anything suspect."""
    from raytrace.media.table import warn_outside_bands
    from raytrace.scene.lint import lint_scene
    from raytrace.scene.scene import with_settings

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rt.InputWarning)
        scene = source.load()
        scene = with_settings(
            scene,
            transmitters=radios.transmitters(scene) if radios.tx else scene.transmitters,
            receivers=radios.receivers(scene) if radios.rx else scene.receivers,
            frequency=frequency or scene.frequency,
        )
        if scene.frequency:
            warn_outside_bands(scene.materials, scene.frequency)
    print(source.scene)
    for title, fact in _facts(scene):
        print(f"  {title:<11}{fact}")
    if scene.materials:
        _print_materials(scene)
    found = [str(each.message) for each in caught] + lint_scene(scene, scene.transmitters + scene.receivers)
    print("\nWorth a look:" if found else "\nNothing looks suspect.")
    for line in found:
        print(f"  - {line}")


def _facts(scene: "rt.Scene") -> Iterator[tuple[str, str]]:
    from raytrace.base.errors import counted
    from raytrace.scene.parts.kinds import kind_of
    from raytrace.scene.scene import model_of

    def metres(value: float) -> str:
        return f"{round(value, 3) + 0:.12g}"

    low, high = scene.bounds
    yield "extent", f"{' × '.join(map(metres, high - low))} m"
    yield "", ", ".join(f"{axis} {metres(a)} to {metres(b)}" for axis, a, b in zip("xyz", low, high, strict=True))
    if scene.georeference:
        longitude, latitude = scene.to_lonlat(scene.bounds.mean(axis=0))
        yield "centre", f"{abs(longitude):.6f}{'EW'[int(longitude < 0)]},{abs(latitude):.6f}{'NS'[int(latitude < 0)]}"
        yield "system", scene.georeference
    kinds = Counter(kind_of(part).name for part in scene.parts)
    del kinds["buildings"], kinds["foliage"]
    model = model_of(scene)
    kinds["building"] = model.site.building_count
    yield "parts", ", ".join(counted(count, kind.replace("_", " ")) for kind, count in kinds.items() if count) or "none"
    if model.stands:
        yield "foliage", f"{counted(len(model.stands), 'stand')} of trees"
    if scene.blockers:
        yield "blockers", f"{len(scene.blockers):,}"
    if moving := sum(any(getattr(part, "velocity", ())) for part in scene.parts):
        yield "moving", counted(moving, "part")
    yield "triangles", f"{int((~model.soup.endless[model.soup.triangle_surface]).sum()):,}"
    if terrain := model.site.terrain:
        spacing = " × ".join(f"{each:.3g}" for each in terrain.spacing())
        yield "terrain", f"{len(terrain.u):,} × {len(terrain.v):,} heights, {spacing} m apart"
    if model.ground:
        yield "ground", f"{model.ground.name}, endless, at z = 0"
    yield "radios", f"{counted(len(scene.transmitters), 'transmitter')}, {counted(len(scene.receivers), 'receiver')}"
    if scene.frequency:
        yield "frequency", format_frequency(scene.frequency)
    if scene.limits:
        yield "limits", ", ".join(f"{key} = {str(value).lower()}" for key, value in scene.limits.items())


def _print_materials(scene: "rt.Scene") -> None:
    import numpy as np

    from raytrace.cli.common.printing import print_table
    from raytrace.scene.meshes.triangulation import area_vectors
    from raytrace.scene.scene import model_of

    model = model_of(scene)
    soup, count = model.soup, len(scene.materials)
    areas = np.linalg.norm(area_vectors(soup.triangles), axis=1)
    areas[soup.endless[soup.triangle_surface]] = np.inf
    lengths, radii = np.linalg.norm(soup.cylinders[:, 3:6] - soup.cylinders[:, :3], axis=1), soup.cylinders[:, 6]
    owners = model.surface_material[np.r_[soup.triangle_surface, soup.cylinder_surface]]
    totals = np.bincount(owners, np.r_[areas, 2 * np.pi * radii * (lengths + radii)], count)
    if terrain := model.site.terrain:
        of_terrain = terrain.areas()
        totals = totals + np.bincount(model.surface_material[: len(of_terrain)], of_terrain, count)
    columns: dict[str, Any] = {
        "material": [material.name for material in scene.materials],
        "area (m²)": totals,
        "rays": ["pass" if material.penetrable else "stop" for material in scene.materials],
        "scattering": map(_roughness, scene.materials),
        "made of": map(_recipe, scene.materials),
    }
    print_table(columns, ["", ",.1f", "", "", ""])


def _roughness(material: "rt.Material") -> str:
    if not (rough := material.scattering):
        return "smooth"
    return f"{rough.coefficient:g} {rough.lobe}" + (", of the incident field" if rough.reference == "incident" else "")


def _recipe(material: "rt.Material") -> str:
    from raytrace.media.material import layers_of

    return " + ".join(
        (layer.like or f"ε′ {layer.permittivity:g}, σ {layer.conductivity:g} S/m")
        + (f" {thickness * 1000:g} mm" if thickness < float("inf") else "")
        for layer, thickness in layers_of(material)
    )
