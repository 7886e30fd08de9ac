"""Tables of subjects, as people type them and spreadsheets save them."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..model.errors import InputError, Notice
from ..model.files.paths import split_choice, with_choice
from ..model.plans.cohort import Subject, filled
from .files import read_text, reading
from .protocol import anchored

COLUMNS = ("subject", "dwi", "group", "tumor", "protocol", "bval", "bvec", "mask", "participant")
_OTHER_NAMES = {
    "subjectid": "subject", "tumour": "tumor", "bvals": "bval", "bvecs": "bvec",
    "participantid": "participant", "sessionid": "session",
}  # fmt: skip
_NO_VALUE = ("", "n/a", "na", "#n/a", "nan", "null", "-", "–", "—")
_INVISIBLE: dict[int, str | None] = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\x1a"))
_INVISIBLE |= dict.fromkeys(map(ord, "\xa0\u2007\u202f"), " ")  # no-break spaces


def read_subject_table(path: Path) -> tuple[list[Subject], tuple[Notice, ...]]:
    """Return the subjects, with paths from the table's folder, and a warning about unused columns."""
    with reading(path):
        rows = read_rows(path, ("subject", "dwi"))
        if not rows:
            raise InputError("There is no subject below the header. Add a row for each.")
        subjects = [_subject(line, row, path.absolute().parent) for line, row in rows.items()]
    others = [name for name in next(iter(rows.values())) if name not in COLUMNS]
    message = f"{path.name}: These columns are not used: {', '.join(others)}. Used are: {', '.join(COLUMNS)}."
    return subjects, (Notice("columns-unused", message),) if others else ()


def read_rows(path: Path, required: Sequence[str]) -> dict[int, dict[str, str]]:
    """Return the rows below the header by line number, each as cells by lower-case column name."""
    text = unicodedata.normalize("NFC", read_text(path)).translate(_INVISIBLE)
    if "\0" in text:
        raise InputError("This is not a text table. Save it from the spreadsheet as CSV UTF-8.")
    for delimiter in ",;\t|":
        lines = _lines(text, delimiter)
        for _, cells in lines:
            if set(required) <= set(names := [_column(cell) for cell in cells]):
                if twice := [
                    name for name in names if name in (*COLUMNS, "session") and names.count(name) > 1
                ]:
                    raise InputError(f"There are two columns '{twice[0]}'. Keep one.")
                rows = ((line, row) for line, row in lines if [_column(cell) for cell in row] != names)
                return {line: _row(line, names, row) for line, row in rows}
    raise InputError(
        f"No row names the columns {' and '.join(required)}. Add such a header, with commas, semicolons or "
        "tabs between the names."
    )


def value(row: Mapping[str, str], column: str) -> str:
    """Return a cell's text, or "" if its column is missing or it holds a placeholder such as n/a."""
    return "" if (text := row.get(column, "")).lower() in _NO_VALUE else text


def located(text: str, base: Path) -> str:
    """Return a path or region anchored at ``base``. Windows' backslashes work on any system."""
    if not os.path.exists(base / text):  # noqa: PTH110  Unlike Path's, it never raises.
        file, choice = split_choice(text)
        text = with_choice(str(file).replace("\\", "/"), choice)
    return anchored(text, base)


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]) and not cells[0].startswith("```"):
                yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {first} cannot be read ({error}). Check its quotes.") from error


def _column(cell: str) -> str:
    name = re.sub(r"[\W_]+", "", cell.lower())
    return _OTHER_NAMES.get(name, name)


def _row(line: int, names: Sequence[str], cells: Sequence[str]) -> dict[str, str]:
    if any(cells[len(names) :]):
        raise InputError(
            f"Line {line} has more cells than the header. Put quotes around a cell that holds the separator, "
            'such as the sphere "12,-9,-6,6".'
        )
    row = {name: cell for name, cell in zip(names, [*cells, *[""] * len(names)], strict=False) if name}
    for name, cell in row.items():
        # In a note, line breaks are fine, unless an open quote has swallowed the rows below.
        if "\n" in cell and (name in COLUMNS or re.search(r"\n.*[,;\t|].*\.(nii|nrrd|nhdr|mif)", cell)):
            raise InputError(f"In line {line}, the cell '{name}' runs over several lines. Check its quotes.")
    return row


def _subject(line: int, row: Mapping[str, str], base: Path) -> Subject:
    if not (name := row["subject"]):
        raise InputError(f"Line {line} has no subject. Fill it in, or remove the row.")
    participant = value(row, "participant")

    def place(column: str) -> str | None:
        return located(filled(text, name, participant), base) if (text := value(row, column)) else None

    dwi, protocol, bval, bvec = (
        Path(text) if (text := place(column)) else None for column in ("dwi", "protocol", "bval", "bvec")
    )
    problem = "" if dwi else f"Line {line} of the table has no dwi. Fill it in, or remove the row."
    group, tumor, mask = value(row, "group"), place("tumor"), place("mask")
    return Subject(name, dwi or base, group, tumor, protocol, bval, bvec, mask, participant, problem)
