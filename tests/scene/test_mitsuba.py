import numpy as np
import pytest

import raytrace as rt
from raytrace.scene.scene import model_of
from tests.support.commands import run
from tests.support.scene_files import (
    SAVINGS,
    area,
    assert_same,
    made_of,
    normals,
    refusal,
    triangles_of,
    volume,
    with_warnings,
    written,
)

BRICK = '<bsdf type="twosided" id="mat-itu_brick"><bsdf type="diffuse"/></bsdf>'
REF = '<ref id="mat-itu_brick" name="bsdf"/>'
CITY = f"""<?xml version="1.0" encoding="utf-8"?>
<scene version="2.1.0">
  <default name="wall" value="0.25"/>
  <integrator type="path"/>
  {BRICK}
  <bsdf type="itu-radio-material" id="Außenwand">
    <string name="type" value="concrete"/><float name="thickness" value="$wall"/>
  </bsdf>
  <bsdf type="radio-material" id="mat-stone">
    <float name="relative_permittivity" value="4.85"/><float name="conductivity" value="0.9"/>
    <float name="scattering_coefficient" value="0.3"/><float name="xpd_coefficient" value="0.2"/>
  </bsdf>
  <shape type="obj" id="mesh-roof">
    <string name="filename" value="meshes/roof.obj"/>{REF}
    <transform name="to_world"><scale x="2"/><rotate z="1" angle="90"/><translate value="10, 0, 5"/></transform>
  </shape>
  <shape type="cube" id="block">
    <ref id="Außenwand"/><transform name="toWorld"><matrix value="-1 0 0 0  0 2 0 0  0 0 3 3  0 0 0 1"/></transform>
  </shape>
  <shape type="rectangle" id="slab"><ref id="mat-stone"/></shape>
</scene>
"""


@pytest.fixture
def load(tmp_path):
    written(tmp_path / "meshes" / "roof.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    return lambda text, **options: rt.load_scene(written(tmp_path / "city.xml", text), **options)


def test_thicknesses_transforms_and_itu_names_are_honoured(load):
    scene = load(CITY)
    rough = rt.Scattering(0.3, cross_polar=0.2)
    assert made_of(scene) == {
        "roof": rt.Material("brick", thickness=0.1),
        "block": rt.Material("Außenwand", like="concrete", thickness=0.25),
        "slab": rt.Material("stone", permittivity=4.85, conductivity=0.9, thickness=0.1, scattering=rough),
    }
    assert triangles_of(scene, "roof").tolist() == [[[10, 0, 5], [10, 2, 5], [9, 0, 5]]]
    assert volume(triangles_of(scene, "block")) == pytest.approx(48)
    assert normals(triangles_of(scene, "slab")).sum(axis=0).tolist() == [0, 0, 4]


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(load, saving):
    assert_same(load(SAVINGS[saving](CITY)), load(CITY))


def test_it_can_be_saved_as_a_scene_file(load, tmp_path):
    load(CITY).save(tmp_path / "city.toml")
    assert_same(rt.load_scene(tmp_path / "city.toml"), load(CITY))


def test_includes_instances_and_round_shapes(load, tmp_path):
    written(tmp_path / "materials.xml", f"<scene>{BRICK}</scene>")
    lifted = '<transform name="to_world"><translate z="{}"/></transform>'
    scene = load(
        '<scene><include filename="materials.xml"/>'
        + f'<shape type="shapegroup" id="g"><shape type="rectangle">{REF}</shape></shape>'
        + "".join(f'<shape type="instance"><ref id="g"/>{lifted.format(z)}</shape>' for z in (3, 6))
        + '<shape type="cylinder"><float name="radius" value="0.5"/><point name="p1" z="4"/>'
        + f"{REF}{lifted.format(1)}</shape>"
        + f'<shape type="sphere" id="ball"><float name="radius" value="2"/>{REF}</shape></scene>'
    )
    assert np.unique(triangles_of(scene, "mesh")[..., 2]).tolist() == [3, 6]
    assert model_of(scene).soup.cylinders.tolist() == [[0, 0, 1, 0, 0, 5, 0.5]]
    assert area(triangles_of(scene, "ball")) == pytest.approx(16 * np.pi, rel=0.01)


def test_instances_that_multiply_are_refused_before_any_is_built(load):
    def group(n, inner):
        return f'<shape type="shapegroup" id="g{n}">{inner}</shape>'

    instance = '<shape type="instance"><ref id="g{}"/></shape>'.format
    groups = [group(0, '<shape type="unknown"/>'), *(group(n + 1, instance(n) * 10) for n in range(9))]
    assert "limit of 500,000" in refusal(load, f"<scene>{''.join(groups)}{instance(9)}</scene>")
    assert "holds itself" in refusal(load, f"<scene>{group(0, instance(0))}{instance(0)}</scene>")


def test_shapes_with_no_radio_material_are_reported_unless_given_one(load):
    text = '<scene><shape type="cube"><bsdf type="diffuse"/></shape><shape type="cube"/></scene>'
    scene, said = with_warnings(load, text)
    assert scene.materials == (rt.Material("concrete"),) and len(said) == 1 and "no radio material" in said[0]
    assert load(text, material="metal").materials == (rt.Material("metal"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE scene [<!ENTITY a "cube">]><scene><shape type="&a;"/></scene>', "entities are not expanded"),
        ('<!DOCTYPE scene SYSTEM "scene.dtd"><scene/>', "no DTD is fetched"),
        (CITY.replace("meshes/roof.obj", "file:///roof.obj"), "nothing is fetched"),
        ('<scene><include filename="file:///more.xml"/></scene>', "nothing is fetched"),
        ('<scene><include filename="city.xml"/></scene>', "circle"),
        (CITY.replace("roof.obj", "gone.obj"), "shape 'mesh-roof' (line 13)"),
        (CITY.replace("0.25", "-0.25"), "thickness"),
        (CITY.replace('x="2"', 'x="nan"'), "finite"),
        (CITY.replace("itu_brick", "itu_brik"), "did you mean 'brick'"),
        (CITY[:-30], "cut off"),
        ("<svg/>", "not a Mitsuba scene"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(load, text, cause):
    message = refusal(load, text)
    assert "city.xml" in message and cause in message


FOAM = CITY.replace("mat-itu_brick", "mat-itu_foam")


@pytest.mark.parametrize("key", ["foam", "Foam", "itu_foam", "mat-itu_foam"])
def test_the_user_says_what_an_unknown_material_is(load, key):
    foam = rt.Material("foam", permittivity=1.1, thickness=0.05)
    assert made_of(load(FOAM, materials={key: foam}))["roof"] == foam


def test_a_library_name_keeps_the_files_thickness(load):
    materials = made_of(load(FOAM, materials={"foam": "wood", "concrete": "marble"}))
    assert materials["roof"] == rt.Material("wood", thickness=0.1)
    assert materials["block"] == rt.Material("marble", thickness=0.25)


def test_a_missing_or_misspelt_name_is_explained(load):
    assert "--materials foam=NAME" in refusal(load, FOAM)
    assert "no material 'faom': did you mean 'foam'" in refusal(load, FOAM, materials={"faom": "wood"})
    assert "must map" in refusal(load, FOAM, materials=["wood"])


def test_materials_by_name_in_a_scene_file_and_as_a_flag(load, tmp_path):
    foam = rt.Material("wood", permittivity=1.1, thickness=0.05)
    expected = load(FOAM, materials={"foam": foam})
    entries = "[materials.wood]\npermittivity = 1.1\nthickness = 0.05\n"
    entries += "[[mesh]]\nfile = 'city.xml'\nmaterials = { foam = 'wood' }\n"
    assert_same(rt.load_scene(written(tmp_path / "site.toml", entries)), expected)
    status, out, _ = run("check", tmp_path / "city.xml", "--materials", "foam=chipboard,stone=marble")
    assert status == 0 and "chipboard" in out and "marble" in out


def test_what_is_misspelt_or_assumed_is_said(load, caplog):
    text = CITY.replace('"thickness"', '"thicknes"').replace("<integrator", "<shapes")
    with caplog.at_level("INFO", "raytrace"):
        said = with_warnings(load, text)[1]
    assert len(said) == 2 and "did you mean 'thickness'" in said[0] and "line 4: <shapes> is not known" in said[1]
    assert "no thickness: Außenwand, brick, stone" in caplog.text
