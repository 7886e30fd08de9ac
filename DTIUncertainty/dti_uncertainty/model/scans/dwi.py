"""A diffusion-weighted scan."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, Notice
from ..files.origin import Origin
from ..geometry.grid import Grid
from .gains import matched_gains, trace_volumes
from .phase import PhaseEncoding

BASELINE_MAX_B = 50.0
"""Volumes weighted up to this b-value (s/mm²) are baselines."""

SQUARE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
"""``tensors[..., SQUARE]`` makes 3 x 3 matrices of six components."""


@dataclass(frozen=True, eq=False)
class DWI:
    """The signal, indexed [i, j, k, volume], with one b-value and direction per volume.

    ``signal`` may have any numeric type, memory order and scale, but no offset. ``b_values`` are in
    s/mm². ``directions`` (n, 3) are unit vectors in RAS, or zero for a baseline. ``notices`` tell what
    was repaired or dropped on the way in: ``from_raw_table`` does those repairs.
    """

    signal: np.ndarray
    grid: Grid
    b_values: np.ndarray
    directions: np.ndarray
    name: str = "scan"
    notices: tuple[Notice, ...] = ()
    origin: Origin | None = None
    phase_encoding: PhaseEncoding | None = None  # as far as its files state it

    def __post_init__(self) -> None:
        object.__setattr__(self, "b_values", np.asarray(self.b_values, dtype=np.float64))
        object.__setattr__(self, "directions", np.asarray(self.directions, dtype=np.float64))
        _check_shapes(self.name, self.signal, self.b_values, self.directions)
        if self.signal.shape[:3] != self.grid.shape:
            raise InputError(f"{self.name}: {self.signal.shape[:3]} voxels do not fit {self.grid.shape}.")
        lengths = np.linalg.norm(self.directions, axis=1)
        usable = np.isfinite(lengths) & (self.is_baseline | (np.abs(lengths - 1) < 1e-3))
        if not usable.all():
            raise InputError(
                f"{self.name}: the gradient of volume {np.argmin(usable)} (counted from 0) is not a unit "
                "vector. Correct the gradient table."
            )
        if not self.is_baseline.any():
            raise InputError(
                f"{self.name} has no baseline (b ≤ {BASELINE_MAX_B:g} s/mm²); its lowest b-value is "
                f"{self.b_values.min():g}. Convert the series again with its b = 0 volume."
            )
        if fault := direction_fault(self.directions[~self.is_baseline]):
            raise InputError(f"{self.name} {fault}. Use a full diffusion tensor series.")

    @property
    def is_baseline(self) -> np.ndarray:
        """Whether each volume is a baseline, by its b-value."""
        return self.b_values <= BASELINE_MAX_B

    @classmethod
    def from_raw_table(
        cls, signal: np.ndarray, grid: Grid, b_values: np.ndarray, vectors: np.ndarray, name: str = "scan"
    ) -> "DWI":
        """Build a scan from RAS gradient vectors as converters leave them.

        Vectors near unit length are normalized, and other lengths scale b by their square. Trace
        images (no direction, yet darker than a baseline) are dropped, and joined runs are brought to
        one gain where their baselines tell it.
        """
        b_values, vectors = np.array(b_values, dtype=float), np.array(vectors, dtype=float)
        _check_shapes(name, signal, b_values, vectors)
        vectors[(b_values <= BASELINE_MAX_B) & ~np.isfinite(vectors).all(axis=1)] = 0
        lengths = np.linalg.norm(vectors, axis=1)
        if not np.isfinite(lengths).all():
            volume = np.argmin(np.isfinite(lengths))
            raise InputError(
                f"{name}: the gradient of volume {volume} (counted from 0, b = {b_values[volume]:g}) is not "
                "a number. Correct the gradient table."
            )
        notices = []
        directed = lengths > 1e-4
        scaled = directed & (b_values > BASELINE_MAX_B) & (np.abs(lengths - 1) > 0.01)
        if scaled.any():
            b_values[scaled] *= lengths[scaled] ** 2
            message = (
                f"{scaled.sum()} gradient vectors are not of unit length; each one's b-value was multiplied "
                "by its squared length."
            )
            notices.append(Notice("gradient-length-scales-b", message))
        directions = np.where(directed[:, None], vectors / np.maximum(lengths, 1e-4)[:, None], 0.0)
        trace = trace_volumes(signal, b_values, directed, b_values > BASELINE_MAX_B)
        if (relabelled := ~directed & ~trace & (b_values > BASELINE_MAX_B)).any():
            message = (
                f"Volumes {np.flatnonzero(relabelled).tolist()} (counted from 0) have a high b-value but no "
                "direction, and are as bright as a baseline. They were used as baselines."
            )
            notices.append(Notice("baseline-relabelled", message))
        b_values[~directed] = 0
        if trace.any():
            message = (
                f"Volumes {np.flatnonzero(trace).tolist()} (counted from 0) have no direction and are as "
                "dark as the weighted ones. They were taken for trace images and left out."
            )
            notices.append(Notice("trace-volume-dropped", message))
            signal, b_values, directions = signal[..., ~trace], b_values[~trace], directions[~trace]
        signal, matched = matched_gains(signal, b_values, b_values <= BASELINE_MAX_B)
        return cls(signal, grid, b_values, directions, name, (*notices, *matched))


def quadratic_terms(directions: np.ndarray) -> np.ndarray:
    """(n, 6) rows that give gᵀDg when multiplied by a tensor stored as xx, xy, xz, yy, yz, zz."""
    x, y, z = directions.T
    return np.stack([x * x, 2 * x * y, 2 * x * z, y * y, 2 * y * z, z * z], axis=1)


def direction_fault(directions: np.ndarray) -> str | None:
    """Why these unit vectors cannot determine a tensor, or None if they can."""
    alike = np.abs(directions @ directions.T) > np.cos(np.radians(1))
    distinct = int((~np.triu(alike, 1).any(axis=0)).sum())
    if distinct < 6:
        return f"has {distinct} distinct gradient directions, and a tensor needs at least 6"
    singular = np.linalg.svd(quadratic_terms(directions), compute_uv=False)
    if singular[-1] < 0.01 * singular[0]:
        return (
            "has gradient directions that are coplanar or lie on one cone, so they do not determine a tensor"
        )
    return None


def _check_shapes(name: str, signal: np.ndarray, b_values: np.ndarray, vectors: np.ndarray) -> None:
    if signal.ndim != 4:
        raise InputError(
            f"{name} is a {signal.ndim}D image. Give the 4D diffusion series, not a derived map."
        )
    if signal.dtype.kind not in "iuf":
        raise InputError(f"{name} holds {signal.dtype} values. Give the magnitude images.")
    count = signal.shape[3]
    if b_values.shape != (count,) or vectors.shape != (count, 3):
        raise InputError(
            f"{name} has {count} volumes, but its gradient table has {b_values.size} b-values and "
            f"{vectors.size // 3} directions. Use the table that was converted with this scan."
        )
    if not (np.isfinite(b_values) & (b_values >= 0)).all():
        raise InputError(f"{name}: a b-value is negative or not a number. Correct the gradient table.")
