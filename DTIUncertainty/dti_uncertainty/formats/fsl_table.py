"""Gradient tables as FSL's .bval and .bvec files, and as MRtrix's .b files."""

import re
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.files.paths import bare_name
from ..model.scans.number_table import number_rows
from .files import read_text, reading


def find_table(image: Path, kind: str) -> Path:
    """Find the 'bval' or 'bvec' file beside an image: named after it, or plain 'bvals' as in FSL."""
    with reading(image):
        if path := _beside(image, kind):
            return path
        raise InputError(
            f"There is no {bare_name(image)}.{kind} beside it. Put it there, or name it with --{kind}."
        )


def _beside(image: Path, kind: str) -> Path | None:
    """As ``find_table``, but None if there is none. The kind 'b' is MRtrix's table, named after the image."""
    stem = bare_name(image)
    beside = sorted(image.parent.iterdir(), key=lambda p: (not p.name.startswith(stem), p.name))
    names = [f"{stem}.b"] if kind == "b" else [f"{stem}.{kind}", f"{stem}.{kind}s", f"{kind}s"]
    return next((path for name in names for path in beside if path.name.lower() == name.lower()), None)


def mrtrix_table_beside(image: Path) -> Path | None:
    """Return the image's NAME.b, or None if there is none or both of FSL's tables lie beside it too."""
    return None if _beside(image, "bval") and _beside(image, "bvec") else _beside(image, "b")


def is_mrtrix_table(path: Path) -> bool:
    """Whether the file is named .b, or begins with the comment that MRtrix writes into its tables."""
    if path.suffix.lower() == ".b":
        return True
    with reading(path):
        text = read_text(path)
        return bool(re.match(r"#\s*command_history:", text)) and number_rows(text).shape[1] == 4


def mrtrix_table(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Parse an MRtrix table into b-values (n,) and vectors (n, 3), which are in RAS."""
    table = number_rows(text)
    if table.shape[1] != 4:
        raise InputError(
            f"An MRtrix table has a row of x y z b per volume, not {len(table)} rows of {table.shape[1]}. "
            "Write it with mrinfo -export_grad_mrtrix."
        )
    return table[:, 3], table[:, :3]


def read_b_values(path: Path) -> np.ndarray:
    """Read b-values (n,) from one row or one column."""
    return _read_table(path, 1, "b-values are one row or one column", ".bval").ravel()


def read_vectors(path: Path) -> np.ndarray:
    """Read vectors (n, 3) from three rows or three columns. They are still along FSL's axes."""
    return _read_table(path, 3, "Directions are three rows or three columns", ".bvec")


def _read_table(path: Path, width: int, rule: str, kind: str) -> np.ndarray:
    with reading(path):
        table = number_rows(read_text(path))
        if width not in table.shape:
            raise InputError(
                f"{rule}, not {len(table)} rows of {table.shape[1]}. Check that this is the {kind} file."
            )
        return table.T if len(table) == width else table
