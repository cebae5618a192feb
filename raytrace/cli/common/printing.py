"""What commands print."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from raytrace.plots.common.labels import shortened

_LONGEST_CELL = 70


def print_table(columns: Mapping[str, Iterable[Any]], forms: Sequence[str]) -> None:
    """`forms` has a format for each column of numbers, and "" for text. What is not finite shows as a dash."""

    def cell(value: Any, form: str) -> str:
        return (
            shortened(str(value), _LONGEST_CELL)
            if not form
            else format(value, form)
            if abs(value) < float("inf")
            else "-"
        )

    aligned = []
    for (title, values), form in zip(columns.items(), forms, strict=True):
        cells = [title, *(cell(value, form) for value in values)]
        width = max(map(len, cells))
        aligned.append([text.rjust(width) if form else text.ljust(width) for text in cells])
    print()
    for row in zip(*aligned, strict=True):
        print("  ".join(row).rstrip())


def print_written(files: Sequence[object] | None, advice: str) -> None:
    """Files are written before anything is printed, so that a closed pipe, as after `| head`, loses none."""
    print("", *([f"wrote {file}" for file in files] if files else [advice]), sep="\n")
