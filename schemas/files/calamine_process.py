"""Prints the sheets of an xls or ods workbook on standard input, a line of JSON each.

It runs by itself because calamine cannot be stopped, and aborts its process where a small file claims a vast sheet.
"""

import io
import json
import sys
from contextlib import suppress

MOST_BYTES = 1 << 30  # a worker's promise on memory

if __name__ == "__main__":
    with suppress(ImportError, ValueError):  # only Linux has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    cells_left = int(sys.argv[1])
    for about in [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]:
        sheet = book.get_sheet_by_name(about.name)
        cells_left -= (sheet.total_height + 1) * (sheet.total_width + 1)
        rows = sheet.to_python(skip_empty_area=False) if cells_left >= 0 else None
        print(json.dumps([about.name, about.visible == SheetVisibleEnum.Visible, sheet.merged_cell_ranges or []]))
        print(*["null"] if rows is None else [json.dumps(row, default=str) for row in rows], '"end"', sep="\n")
