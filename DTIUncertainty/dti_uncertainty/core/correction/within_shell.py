"""The alignment of volumes of one b-value with each other.

Each volume is compared with its prediction: the shell's mean, plus a quadratic in the gradient's direction.
Motion that happens to follow such a quadratic would hide in that prediction. It is told from the mean alone,
chiefly at the points that vary least with direction. So the mean must show more than direction changes.
"""

from dataclasses import dataclass

import numpy as np

from ...model.geometry.grid import Grid
from ...model.scans.dwi import quadratic_terms
from .points import PARAMETERS, RIGID, Points

_MOST_STEPS = 16
_LONGEST_STEP_MM = 4.0
_FEWEST_FOR_ANISOTROPY = 9  # volumes
_LEAST_LIKENESS = 0.4  # the correlation with the mean, under which a volume shows no head
_OUTLINE = 1.5  # the mean's spread over the points, in units of the change with direction
_REMEMBERED_STEPS = 4
_LAWLESS = 4.0  # standard errors, from which eddy currents are believed to depart from their law
_OUTLIER = 4.0  # standard deviations
_DOUBT = 2.0  # times its error's variance, by which a kind of motion must vary before any of it is believed


@dataclass(frozen=True, eq=False)
class Step:
    """One step of Gauss and Newton, for every volume."""

    change: np.ndarray  # (volumes, parameters)
    gain: float  # in the cost, that the step promises
    covariances: np.ndarray | None  # (volumes, parameters, parameters)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The volumes at the points. Residuals (volumes, n) come with weights (n), and slopes are (..., 3, n)."""

    mean: np.ndarray
    mean_slopes: np.ndarray
    predicted_slopes: np.ndarray
    unpredicted: tuple[np.ndarray, np.ndarray]
    anisotropic: tuple[np.ndarray, np.ndarray] | None  # None for baselines, and for a handful of directions


class ShellAlignment:
    """``parameters`` (volumes, 9) take the points to where each volume shows them."""

    def __init__(self, directions: np.ndarray) -> None:
        count, self._directions = len(directions), directions
        self.parameters, self.phase = np.zeros((count, PARAMETERS)), np.zeros(3)
        self.covariances = np.zeros((count, RIGID, RIGID))
        self.is_lost = np.zeros(count, bool)  # unlike the others, so that it keeps the shell's mean place
        terms = quadratic_terms(directions) * (count >= _FEWEST_FOR_ANISOTROPY)
        terms -= terms.mean(axis=0)
        self._anisotropic = (terms @ np.linalg.pinv(terms, rcond=1e-3)).astype(np.float32)

    def matrices(self, points: Points) -> np.ndarray:
        """Return the volumes' 4 x 4 matrices."""
        return np.asarray(points.eddy(self.parameters, self.phase) @ points.poses(self.parameters))

    def has_outline(self, images: list[np.ndarray], grid: Grid, points: Points) -> bool:
        """Return whether the volumes' mean varies clearly more from place to place than with direction."""
        values = points.read(images, grid, self.matrices(points))[0]
        values = values[:, np.isfinite(values).all(axis=0)]
        if not values.size:
            return False
        values = values - values.mean(axis=1, keepdims=True)
        return bool(values.mean(axis=0).var() > _OUTLINE**2 * np.mean((self._anisotropic @ values) ** 2))

    def settle(self, images: list[np.ndarray], grid: Grid, points: Points, within_mm: float) -> None:
        """Move the volumes until a step moves none of them by more than ``within_mm``."""
        count, places, changes = PARAMETERS if self.phase.any() else RIGID, [], []
        for _ in range(_MOST_STEPS if len(images) > 1 else 0):
            change = self._step(self._compared(images, grid, points), points, self.phase).change
            places.append(self.parameters[:, :count].flatten())
            changes.append(change.ravel())
            if np.abs(change).max() < _LONGEST_STEP_MM / 4:
                change = _extrapolated(places[-_REMEMBERED_STEPS:], changes[-_REMEMBERED_STEPS:])
            change = change.reshape(-1, count)
            lengths = np.linalg.norm(change, axis=1, keepdims=True)
            self.parameters[:, :count] += change / np.maximum(lengths / _LONGEST_STEP_MM, 1)
            self.parameters[self.is_lost] = 0
            self.parameters -= self.parameters.mean(axis=0)
            if lengths.max() < within_mm:
                break

    def eddy_gains(self, images: list[np.ndarray], grid: Grid, points: Points) -> np.ndarray:
        """Return how much eddy currents along each voxel axis would improve the fit."""
        compared, phases = self._compared(images, grid, points), (grid.affine[:3, :3] / grid.spacing).T
        return np.array([self._step(compared, points, phase).gain for phase in phases])

    def keep_what_is_sure(self, images: list[np.ndarray], grid: Grid, points: Points) -> None:
        """Find the errors, and shrink each kind of motion by the share of it that they could explain."""
        if len(images) < 2:
            return
        covariances = self._step(self._compared(images, grid, points), points, self.phase, True).covariances
        assert covariances is not None
        if self.phase.any():
            covariances = self._follow_gradients(covariances)
        variances, kinds = np.linalg.eigh(covariances.mean(axis=0))
        parts = self.parameters[:, : len(kinds)] @ kinds
        kept = np.clip(1 - (_DOUBT * variances / np.maximum(np.mean(parts**2, axis=0), 1e-12)) ** 2, 0, 1)
        self.parameters[:, : len(kinds)] = parts * kept @ kinds.T
        shrinking = kinds * np.sqrt(kept) @ kinds.T
        self.covariances = shrinking @ covariances @ shrinking

    def _follow_gradients(self, covariances: np.ndarray) -> np.ndarray:
        """Draw the eddy currents towards a linear law of the gradient, and return the smaller covariances.

        A round head shows a shear much as it shows a turn, so the turns gain the most from this.
        """
        law, eddy = np.c_[self._directions, np.ones(len(self._directions))], self.parameters[:, RIGID:]
        misfit, typical = eddy - law @ np.linalg.lstsq(law, eddy)[0], covariances.mean(axis=0)
        errors = typical[RIGID:, RIGID:]
        spreads, kinds = np.linalg.eigh(misfit.T @ misfit / (len(law) - 4) - _LAWLESS**2 * errors)
        lawless = kinds * np.maximum(spreads, 1e-6) @ kinds.T
        pull = typical[:, RIGID:] @ np.linalg.inv(errors + lawless)
        self.parameters -= misfit @ pull.T
        left = np.eye(PARAMETERS) - pull @ np.eye(PARAMETERS)[RIGID:]
        return np.asarray(left @ covariances @ left.T + pull @ lawless @ pull.T)

    def _compared(self, images: list[np.ndarray], grid: Grid, points: Points) -> Comparison:
        values, slopes = points.read(images, grid, self.matrices(points))
        seen = np.isfinite(values).all(axis=0)
        values[:, ~seen], slopes[..., ~seen] = 0, 0
        levels = values.sum(axis=1, keepdims=True) / np.float32(max(seen.sum(), 1))
        values = values * (levels.mean() / np.maximum(levels, np.float32(1e-20)))
        centred = (values - levels.mean()) * seen
        typical = centred.mean(axis=0)
        sizes = np.linalg.norm(centred, axis=1) * np.linalg.norm(typical)
        self.is_lost = (levels[:, 0] <= 0) | (centred @ typical < _LEAST_LIKENESS * sizes)
        if 0 < self.is_lost.sum() < len(values):
            values[self.is_lost] = values[~self.is_lost].mean(axis=0)
            slopes[self.is_lost] = slopes[~self.is_lost].mean(axis=0)
        anisotropic = self._anisotropic @ values
        mean, mean_slopes = values.mean(axis=0), slopes.mean(axis=0)

        def weighted(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            variances = np.einsum("vn,vn->n", residuals, residuals) / len(values)
            variances += (np.median(variances[seen]) if seen.any() else 0) + (1e-3 * mean.max()) ** 2 + 1e-12
            limit = _OUTLIER * np.sqrt(variances)
            return np.clip(residuals, -limit, limit), seen / variances

        predicted_slopes = mean_slopes + np.tensordot(self._anisotropic, slopes, 1)
        by_direction = weighted(anisotropic) if self._anisotropic.any() else None
        return Comparison(
            mean, mean_slopes, predicted_slopes, weighted(values - mean - anisotropic), by_direction
        )

    def _step(
        self, compared: Comparison, points: Points, phase: np.ndarray, with_errors: bool = False
    ) -> Step:
        count = PARAMETERS if phase.any() else RIGID
        change, gain = np.zeros((len(self.parameters), count)), 0.0
        witnesses = np.zeros((len(change), count, len(points.blocks) * with_errors))
        residuals, weights = compared.unpredicted
        tasks = [([v], slopes, residuals, weights) for v, slopes in enumerate(compared.predicted_slopes)]
        if compared.anisotropic:
            tasks.append((list(range(len(change))), compared.mean_slopes, *compared.anisotropic))
        for volumes, slopes, residuals, weights in tasks:
            effects = points.effects(slopes, phase if phase.any() else None)
            effects = np.vstack([effects, compared.mean])  # the last allows for a gain
            weighted = effects * weights
            normal = (weighted @ effects.T).astype(float)
            ridge = 1e-4 * np.trace(normal[:count, :count]) / count + 1e-9
            inverse = np.linalg.inv(normal + ridge * np.eye(count + 1))
            own = residuals[volumes] @ weighted.T @ inverse
            change[volumes] -= own[:, :count]
            gain += float(np.sum(own[:, :count] @ normal[:count, :count] * own[:, :count]))
            for volume, fitted in zip(volumes, own.astype(np.float32), strict=True) if with_errors else ():
                left = residuals[volume] - fitted @ effects
                witnesses[volume] += inverse[:count] @ ((weighted * left) @ points.blocks.T)
        return Step(change, gain, witnesses @ witnesses.transpose(0, 2, 1) if with_errors else None)


def _extrapolated(places: list[np.ndarray], changes: list[np.ndarray]) -> np.ndarray:
    """Return the last step, lengthened by Anderson's method where the earlier ones were slow."""
    if len(places) < 2:
        return changes[-1]
    moves, differences = np.diff(places, axis=0).T, np.diff(changes, axis=0).T
    shares = np.linalg.lstsq(differences, changes[-1], rcond=1e-3)[0]
    longer = changes[-1] - (moves + differences) @ shares
    return np.asarray(longer if longer @ changes[-1] > 0 else changes[-1])
