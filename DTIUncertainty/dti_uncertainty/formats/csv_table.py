"""Writing tables that spreadsheets and scripts read alike."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any


def write_csv(
    path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]], version: int, digits: int = 6
) -> None:
    """Write UTF-8 CSV with ``version`` in a last column. A missing or non-finite value is an empty cell."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow([*columns, "format_version"])
        writer.writerows([*(_cell(row.get(column), digits) for column in columns), version] for row in rows)


def inert(text: str) -> str:
    """Return text that a spreadsheet cannot take for a formula, even if it splits cells at semicolons.

    >>> inert("=1+1"), inert("left CST")
    ("'=1+1", 'left CST')
    """
    plain = "".join(c if c.isprintable() and c != ";" else " " for c in text).strip()
    return plain if plain[:1].isalnum() else f"'{plain}"


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, str):
        return value and inert(value)
    if isinstance(value, Integral):
        return str(int(value))
    return "" if value is None or not math.isfinite(value) else f"{float(value):.{digits}g}"
