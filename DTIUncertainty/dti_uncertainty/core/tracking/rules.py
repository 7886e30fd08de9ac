"""Settings as the kernels read them, and the combinations that are refused."""

import math

import numpy as np

from ...model.analysis.sensitivity import min_cosine
from ...model.errors import InputError
from ...model.geometry.grid import Grid
from ...model.geometry.region import Tract
from ...model.tracking.settings import Settings
from .reading import Reading
from .regions import pack_regions
from .tracker import EULER, FACE_TO_FACE, RK2, RK4, Rules

_INTEGRATORS = {"euler": EULER, "rk2": RK2, "rk4": RK4}
_SHORTEST_STEP = 0.1  # from face to face, as a share of the voxel's shortest edge


def tensor_reading(settings: Settings) -> Reading:
    """Return how the kernels turn a tensor into a direction, and which tensors stop a fiber."""
    rule = settings.stepping_method
    return Reading(
        nearest=rule.steps_by_voxel,
        deflects=rule.deflects,
        eigenvector=np.float32(rule.blends_eigenvector),
        deflection=np.float32(settings.deflection_weight if rule.blends_eigenvector else 1),
        classifies=settings.reads_eigenvalues,
        min_linear=np.float32(settings.min_linear),
        min_contrast=np.float32(settings.min_principal**2.5),
        min_eigenvalue=np.float32(settings.min_eigenvalue or -np.inf),
        max_eigenvalue=np.float32(settings.max_eigenvalue or np.inf),
        crossing_linear=np.float32(settings.crossing_linear if settings.bridge_length else 0),
        crossing_eigenvalue=np.float32(settings.crossing_eigenvalue),
    )


def tracker_rules(settings: Settings, tract: Tract, grid: Grid, draws_each_step: bool) -> Rules:
    """Return the tracker's stepping and stopping rules for one tract, in a scan on ``grid``."""
    integrator = _integrator(settings, draws_each_step)
    if by_faces := integrator == FACE_TO_FACE:
        step = _SHORTEST_STEP * float(grid.spacing.min())
        min_steps, max_steps = 1, math.ceil(settings.max_length / step) + 3  # both ends may be partial steps
    else:
        step = settings.step
        min_steps = max(1, math.ceil(settings.min_length / step - 1e-6))
        max_steps = math.floor(settings.max_length / step + 1e-6)
    averaged = settings.min_mean_fa > 0 or settings.max_mean_angle > 0
    return Rules(
        step=np.float32(step),
        min_fa=np.float32(
            settings.min_amplitude if settings.tracking_method.follows_peaks else settings.min_fa
        ),
        min_cosine=min_cosine(settings.max_angle, settings.step),
        min_steps=min_steps,
        max_steps=max_steps,
        include=pack_regions(tract.include),
        exclude=pack_regions(tract.exclude),
        integrator=integrator,
        inverse=tuple(grid.inverse[:3].astype(np.float32).ravel()),
        min_length=settings.min_length,
        max_length=settings.max_length,
        keeps_history=by_faces or averaged or settings.reads_eigenvalues,
        average_length=settings.average_length,
        min_mean_fa=settings.min_mean_fa,
        max_mean_turn=math.radians(settings.max_mean_angle) or math.inf,
        bridge_length=settings.bridge_length,
    )


def longest_step(rules: Rules, settings: Settings, grid: Grid) -> float:
    """Return the length in mm that no segment of a fiber exceeds."""
    if rules.integrator != FACE_TO_FACE:
        return settings.step
    diagonals = grid.affine[:3, :3] @ np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [-1, 1, 1]]).T
    return 1.01 * float(np.linalg.norm(diagonals, axis=0).max())


def _integrator(settings: Settings, draws_each_step: bool) -> int:
    rule = settings.tracking_method if draws_each_step else settings.stepping_method
    if rule.uses_integrator:
        return _INTEGRATORS[settings.integrator]
    if settings.integrator == "rk4":
        raise InputError(
            f"The method {rule.name} takes one direction per step, so it cannot use the "
            "integrator rk4. Leave --integrator out, or use the method deterministic."
        )
    return FACE_TO_FACE if rule.steps_by_voxel else EULER
