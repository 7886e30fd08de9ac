"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

import numpy as np

from ...measure.isosurface import iso_surface
from ...model.analysis.boundary import Boundary
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...worker.client import Worker
from ..module.checking import expect, private, reopen, shift
from ..mrml.images import SEGMENT_ID, show_dwi
from ..mrml.inputs import region_from_segment
from ..mrml.models import add_fibers
from ..mrml.owned import OwnedNodes
from . import requests
from .logic import BundleAnalysis

RADIUS_MM, HALF_LENGTH_MM = 5.0, 20.0
_GRID = Grid.covering((-16, -16, -26), (16, 16, 26), 2.0)


def true_fa(height_mm: np.ndarray) -> np.ndarray:
    """The generated bundle's FA, which rises along it."""
    return np.asarray(0.65 + 0.005 * height_mm)


def load_cylinder(logic: BundleAnalysis) -> None:
    """Choose a generated scan of an upright cylinder, and straight fibers in its core."""
    across = [(x, y) for x in range(-3, 4) for y in range(-3, 4) if np.hypot(x, y) <= 3]
    fibers = Bundle.from_fibers(
        np.linspace((*at, -HALF_LENGTH_MM), (*at, HALF_LENGTH_MM), 41) for at in across
    )
    owner = logic.scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode")
    logic.change(
        scan_node=show_dwi(OwnedNodes(logic.scene, owner), "test.scan", _cylinder_scan()),
        fibers=add_fibers(logic.scene, "Cylinder", fibers),
        settings=Settings(realizations=20),
    )


def check_slicer_side() -> None:
    """Show a known boundary, save the scene and open it again, then move the fibers."""
    grid = Grid.covering((-6, -6, -6), (6, 6, 6))
    cube = Volume(np.abs(grid.centres()).max(axis=-1) <= 4, grid)
    boundary = Boundary("min-cut", cube, iso_surface(Volume(cube.data.astype(np.float32), grid), 0.5))
    with private(BundleAnalysis) as first, private(BundleAnalysis) as second:
        load_cylinder(first)
        first.accept(requests.boundary(first.state), boundary)
        reopen(first.scene, second.scene)
        second.refresh()
        voxels = region_from_segment(second.node("min-cut", "segment"), SEGMENT_ID).volume
        expect("The cube's volume", voxels.data.sum() * voxels.grid.voxel_volume, 9**3, 0.01)
        was_stale = bool(second.stale)
        shift(second.state.fibers, 3)
        second.refresh()
        if was_stale or "min-cut" not in second.stale:
            raise AssertionError("The boundary should be stale once the fibers have moved, and not before.")
        moved = requests.centerline(second.state).arguments["fibers"]
        expect("The moved fibers' place", moved.points[:, 0].mean(), 3, 0.01)


def check_workflow(worker: Worker) -> None:
    """Find the cylinder's centerline, radius and FA ramp."""
    with private(BundleAnalysis) as logic:
        load_cylinder(logic)
        for prepare in (requests.centerline, requests.boundary, requests.profile):
            request = prepare(logic.state)
            logic.accept(request, worker.run(request.job, request.arguments))
        line = logic.stored["centerline"].value[0].points
        expect("The centerline's distance from the axis", np.hypot(*line[:, :2].T).max(), 0, 0.2)
        vertices = logic.stored["min-cut"].value.surface.vertices
        wall = vertices[np.abs(vertices[:, 2]) < HALF_LENGTH_MM - 4]
        expect("The boundary's radius", np.hypot(*wall[:, :2].T).mean(), RADIUS_MM, 0.5)
        (profile,) = logic.stored["profile"].value
        errors = profile.measures["fa"].mean - true_fa(profile.centres[:, 2])
        expect("The profile's largest error in FA", np.abs(errors).max(), 0, 0.05)
        if profile.ends != ("inferior", "superior") or logic.node("profile", "chart") is None:
            raise AssertionError("The profile lacks its chart, or its ends are mislabelled.")


def _cylinder_scan() -> DWI:
    random = np.random.default_rng(0)
    directions = random.standard_normal((30, 3))
    directions = np.vstack([np.zeros(3), directions / np.linalg.norm(directions, axis=1, keepdims=True)])
    b_values, points = np.r_[0, np.full(30, 1000.0)], _GRID.centres()
    fa = true_fa(points[..., 2:])
    excess = fa / np.sqrt(3 - 2 * fa**2)  # eigenvalues of 1 + 2e, 1 - e and 1 - e have that FA
    inside = np.exp(-b_values * 8e-4 * (1 - excess + 3 * excess * directions[:, 2] ** 2))
    share = np.clip(0.5 + (RADIUS_MM - np.linalg.norm(points[..., :2], axis=-1, keepdims=True)) / 2, 0, 1)
    signal = share * inside + (1 - share) * np.exp(-b_values * 8e-4)
    noisy = 1000 * signal + 15 * random.standard_normal(signal.shape)
    return DWI(noisy.astype(np.float32), _GRID, b_values, directions, "Cylinder scan")
