"""Run as a script: a workbook on standard input becomes JSON on standard output, as [name, rows] for each sheet.

It has a process of its own because calamine sets memory aside for a sheet's whole rectangle, however empty, and ends
the process if there is too little.
"""

import contextlib
import io
import json
import sys

MOST_BYTES = 4 << 30


def main() -> None:
    import python_calamine as calamine

    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and macOS refuses it
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    sheets.sort(key=lambda sheet: sheet.visible != calamine.SheetVisibleEnum.Visible)
    found = [[each.name, workbook.get_sheet_by_name(each.name).to_python(skip_empty_area=False)] for each in sheets]
    sys.stdout.write(json.dumps(found, default=str))


if __name__ == "__main__":
    main()
