"""`raytrace loss profile`: the loss over free space behind any obstacles or terrain."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import raytrace as rt
from raytrace.base.errors import InputError
from raytrace.cli.commands.loss.options import StudyOptions, at_frequency, metres_option
from raytrace.cli.common.option_groups import grouped

if TYPE_CHECKING:
    from raytrace.cli.common.sweeps import Sweep

_EARTH_RADIUS = 6_371_000.0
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


def _obstacles_in(file: Path, edges: bool, earth_factor: float | None, material: str) -> list[Any]:
    from raytrace.base.checks import number
    from raytrace.studies.obstacles import MOST_POINTS
    from raytrace.studies.profile_file import read_profile

    points = read_profile(file, MOST_POINTS)
    x = points[:, 0]
    if earth_factor is not None:
        points[:, 1] += (x - x[0]) * (x[-1] - x) / (2 * _EARTH_RADIUS * number(earth_factor, "--earth-factor", 0.1))
    if edges:
        return [rt.KnifeEdge(place, top, material) for place, top in points]
    if x[0] == x[-1]:
        raise InputError(f"{file}: terrain needs points at two distances or more; for knife edges, add --edges")
    return [rt.Outline(points, material)]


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
    ground: Annotated[str, typer.Option(metavar="NAME", help="The terrain's material.")] = "medium_dry_ground",
    edges: Annotated[bool, typer.Option("--edges", help="The file lists knife edges, not terrain.")] = False,
    earth_factor: Annotated[
        float | None, typer.Option(metavar="K", help="Bend the file's profile for an earth of K radii, such as 1.333.")
    ] = None,
) -> None:
    """The loss behind any obstacles or terrain.

    To sweep any number, give a range FROM:TO or FROM:TO:POINTS, as in --receiver 120,1.5:20.
    """
    import numpy as np

    from raytrace.cli.common.sweeps import Study, Sweep, report
    from raytrace.studies.obstacles import dimensions_of
    from raytrace.studies.profile import METHODS
    from raytrace.studies.skyline import pieces_of, skyline

    sweep, material, obstacles = Sweep(), options.material or "pec", []
    if file is not None:
        # With no other obstacle, --material can only mean the terrain.
        ground = options.material or ground if not (knife or plateau or round_top) else ground
        obstacles = _obstacles_in(file, edges, earth_factor, material if edges else ground)
    elif edges or earth_factor is not None:
        raise InputError("--edges and --earth-factor say how to read a file, and none is given")

    def pieces() -> np.ndarray:
        numbers = ({name: np.ravel(value)[-1] for name, value in dimensions_of(each).items()} for each in obstacles)
        return skyline([row for pair in zip(obstacles, numbers, strict=True) for row in pieces_of(*pair, 0)])

    terrain = pieces() if obstacles and not edges else None
    for name, kind, texts, fields in (
        ("knife", rt.KnifeEdge, knife, ("x", "top")),
        ("plateau", rt.Plateau, plateau, ("x", "top", "width")),
        ("round", rt.RoundTop, round_top, ("x", "top", "radius")),
    ):
        for index, text in enumerate(texts or (), start=1):
            obstacles.append(kind(*[*_parts(sweep, text, f"--{name}", f"{name}_{index}", fields), material]))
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
        lambda method, polarization: rt.profile_loss(obstacles, sources, receivers, hertz, polarization, method),
        lambda: (pieces(), sources.reshape(-1, 2), receivers.reshape(-1, 2)),
    )
    report(study, options.method or ["wave"], METHODS, options.polarization, options.out or ())
