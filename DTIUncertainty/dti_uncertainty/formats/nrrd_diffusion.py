"""Diffusion data in NRRD: the gradient table in the DWMRI keys, and tensor volumes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.scans.dwi import SQUARE
from .nrrd_image import Nrrd

_ENTRY = re.compile(r"DWMRI_(gradient|B-matrix)_(\d+)")
_SYMMETRIC, _FULL = [[0, 1, 2], [1, 3, 4], [2, 4, 5]], [[0, 1, 2], [3, 4, 5], [6, 7, 8]]
_KINDS = {  # whether a confidence comes first, and where the matrix's entries follow
    "3d-symmetric-matrix": (False, _SYMMETRIC),
    "3d-masked-symmetric-matrix": (True, _SYMMETRIC),
    "3d-matrix": (False, _FULL),
    "3d-masked-matrix": (True, _FULL),
}


def gradient_table(header: Mapping[str, Any], volumes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return b-values (n,) and unit or zero vectors (n, 3), in the measurement frame.

    The nominal b-value belongs to the longest vector, and falls with the square of the length.
    """
    entries = {int(m[2]): (m[1], value) for key, value in header.items() if (m := _ENTRY.fullmatch(key))}
    if not entries or "DWMRI_b-value" not in header:
        raise InputError(
            "The header has no gradient table (DWMRI_b-value and DWMRI_gradient keys). Give the diffusion "
            "series, not a derived map."
        )
    repeats = {int(key[10:]): int(value) for key, value in header.items() if key.startswith("DWMRI_NEX_")}
    numbers = sorted(entries)
    counts = [repeats.get(number, 1) for number in numbers]
    if sum(counts) != volumes:
        raise InputError(
            f"The image has {volumes} volumes, but its gradient table has {sum(counts)} entries. Convert "
            "the series again."
        )
    if numbers != np.cumsum([0, *counts[:-1]]).tolist():
        raise InputError("The gradients' numbers do not match the volumes'. Convert the series again.")
    vectors = np.repeat([_vector(*entries[number]) for number in numbers], counts, axis=0)
    lengths = np.linalg.norm(vectors, axis=1)
    directed = np.isfinite(lengths) & (lengths > 0)
    # Only its length could mark an entry as a baseline, so one that is not a number keeps the nominal b.
    weights = np.where(lengths == 0, 0.0, 1.0)
    weights[directed] = (lengths[directed] / lengths[directed].max(initial=0)) ** 2
    vectors[directed] /= lengths[directed, None]
    return float(header["DWMRI_b-value"]) * weights, vectors


def measurement_frame(header: Mapping[str, Any]) -> np.ndarray:
    """The gradients' axes in the file's space, as unit columns."""
    frame = np.asarray(header.get("measurement frame", np.eye(3)), dtype=float).T
    lengths = np.linalg.norm(frame, axis=0)
    if frame.shape == (3, 3) and np.isfinite(frame).all() and lengths.all():
        frame = frame / lengths
        if np.allclose(frame.T @ frame, np.eye(3), atol=0.05):
            return np.asarray(frame)
    raise InputError("The measurement frame is not three perpendicular axes. Convert the series again.")


def _vector(kind: str, text: str) -> np.ndarray:
    values = np.array(text.split(), dtype=float)
    if len(values) != (3 if kind == "gradient" else 6):
        raise InputError(f"The {kind} '{text[:80]}' has {len(values)} numbers. Convert the series again.")
    if kind == "gradient":
        return values
    strengths, axes = np.linalg.eigh(values[SQUARE])
    if strengths[1] > 0.9 * strengths[2]:  # No main direction: a baseline or a trace image.
        return np.zeros(3)
    return np.asarray(axes[:, 2] * np.sqrt(max(strengths.sum(), 0)))


def tensor_kind(image: Nrrd) -> str | None:
    """Return the header's kind of matrix, or None if the image is no tensor volume."""
    return next((kind.lower() for kind in image.header.get("kinds", []) if kind.lower() in _KINDS), None)


def ras_tensors(image: Nrrd, kind: str) -> Volume:
    """Return [i, j, k, 6] RAS tensors (xx, xy, xz, yy, yz, zz), 0 where the confidence is below a half."""
    masked, layout = _KINDS[kind]
    places = np.array(layout) + masked
    if image.data.shape[3:] != (count := int(places.max()) + 1,):
        raise InputError(f"A {kind} has {count} values per voxel, and this has not. Save the tensors again.")
    axes = image.to_ras @ measurement_frame(image.header)
    with np.errstate(invalid="ignore", over="ignore"):
        matrices = axes @ image.data[..., places] @ axes.T
        rows, columns = np.triu_indices(3)
        tensors = ((matrices[..., rows, columns] + matrices[..., columns, rows]) / 2).astype(np.float32)
    if masked:
        tensors[~(image.data[..., 0] >= 0.5)] = 0
    return Volume(tensors, image.grid)
