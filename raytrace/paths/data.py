"""The paths of a trace."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from materials.foliage import FoliageLaw
from raytrace.base.checks import finite_array
from raytrace.base.constants import SPEED_OF_LIGHT
from raytrace.base.errors import InputError
from raytrace.base.threads import in_parallel
from raytrace.base.units import format_frequency, parse_frequency
from raytrace.media.material import Material
from raytrace.propagation.attenuation.exposure import Exposure
from raytrace.propagation.records import Kind, Routes, Tables, spans
from raytrace.scene.blockers import Blocker

_MATRICES_A_TASK = 1 << 14


@dataclass(frozen=True, eq=False)
class PathRecords:
    """Where paths run and what they meet: all that their field is computed from, at any frequency.

    Attributes:
        routes: each path's ends, length and interactions.
        tables: the faces and wedges that the interactions index.
        materials, surface_names: what the faces and wedges index.
        gases: whether the air absorbs.
        exposure: how much foliage and rain each path meets, or None if there is neither.
        is_drawn: whether a stochastic model drew the paths. They have no materials: `matrix` is their field.
        surface_velocities: (surface, 3) in m/s, or None if all stand still.
        blockers: whose shadows at time 0 are a part of the field.
        delay_drift: (N,) seconds by which the delays have grown since the routes were traced, or None.
        point_drift: (interaction, 3) metres by which their points have moved since, or None. Only shadows follow it.
    """

    routes: Routes
    tables: Tables
    materials: tuple[Material, ...]
    surface_names: tuple[str, ...]
    gases: bool
    exposure: Exposure | None = None
    is_drawn: bool = False
    surface_velocities: np.ndarray | None = None
    blockers: tuple[Blocker, ...] = ()
    delay_drift: np.ndarray | None = None
    point_drift: np.ndarray | None = None


@dataclass(frozen=True, eq=False, repr=False)
class PathData:
    """All of `Paths`, which describes the fields, except its files and pictures."""

    matrix: np.ndarray
    frequency: float
    tx_positions: np.ndarray
    rx_positions: np.ndarray
    _records: PathRecords

    def __len__(self) -> int:
        return len(self.matrix)

    def __getitem__(self, which: Any) -> Self:
        if isinstance(which, slice):
            index = np.arange(*which.indices(len(self)))
        elif (index := np.atleast_1d(which)).dtype == bool and index.shape == (len(self),):
            index = np.flatnonzero(index)
        elif index.ndim != 1 or (index.size and index.dtype.kind not in "iu"):
            raise InputError(f"paths are picked by a slice, by indices or by a mask of {len(self)}, not by {which!r}")
        index = index.astype(np.intp)
        exposure = self._records.exposure and self._records.exposure.take(index)
        drift = None if self._records.delay_drift is None else self._records.delay_drift[index]
        records = replace(self._records, routes=self._records.routes.take(index), exposure=exposure, delay_drift=drift)
        if records.point_drift is not None:
            rows = self._records.routes.rows
            met = spans(rows["first_interaction"][index], rows["interaction_count"][index])
            records = replace(records, point_drift=records.point_drift[met])
        return replace(self, matrix=self.matrix[index], _records=records)

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        ends = f"{len(self.tx_positions)} tx and {len(self.rx_positions)} rx"
        return f"<Paths: {len(self):,} between {ends}, {format_frequency(self.frequency)}>"

    @property
    def tx(self) -> np.ndarray:
        """(N,): the index of each path's transmitter."""
        return self._column("tx")

    @property
    def rx(self) -> np.ndarray:
        """(N,): the index of each path's receiver."""
        return self._column("rx")

    @cached_property
    def kind(self) -> np.ndarray:
        """ "L" for the direct ray, or else a letter for each interaction from the transmitter: R, T, D, S or M."""
        rows, interactions, _ = self._records.routes
        letters = np.zeros((len(rows), rows["interaction_count"].max(initial=1)), np.uint32)
        letters[:, 0] = ord("L")
        letters[np.arange(letters.shape[1]) < rows["interaction_count"][:, None]] = interactions["kind"]
        # An M is one letter, however many vertices it has.
        over = letters[rows["profile"] > 0]
        is_repeat = (over == Kind.MULTIPLE) & (np.cumsum(over == Kind.MULTIPLE, axis=1) > 1)
        over[is_repeat] = 0
        letters[rows["profile"] > 0] = np.take_along_axis(over, np.argsort(is_repeat, axis=1, kind="stable"), axis=1)
        return letters.view(f"U{letters.shape[1]}")[:, 0]

    @cached_property
    def delay(self) -> np.ndarray:
        """(N,): each path's length over the speed of light, in seconds."""
        traced, drift = self._records.routes.rows["length"] / SPEED_OF_LIGHT, self._records.delay_drift
        return traced if drift is None else traced + drift

    @property
    def departure(self) -> np.ndarray:
        """(N, 3): unit vectors from the transmitter along the first leg."""
        return self._column("departure")

    @property
    def arrival(self) -> np.ndarray:
        """(N, 3): unit vectors from the receiver back along the last leg."""
        return self._column("arrival")

    @property
    def gain_db(self) -> np.ndarray:
        """(N,): each path's gain between isotropic vertical antennas."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(self.matrix[:, 0, 0]))

    def vertices(self, row: int) -> np.ndarray:
        """Where one path runs.

        Args:
            row: the path's index.

        Returns:
            (K, 3) in metres: the transmitter, each interaction and the receiver.
        """
        return np.vstack(
            [self.tx_positions[self.tx[row]], self._interactions(row)["point"], self.rx_positions[self.rx[row]]]
        )

    def touched(self, row: int) -> tuple[str, ...]:
        """What one path meets.

        Args:
            row: the path's index.

        Returns:
            The name of the surface at each interaction, from the transmitter on.
        """
        faces, wedges = self._records.tables.faces, self._records.tables.wedges
        items = [
            (wedges if interaction["kind"] == Kind.WEDGE else faces)[interaction["item"]]
            for interaction in self._interactions(row)
        ]
        return tuple(self._records.surface_names[item["surface"]] for item in items)

    def polylines(self) -> list[np.ndarray]:
        """Where all the paths run.

        Returns:
            Each path's (K, 3) vertices in metres, as `vertices` gives them.
        """
        rows, interactions, _ = self._records.routes
        starts = rows["first_interaction"] + 2 * np.arange(len(rows))
        points = np.empty((len(interactions) + 2 * len(rows), 3))
        owners = np.repeat(np.arange(len(rows)), rows["interaction_count"])
        points[np.arange(len(interactions)) + 2 * owners + 1] = interactions["point"]
        points[starts] = self.tx_positions[self.tx]
        points[starts + rows["interaction_count"] + 1] = self.rx_positions[self.rx]
        return np.split(points, starts[1:]) if len(rows) else []

    def matrix_at(self, frequencies: ArrayLike) -> np.ndarray:
        """The paths' polarisation matrices at other frequencies, with no new search.

        Args:
            frequencies: (F,) in hertz.

        Returns:
            (N, F, 2, 2), each as `matrix`.
        """
        from raytrace.paths.shadows import polylines_of, shade
        from raytrace.propagation.field.make_band import make_band
        from raytrace.propagation.field.matrices import matrices

        hertz = finite_array(frequencies, "frequencies").ravel()
        for extreme in (hertz.min(), hertz.max()) if len(hertz) else ():
            parse_frequency(extreme)
        records = self._records
        if records.is_drawn:
            return self._drawn_matrix_at(hertz)
        band = make_band(records.materials, hertz, records.gases, self.frequency)
        rows, interactions, profiles = records.routes
        out, step = np.empty((len(rows), len(hertz), 2, 2), complex), _MATRICES_A_TASK // max(len(hertz), 1) + 1

        def fill(start: int) -> None:
            out[start : start + step] = matrices(
                Routes(rows[start : start + step], interactions, profiles), records.tables, band
            )
            if records.exposure:
                records.exposure.take(slice(start, start + step)).weaken(out[start : start + step], hertz)

        list(in_parallel(fill, range(0, len(rows) if len(hertz) else 0, step)))
        if records.blockers:
            lines = polylines_of(records.routes, self.tx_positions, self.rx_positions, records.point_drift)
            shade(out, hertz, lines, records.blockers)
        return out

    def _drawn_matrix_at(self, hertz: np.ndarray) -> np.ndarray:
        """Drawn fields fall as 1/f, as in free space. A direct ray's also follows its length, if that was moved."""
        rows = self._records.routes.rows
        distance = np.linalg.norm(self.tx_positions[self.tx] - self.rx_positions[self.rx], axis=1)
        nearness = np.where(rows["interaction_count"] == 0, distance / rows["length"], 1.0)
        return self.matrix[:, None] * np.outer(nearness, self.frequency / hertz)[:, :, None, None]

    def _column(self, name: str) -> np.ndarray:
        column = self._records.routes.rows[name]
        column.flags.writeable = False  # compiled code trusts these
        return column

    def _interactions(self, row: int) -> np.ndarray:
        rows, interactions, _ = self._records.routes
        first = rows[row]["first_interaction"]
        return interactions[first : first + rows[row]["interaction_count"]]


AnyPaths = TypeVar("AnyPaths", bound=PathData)


def checked_paths(paths: Any) -> PathData:
    if not isinstance(paths, PathData):
        raise InputError(f"paths must be what rt.trace or rt.load_paths gives, not {type(paths).__name__}")
    return paths


def records_of(paths: PathData) -> PathRecords:
    """What lies behind the paths, for the project's own code."""
    return paths._records  # noqa: SLF001


def with_records(paths: AnyPaths, **fields: Any) -> AnyPaths:
    """The same paths with other fields of PathRecords. `matrix_at` follows them, but `matrix` stays as it was."""
    return replace(paths, _records=replace(records_of(paths), **fields))


def with_routes(paths: AnyPaths, routes: Routes) -> AnyPaths:
    """The same paths along slightly moved routes. `matrix_at` follows the move, but `matrix` stays as it was."""
    return replace(paths, _records=replace(records_of(paths), routes=routes))


def with_materials(paths: AnyPaths, materials: Sequence[Material]) -> AnyPaths:
    """The same routes, with the field that they carry once these materials take the places of the scene's."""
    changed = replace(paths, _records=replace(records_of(paths), materials=tuple(materials)))
    return replace(changed, matrix=changed.matrix_at([paths.frequency])[:, 0])


def with_foliage(paths: AnyPaths, laws: Sequence[FoliageLaw]) -> AnyPaths:
    """The same routes, with the field that they carry once these laws take the places of `exposure.foliage_laws`."""
    records = records_of(paths)
    assert records.exposure and len(laws) == len(records.exposure.foliage_laws), "each law needs one in its place"
    changed = replace(paths, _records=replace(records, exposure=records.exposure._replace(foliage_laws=tuple(laws))))
    return replace(changed, matrix=changed.matrix_at([paths.frequency])[:, 0])
