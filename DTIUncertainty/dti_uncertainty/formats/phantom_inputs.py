"""What users bring to a phantom: backbones, streamlines, tissue maps and gradient tables."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.scans.dwi import BASELINE_MAX_B, direction_fault
from .fibers import FIBER_SUFFIXES, read_fibers
from .files import parsing, read_json, read_text, reading
from .markups import control_points, signs_to_ras
from .volumes import read_volume


def read_backbone(path: str | Path) -> np.ndarray:
    """(n, 3) RAS control points, from a Slicer curve (.mrk.json) or from text with x y z on each line."""
    path = Path(path)
    with reading(path):
        if path.suffix.lower() != ".json":
            return _rows(path, "x y z")
        with parsing("a Slicer markups file", AttributeError):
            markups = read_json(path)["markups"]
            if len(markups) != 1:
                raise InputError(f"The file holds {len(markups)} markups. Save each curve in its own file.")
            points = control_points(markups[0]) * signs_to_ras(markups[0])
            return np.vstack([points, points[:1]]) if markups[0]["type"] == "ClosedCurve" else points


def read_streamline_files(paths: Sequence[str | Path]) -> dict[str, list[np.ndarray]]:
    """Return each fiber file's (n, 3) RAS lines under the file's stem. A folder stands for those in it."""
    bundles: dict[str, list[np.ndarray]] = {}
    for path in map(Path, paths):
        inside = sorted(path.glob("*")) if os.path.isdir(path) else None  # noqa: PTH112
        files = [path] if inside is None else [one for one in inside if one.suffix.lower() in FIBER_SUFFIXES]
        if not files:
            raise InputError(f"{path}: The folder holds no fiber file ({', '.join(FIBER_SUFFIXES)}).")
        for file in files:
            if file.stem in bundles:
                raise InputError(f"{file}: Another file is named '{file.stem}' too. Rename one of them.")
            bundles[file.stem] = [line for line in read_fibers(file)[0] if len(line) > 1]
    return bundles


def read_scheme(path: str | Path) -> tuple[np.ndarray, np.ndarray]:
    """b-values and (n, 3) unit directions, from text with x y z b on each line, in RAS as MRtrix has it."""
    with reading(Path(path)):
        table = _rows(Path(path), "x y z b")
        b_values, sizes = table[:, 3], np.linalg.norm(table[:, :3], axis=1)
        weighted = b_values > BASELINE_MAX_B
        if weighted.all() or b_values.min() < 0 or (np.abs(sizes[weighted] - 1) > 0.01).any():
            raise InputError("Give a line with b = 0, no negative b, and unit vectors on the weighted lines.")
        directions = table[:, :3] / np.maximum(sizes, 1e-9)[:, None]
        if fault := direction_fault(directions[weighted]):
            raise InputError(f"The table {fault}. Add directions.")
        return b_values, directions


def read_tissue_map(path: str | Path) -> Volume:
    """Shares from 0 to 1. A map that is stored from 0 to 255 is scaled down."""
    volume = read_volume(path)
    if not (volume.data.min() >= -0.01 and volume.data.max() <= 255):
        raise InputError(f"{path}: A tissue map holds shares from 0 to 1, or from 0 to 255. Rescale it.")
    if 1.01 < volume.data.max() < 200:
        raise InputError(
            f"{path}: Its highest value is {volume.data.max():g}, as in a label image or in percent. Give "
            "shares from 0 to 1, or from 0 to 255."
        )
    return Volume(volume.data / np.float32(255), volume.grid) if volume.data.max() > 1.01 else volume


def _rows(path: Path, columns: str) -> np.ndarray:
    with parsing(f"a table with {columns} on each line"), warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(read_text(path).replace(",", " ").splitlines(), ndmin=2)
    if table.shape[1] != len(columns.split()) or not np.isfinite(table).all():
        raise InputError(f"Each line must hold the numbers {columns}. Correct the file.")
    return table
