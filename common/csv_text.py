"""CSV that a spreadsheet shows as it is."""

import csv
import io
from collections.abc import Iterable

__all__ = ["csv_line"]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_line(values: Iterable[object]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading `'`."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        for value in values
    )
    return line.getvalue()
