"""Gradient tables as .bval and .bvec files."""

import re
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.grid import Grid
from .files import read_text, reading

_DECIMAL_COMMA = re.compile(r"[-+]?(\d+(,\d+)?(e[-+]?\d+)?|nan)", re.IGNORECASE)


def find_table(image: Path, kind: str) -> Path:
    """The 'bval' or 'bvec' file beside an image: named after it, or plain 'bvals' as FSL names it."""
    stem = re.sub(r"\.nii(\.gz)?$", "", image.name, flags=re.IGNORECASE)
    with reading(image):
        beside = sorted(image.parent.iterdir(), key=lambda p: (not p.name.startswith(stem), p.name))
        for name in (f"{stem}.{kind}", f"{stem}.{kind}s", f"{kind}s"):
            for path in beside:
                if path.name.lower() == name.lower():
                    return path
        raise InputError(f"There is no {stem}.{kind} beside it. Put it there, or name it with --{kind}.")


def read_b_values(path: Path) -> np.ndarray:
    """(n,) from one row or one column."""
    with reading(path):
        table = _numbers(read_text(path))
        if 1 not in table.shape:
            raise InputError(
                f"b-values are one row or one column, not {len(table)} rows of {table.shape[1]}. Check that "
                "this is the .bval file."
            )
        return table.ravel()


def read_vectors(path: Path) -> np.ndarray:
    """(n, 3) from three rows or three columns, still along FSL's axes."""
    with reading(path):
        table = _numbers(read_text(path))
        if 3 not in table.shape:
            raise InputError(
                f"Directions are three rows or three columns, not {len(table)} rows of {table.shape[1]}. "
                "Check that this is the .bvec file."
            )
        return table.T if len(table) == 3 else table


def fsl_axes(grid: Grid) -> np.ndarray:
    """The RAS directions of a bvec's x, y and z, as columns. FSL's axes are always left-handed."""
    axes = grid.affine[:3, :3] / grid.spacing
    return np.asarray(axes * [-1, 1, 1] if np.linalg.det(axes) > 0 else axes)


def _numbers(text: str) -> np.ndarray:
    text = text.replace("\N{MINUS SIGN}", "-").replace('"', " ").replace("\x1a", "")
    lines = [re.split("[#%]", line)[0].replace(";", " ") for line in text.splitlines()]
    decimal_commas = all(_DECIMAL_COMMA.fullmatch(word) for line in lines for word in line.split())
    rows = [row for line in lines if (row := line.replace(",", "." if decimal_commas else " ").split())]
    if not rows:
        raise InputError("The file holds no numbers. Use the table that was converted with this scan.")
    numbers = [[_number(word) for word in row] for row in rows]
    if len(lengths := sorted({len(row) for row in rows})) > 1:
        raise InputError(f"Its rows have from {lengths[0]} to {lengths[-1]} numbers. Correct the table.")
    return np.array(numbers)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError as error:
        raise InputError(f"{word[:20]!r} is not a number. Remove it, or start its line with #.") from error
