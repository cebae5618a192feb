"""`raytrace model`: a stochastic channel model from paths."""

import re
from pathlib import Path
from typing import Annotated

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.cli.common.option_groups import grouped
from raytrace.cli.common.options import (
    Frequency,
    LimitOptions,
    RadioOptions,
    SceneOptions,
    frequency_of,
    output_option,
    positions_of,
)
from raytrace.cli.common.printing import print_table, print_written
from raytrace.files.extensions import PICTURES

_MODEL_FILES = (".toml", ".conf")


@grouped
def model(
    source: SceneOptions,
    radios: RadioOptions,
    *,
    kind: Annotated[str | None, typer.Option(metavar="NAME", help="gscm or saleh-valenzuela. Default: gscm.")] = None,
    frequency: Frequency = None,
    out: Annotated[list[Path] | None, output_option(*_MODEL_FILES, *PICTURES)] = None,
    limits: LimitOptions,
) -> None:
    """Fit a stochastic channel model to many links, and set its draws beside them.

    In place of SCENE, give stored paths (.npz) to fit those. Give a model (.toml, QuaDRiGa's .conf, or a name such as
    oulu_lobby_los) to print it or to convert it.
    """
    from raytrace.base.checks import choice
    from raytrace.base.units import format_frequency
    from raytrace.stochastic.data import GSCM, KINDS

    chosen, files = choice(kind or GSCM, "--kind", KINDS), out or []
    pictures = [path for path in files if path.suffix.lower() in PICTURES]
    if chosen != GSCM and any(path.suffix.lower() == ".conf" for path in files):
        raise InputError("QuaDRiGa's .conf files hold a GSCM: write a Saleh-Valenzuela model as .toml")
    is_traced = bool(radios.tx or radios.rx or limits.given() or source != SceneOptions(source.scene))
    if _is_model(source.scene):
        if is_traced or kind or pictures:
            raise InputError(f"{source.scene}: is a model already: it takes --frequency, and --out as .toml or .conf")
        paths, found = None, rt.load_channel_model(source.scene, frequency=frequency)
    else:
        if not source.scene.lower().endswith(".npz"):
            scene = source.load()
            ends = positions_of(radios.transmitters(scene)), positions_of(radios.receivers(scene))
            paths = rt.trace(scene, *ends, frequency_of(scene, frequency), progress=True, **limits.given())
        elif is_traced or frequency:
            raise InputError(f"{source.scene}: is traced already, so it takes only --kind and --out")
        else:
            paths = rt.load_paths(source.scene)
        found = rt.fit_channel_model(paths, chosen)
    for path in files:
        if path not in pictures:
            found.save(path)
    medians = None if paths is None else _compare(found, paths, pictures)
    print(f"{found.kind} at {format_frequency(found.frequency)}{found.source and ', '}{found.source}")
    print("", found.parameters, sep="\n")
    if medians:
        print_table(medians, ["", ".1f", ".1f"])
    print_written(
        out, "Add --out model.toml to keep the model" + (", or --out model.png to draw it." if medians else ".")
    )


def _is_model(source: str) -> bool:
    """A scene is a .toml file too, so its text must tell."""
    from raytrace.files.text import read_text

    if source.lower().endswith(".toml"):
        return bool(re.search(r"^[ \t]*channel_model[ \t]*=", read_text(source), re.MULTILINE))
    return source.lower().endswith(".conf") or (source.startswith("oulu") and not Path(source).suffix)


def _compare(found: "rt.ChannelModel", paths: "rt.Paths", pictures: list[Path]) -> dict[str, list]:
    """Draw the pictures, and give the table of medians."""
    import numpy as np

    from raytrace.stochastic.comparison import compared

    figures = compared(found, paths, seed=0)
    for path in pictures:
        from raytrace.plots.channel_model import draw_comparison

        draw_comparison(path, figures)
    return {
        "median over the links": [each.label for each in figures],
        "given": [np.median(each.given) if len(each.given) else np.nan for each in figures],
        "drawn": [np.median(each.drawn) if len(each.drawn) else np.nan for each in figures],
    }
