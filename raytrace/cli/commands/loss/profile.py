"""`raytrace loss profile`: the loss over free space behind any obstacles or terrain."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.cli.commands.loss.options import StudyOptions, at_frequency, metres_option
from raytrace.cli.common.option_groups import grouped

if TYPE_CHECKING:
    from raytrace.cli.common.sweeps import Sweep

_GROUND = "medium_dry_ground"
_HEIGHTS = {"source": "10", "receiver": "1.5"}


def _parts(sweep: "Sweep", text: str, flag: str, name: str, fields: tuple[str, ...]) -> list[Any]:
    parts = text.strip("()[] ").split(",")
    if len(parts) != len(fields):
        raise InputError(f"{flag} {text}: write {','.join(fields).upper()}, with points for decimals")
    return [sweep.take(part, flag, f"{name}_{field}") for part, field in zip(parts, fields, strict=True)]


def _end(sweep: "Sweep", name: str, place: str | None, height: str | None, ground: Any) -> Any:
    """The source or the receiver: X,Z, or else a height above the ground at X, or at the file's end."""
    import numpy as np

    from raytrace.studies.skyline import height_at

    if place and "," in place:
        if height is not None:
            raise InputError(f"--{name} {place} has a height already: with --{name}-height, give X alone")
        x, z = _parts(sweep, place, f"--{name}", name, ("x", "z"))
    elif ground is None:
        raise InputError(f"give --{name} X,Z: there is no file of terrain to stand it on")
    else:
        own = ground["front_x"][0] if name == "source" else ground["back_x"][-1]
        x = sweep.take(place, f"--{name}", f"{name}_x") if place else own
        z = np.reshape([height_at(ground, each) for each in x.flat], x.shape)
        for beyond in x[np.isinf(z)][:1]:
            raise InputError(f"--{name} {beyond:g} is beyond the ends of the terrain: give X,Z")
        z = z + sweep.take(height or _HEIGHTS[name], f"--{name}-height", f"{name}_height")
    return np.stack(np.broadcast_arrays(x, z), axis=-1)


def _obstacles_in(file: Path, edges: bool, ground: str, material: str | None) -> tuple[list[Any], Any]:
    """What stands on the file's terrain, and that terrain, which is None in a file of knife edges alone."""
    from raytrace.studies.obstacles import MOST_POINTS
    from raytrace.studies.profile_file import read_profile

    points, tops = read_profile(file, MOST_POINTS)
    if edges and tops is None:
        return [rt.KnifeEdge(place, top, material or "pec") for place, top in points], None
    if points[0, 0] == points[-1, 0]:
        raise InputError(f"{file}: terrain needs points at two distances or more; for knife edges, add --edges")
    terrain = rt.Outline(points, ground)
    if tops is None:
        return [], terrain
    if edges:
        return [rt.KnifeEdge(place, top, material or "pec") for place, top in tops[tops[:, 1] > points[:, 1]]], terrain
    return [rt.Outline(tops, material or ground)], terrain


def _pieces(obstacles: list[Any]) -> Any:
    """Their skyline, at the last value of each sweep."""
    import numpy as np

    from raytrace.studies.obstacles import dimensions_of
    from raytrace.studies.skyline import pieces_of, skyline

    numbers = ({name: np.ravel(value)[-1] for name, value in dimensions_of(each).items()} for each in obstacles)
    return skyline([row for pair in zip(obstacles, numbers, strict=True) for row in pieces_of(*pair, 0)])


def _warn_if_buried(obstacle: Any, flag: str, terrain: Any) -> None:
    import numpy as np

    from raytrace.studies.skyline import height_at

    x, top, width = np.broadcast_arrays(obstacle.x, obstacle.top, getattr(obstacle, "width", 0.0))
    for front, level, back in zip(x.flat, top.flat, (x + width).flat, strict=True):
        joints = terrain["back_z"][(front < terrain["back_x"]) & (terrain["back_x"] < back)]
        lowest = min(height_at(terrain, front), height_at(terrain, back), *joints)
        if level < lowest:
            warn(f"{flag} lies below the terrain, which is at {lowest:g} m there: TOP is a z, not a height above it")
            return


def _drawing(obstacles: list[Any], terrain: Any, sources: Any, receivers: Any, earth_factor: float) -> tuple[Any, ...]:
    """The skyline, the ends and the terrain, on the bulge of all that they span."""
    import numpy as np

    from raytrace.base.earth import curvature_of
    from raytrace.studies.bulge import bent, bulge

    pieces, ends = _pieces(obstacles), [np.array(each).reshape(-1, 2) for each in (sources, receivers)]
    if curvature := curvature_of(earth_factor):
        x = np.r_[pieces["front_x"], pieces["back_x"], ends[0][:, 0], ends[1][:, 0]]
        pieces = bent(pieces, x.min(), x.max(), curvature, wavelength=0.0)
        if terrain is not None:
            terrain = bent(terrain, x.min(), x.max(), curvature, wavelength=0.0)
        for each in ends:
            each[:, 1] += bulge(each[:, 0], x.min(), x.max(), curvature)
    return pieces, ends[0], ends[1], terrain


def _shapes(flag: str, fields: str, what: str) -> Any:
    return typer.Option(flag, metavar=fields, help=f"{what}. Repeatable.")


@grouped
def profile(
    options: StudyOptions,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Terrain or a skyline: a table of distance and height.")
    ] = None,
    knife: Annotated[list[str] | None, _shapes("--knife", "X,TOP", "A knife edge")] = None,
    plateau: Annotated[list[str] | None, _shapes("--plateau", "X,TOP,WIDTH", "A block with its front at X")] = None,
    round_top: Annotated[
        list[str] | None, _shapes("--round", "X,TOP,RADIUS", "A round top with its crest at X")
    ] = None,
    source: Annotated[str | None, typer.Option(metavar="X[,Z]", help="Default: at the file's first point.")] = None,
    receiver: Annotated[str | None, typer.Option(metavar="X[,Z]", help="Default: at the file's last point.")] = None,
    source_height: Annotated[str | None, metres_option("Above the file's terrain, in place of Z. Default: 10.")] = None,
    receiver_height: Annotated[
        str | None, metres_option("Above the file's terrain, in place of Z. Default: 1.5.")
    ] = None,
    ground: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The terrain's material. Default: {_GROUND}.")
    ] = None,
    edges: Annotated[bool, typer.Option("--edges", help="The file lists knife edges, not terrain.")] = False,
    earth_factor: Annotated[
        str | None, typer.Option(metavar="K", help="Bend the profile for an earth of K radii, such as 4/3.")
    ] = None,
) -> None:
    """The loss behind any obstacles or terrain.

    To sweep any number, give a range FROM:TO or FROM:TO:POINTS, as in --receiver 120,1.5:20.
    """
    from raytrace.base.earth import checked_earth_factor
    from raytrace.cli.common.sweeps import Study, Sweep, report
    from raytrace.studies.profile import METHODS

    factor = math.inf if earth_factor is None else checked_earth_factor(earth_factor, "--earth-factor")
    sweep, material, has_shapes = Sweep(), options.material or "pec", bool(knife or plateau or round_top)
    obstacles: list[Any] = []
    outline = None
    if file is not None:
        # With no other obstacle and no --ground, --material can only mean the terrain.
        soil = ground or (None if has_shapes or edges else options.material) or _GROUND
        obstacles, outline = _obstacles_in(file, edges, soil, options.material)
        if ground and options.material and not (obstacles or has_shapes):
            warn(f"--material {options.material} is not used: there is nothing but the terrain, of {ground}")
    elif edges:
        raise InputError("--edges says how to read a file, and none is given")
    if ground and outline is None:
        warn(f"--ground {ground} is not used: there is no file of terrain")
    terrain = None if outline is None else _pieces([outline])
    obstacles += [] if outline is None else [outline]  # of two tops that coincide, the later shows
    for name, kind, texts, fields in (
        ("knife", rt.KnifeEdge, knife, ("x", "top")),
        ("plateau", rt.Plateau, plateau, ("x", "top", "width")),
        ("round", rt.RoundTop, round_top, ("x", "top", "radius")),
    ):
        for index, text in enumerate(texts or (), start=1):
            obstacles.append(kind(*[*_parts(sweep, text, f"--{name}", f"{name}_{index}", fields), material]))
            if terrain is not None:
                _warn_if_buried(obstacles[-1], f"--{name} {text}", terrain)
    if not obstacles:
        raise InputError("there is no obstacle: give a file of distance and height, or --knife, --plateau or --round")
    sources = _end(sweep, "source", source, source_height, terrain)
    receivers = _end(sweep, "receiver", receiver, receiver_height, terrain)
    hertz = sweep.take(options.frequency, "--frequency", "frequency", "hz")

    materials = ", ".join(dict.fromkeys(obstacle.material for obstacle in obstacles))
    where = f"over {file.name}" if file else "behind the obstacles"
    study = Study(
        f"Loss over free space {where} ({materials}){at_frequency(hertz)}",
        sweep,
        lambda method, polarization: rt.profile_loss(
            obstacles, sources, receivers, hertz, polarization, method, earth_factor=factor
        ),
        lambda: _drawing(obstacles, terrain, sources, receivers, factor),
    )
    report(study, options.method or ["wave"], METHODS, options.polarization, options.out or ())
