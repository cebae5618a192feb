"""The options that write paths as the scenarios of other simulators."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raytrace.base.errors import InputError

if TYPE_CHECKING:
    from raytrace.exports.scenario import Export


@dataclass
class ExportOptions:
    deepmimo: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write a scenario of DeepMIMO 4.")] = None
    qd: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write Q-D traces, for ns-3.")] = None
    interval: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Export the receivers as the time steps of one radio, so far apart."),
    ] = None
    max_paths: Annotated[
        int | None, typer.Option(metavar="N", help="Export only so many of each link's strongest paths.")
    ] = None

    def checked(self, other_outputs: list[Path]) -> "dict[Path, Export]":
        """The export that goes to each folder."""
        from raytrace.exports.scenario import Export

        folders = {name: folder for name, folder in (("deepmimo", self.deepmimo), ("qd", self.qd)) if folder}
        if not folders and (self.interval is not None or self.max_paths is not None):
            raise InputError("--interval and --max-paths shape an export: add --deepmimo FOLDER or --qd FOLDER")
        exports = {folder: Export(folder, name, self.interval, self.max_paths) for name, folder in folders.items()}
        outputs = [path.resolve() for path in (*folders.values(), *other_outputs)]
        for name, folder in folders.items():
            if sum(path.is_relative_to(folder.resolve()) for path in outputs) > 1:
                raise InputError(f"--{name} {folder}: needs a folder of its own, and another output goes there")
        return exports
