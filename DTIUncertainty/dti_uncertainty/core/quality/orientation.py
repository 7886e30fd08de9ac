"""Whether another table would fit the fibers better: with the right one, they lead on to like fibers.

Flipping, swapping or turning the table turns every tensor alike, so one fit serves all candidates. A
candidate's coherence is a quadratic form in the nine entries of its matrix, which makes the search cheap.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.scans.dwi import SQUARE, quadratic_terms
from ...model.scans.gradients import REPAIRS, repair_matrix, table_axes, turned, with_turn
from ..diffusion.fit import TensorFit

LEAST_TURN_DEGREES = 6.0
"""A smaller turn of the gradient table is not reported: right tables seem turned by up to 4°."""

_MATRICES = np.array([repair_matrix(repair) for repair in REPAIRS])
_SHARE = 0.15  # of the voxels: the most anisotropic are followed
_FEWEST = 50
_LEAST_FA = 0.2
_REACH = 1.9  # in voxels, or in units of 2 mm where voxels are smaller
_MOST_STEPS = 150
_TWICE_OFF_DIAGONAL = np.array([1, 2, 2, 1, 2, 1], np.float32)
_CELL_MM = 12.0
_FEWEST_CELLS = 8
_SURE = 4.0  # standard errors
_CLEAR = 0.15  # of the best coherence
_SURE_TURN = 2.5  # The gain grows with the square of the angle, so the angle is twice as many errors from 0.
_CLEAR_TURN = 0.01
_RELUCTANCE = 0.005  # to turn, so that a turn which the fibers cannot show, as about a lone bundle, stays 0
_CLIMBS = 150


def judge_table(fit: TensorFit, voxels: np.ndarray) -> tuple[str, tuple[str, ...]]:
    """Return "consistent", "suspect" or "inconclusive", and a suspect table's repairs, best first.

    ``voxels`` (n, 3) are fitted ones of even tissue.
    """
    forms, counts = coherence_forms(fit, voxels)
    if counts.sum() < _FEWEST or len(counts) < _FEWEST_CELLS:
        return "inconclusive", ()

    def beats(
        winner: np.ndarray, others: np.ndarray, sure: float = _SURE, clear: float = _CLEAR
    ) -> np.ndarray:
        best = _coherence(forms, winner[None])
        leads = best - _coherence(forms, others)
        total = leads.sum(axis=1)
        scatter = np.square(leads - np.outer(total, counts / counts.sum())).sum(axis=1)
        error = np.sqrt(scatter * len(counts) / (len(counts) - 1))
        return np.asarray(total > np.maximum(sure * error, clear * abs(best.sum())))

    peaks = _climbed(forms.sum(axis=0))
    peak = peaks[_coherence(forms, peaks).sum(axis=1).argmax()]
    if not beats(peak, peaks[:1])[0]:
        peak = peaks[0]
    nearest = int(np.abs(np.sum(_MATRICES * peak, axis=(1, 2))).argmax())
    turn = peak @ _MATRICES[nearest].T
    degrees = Rotation.from_matrix(turn * np.sign(np.linalg.det(turn))).as_rotvec(degrees=True)
    if (
        np.linalg.norm(degrees) > LEAST_TURN_DEGREES
        and beats(peak, _MATRICES[[0, nearest]], _SURE_TURN, _CLEAR_TURN).all()
    ):
        return "suspect", (with_turn(REPAIRS[nearest], np.rint(degrees)),)
    ranking = np.argsort(-_coherence(forms, _MATRICES).sum(axis=1), kind="stable")
    beaten = beats(_MATRICES[ranking[0]], _MATRICES)
    if beaten[0]:
        return "suspect", tuple(REPAIRS[n] for n in ranking if not beaten[n])
    return "consistent" if beaten[1:].all() else "inconclusive", ()


def _coherence(forms: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """(matrices, cells): the coherence with the table changed by each of the (m, 3, 3) matrices."""
    entries = matrices.reshape(-1, 9)
    return np.asarray(np.sum(entries @ forms * entries, axis=2).T)


def _climbed(form: np.ndarray) -> np.ndarray:
    """(24, 3, 3): each flip or swap, turned on to the nearest peak of the coherence."""
    heights = np.linalg.eigvalsh(form)
    convex = (form - heights[0] * np.eye(9)) / max(heights[-1] - heights[0], 1e-30)
    matrices = _MATRICES
    for _ in range(_CLIMBS):  # A convex form never falls on a step to the rotation nearest its gradient.
        uphill = (matrices.reshape(-1, 9) @ convex).reshape(-1, 3, 3) + _RELUCTANCE * _MATRICES
        left, _, right = np.linalg.svd(uphill)
        matrices = left @ right
    return matrices


def coherence_forms(fit: TensorFit, voxels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (cells, 9, 9) quadratic forms, and each cell's number of voxels. Voxels of a cell count as one.

    Around a voxel, the anisotropy along its own direction is fitted by a quadratic function of the step.
    The coherence is that function's value for a step along the direction that a candidate table gives.
    """
    grid, rows = fit.rows.grid, fit.rows.data
    unit = max(2.0, float(np.cbrt(grid.voxel_volume)))
    reach = max(_REACH * unit, 1.1 * float(np.hypot(grid.spacing.min(), grid.spacing.max())))
    border = np.floor(reach / grid.spacing).astype(int)  # The grid's end must favour no direction.
    voxels = voxels[((voxels >= border) & (voxels < grid.shape - border)).all(axis=1)]
    tensors = fit.tensors[rows[tuple(voxels.T)]]
    fa = anisotropy(tensors)
    chosen = np.argsort(-fa)[: min(int(_SHARE * len(fa)), int((fa > _LEAST_FA).sum()))]
    if not len(chosen):
        return np.zeros((0, 9, 9)), np.zeros(0)
    voxels, directions = voxels[chosen], np.linalg.eigh(tensors[chosen][:, SQUARE].astype(float))[1][..., 2]
    terms = quadratic_terms(directions).astype(np.float32)
    terms[:, [0, 3, 5]] -= 1 / 3

    to_table = np.linalg.inv(table_axes(grid))
    steps = np.argwhere(np.ones(2 * border + 1)) - border
    lengths = np.linalg.norm(steps * grid.spacing, axis=1)
    short = np.random.default_rng(0).permutation(np.flatnonzero((lengths > 0) & (lengths < reach)))
    steps, lengths = steps[short[:_MOST_STEPS]], lengths[short[:_MOST_STEPS]]
    strides = np.array([grid.shape[1] * grid.shape[2], grid.shape[2], 1])
    met = rows.ravel()[(voxels @ strides)[:, None] + steps @ strides]
    there = np.take(fit.tensors, met, axis=0)
    size = np.sqrt(np.square(there) @ _TWICE_OFF_DIAGONAL) + 1e-9
    likeness = (met >= 0) * np.einsum("nkt,nt->nk", there, terms) / size

    headings = steps @ (to_table @ grid.affine[:3, :3]).T / lengths[:, None]
    design, weights = (
        np.c_[quadratic_terms(headings), lengths - lengths.mean()],
        np.sin(np.pi * lengths / reach),
    )
    shapes = (
        likeness @ np.linalg.solve(design.T * weights @ design + 1e-9 * np.eye(7), design.T * weights)[:6].T
    )
    shapes[:, [0, 3, 5]] -= shapes[:, [0, 3, 5]].mean(axis=1, keepdims=True)
    own = turned(directions, to_table)
    each = np.einsum("nac,nb,nd->nabcd", shapes[:, SQUARE], own, own).reshape(-1, 81)
    cells = np.unique((voxels * grid.spacing // _CELL_MM) @ [1, 1e4, 1e8], return_inverse=True)[1]
    return np.array([np.bincount(cells, entry) for entry in each.T]).T.reshape(-1, 9, 9), np.bincount(cells)


def anisotropy(tensors: np.ndarray) -> np.ndarray:
    """The FA of (n, 6) tensors, or 0 where it is too high for tissue or the diffusivity too low."""
    trace = tensors[:, [0, 3, 5]].sum(axis=1)
    fa = np.sqrt(np.maximum(1.5 - trace**2 / (2 * np.square(tensors) @ _TWICE_OFF_DIAGONAL + 1e-20), 0))
    typical = np.median(trace) if len(trace) else 0
    return np.where((fa < 0.95) & (trace > 0.4 * typical), fa, 0)
