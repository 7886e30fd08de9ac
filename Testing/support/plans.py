"""Plans made with numpy alone: arcs of fibers beside a ball-shaped tumor, in an egg-shaped head."""

import numpy as np
from scipy.spatial.transform import Rotation

from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.surface_distance import distances_to_fibers, distances_to_map, risk_area_mm2
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.errors import Notice
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.plans.results import Plan, RealizationDistances, ScanSummary, TractResult
from dti_uncertainty.model.tracking.settings import Settings

TUMOR = Sphere((30, 5, 10), 12, "Tumor")
TUBE_RADIUS_MM = 3.0


def oblique_grid(shape, spacing, centre=(0, 0, 0), sign=1):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_rotvec([0.2, -0.1, 0.15]).as_matrix() * spacing * [sign, 1, 1]
    affine[:3, 3] = centre - affine[:3, :3] @ (np.array(shape) - 1) / 2
    return Grid(shape, affine)


def arc_bundle(gap_mm, count=40, rng=None):
    """Fibers that run upwards, left of the tumor. Without ``rng``, the first passes at exactly ``gap_mm``."""
    z = np.arange(-45.0, 41.0)
    axis = (
        np.stack([-TUMOR.radius_mm - gap_mm - TUBE_RADIUS_MM - z**2 / 200, 0 * z, z], axis=1) + TUMOR.centre
    )
    turn, radius = 2.4 * np.arange(count), TUBE_RADIUS_MM * np.sqrt(1 - np.arange(count) / count)
    shifts = np.stack([radius * np.cos(turn), radius * np.sin(turn), 0 * turn], axis=1)
    if rng:
        shifts += rng.normal(0, 0.4, 3) + rng.normal(0, 0.2, shifts.shape)
    return Bundle.from_fibers(axis + shifts[:, None] * (1 + (z[:, None] / 45) ** 2))


def visit_map(bundles):
    points = Bundle.joined(bundles).points
    grid = Grid.covering(points.min(axis=0) - 1, points.max(axis=0) + 1)
    counts = np.zeros(grid.shape, np.float32)
    for bundle in bundles:
        counts[*np.rint(grid.to_index(bundle.points)).astype(int).T] += 1
    return Volume(counts / len(bundles), grid)


def synthetic_scan(sign=1):
    grid = oblique_grid((72, 84, 52), (2, 2, 2.5), sign=sign)
    points = grid.centres()
    depth = np.linalg.norm(points / [66, 78, 60], axis=-1)
    mask = depth < 1
    x, y, z = np.moveaxis(points - TUMOR.centre, -1, 0)
    tube = np.exp(-((np.hypot(x + 20 + z**2 / 200, y) / 4) ** 4))
    fa = (mask * (0.15 + 0.6 * tube)).astype(np.float32)
    baseline = (mask * (500 + 300 * depth**4 - 150 * tube + 400 * TUMOR.contains(points))).astype(np.float32)
    colour = 255 * fa[..., None] * np.where(tube[..., None] > 0.3, [0.2, 0.1, 0.97], 0.58)
    volumes = (Volume(data, grid) for data in (baseline, fa, colour.astype(np.uint8), mask))
    return ScanSummary("synthetic", 1, 30, (1000.0,), *volumes)


def synthetic_tract(name, kind, gap_mm, tumor, settings):
    if kind == "not-reconstructed":
        warning = Notice("not-reconstructed", "No fiber reached the include region.")
        return TractResult(name, seeds=40, outcomes={"missed-include": 40}, warnings=(warning,))
    measure, fibers, rng = TumorDistance(tumor), arc_bundle(gap_mm), np.random.default_rng(0)
    bundles = [arc_bundle(gap_mm, rng=rng) for _ in range(settings.realizations)]
    fields = {}
    if kind != "map-only":
        fields |= {
            "fibers": fibers,
            "closest": measure.closest_pair(fibers),
            "overlap": measure.overlap(fibers),
        }
        distances = distances_to_fibers(tumor, fibers)
    if kind != "fibers-only":
        volume = visit_map(bundles)
        fields |= {"reproducibility_map": volume, "graph": measure.graph(volume)}
        distances = distances_to_map(tumor, volume, settings.margin_level)
    if kind == "full":
        pairs = [measure.closest_pair(bundle) for bundle in bundles]
        minima = np.array([pair.distance_mm for pair in pairs])
        ends = np.array([(pair.tumor_point, pair.tract_point) for pair in pairs])
        counts = np.full(len(pairs), len(fibers))
        spread = RealizationDistances(minima, ends[:, 0], ends[:, 1], counts, 0 * counts, minima)
        fields |= {"realizations": spread, "sample": Bundle.joined(bundles).thinned(200)}
        fields |= {"seeds": 40, "outcomes": {"accepted": 40}}
    area = risk_area_mm2(tumor.surface, distances, settings.risk_distance)
    return TractResult(name, surface_distances_mm=distances, risk_area_mm2=area, **fields)


def synthetic_plan(kinds=("full",), *, gap_mm=5.0, scan=True, sign=1, names=None):
    """One tract per kind: 'full', 'map-only', 'fibers-only' or 'not-reconstructed'.

    The first is ``gap_mm`` from the tumor (below 0 for contact), and each later one 15 mm further.
    """
    settings, tumor = Settings(realizations=20), tumor_from_region(TUMOR)
    names = names or [f"Tract {n + 1}" for n in range(len(kinds))]
    tracts = tuple(
        synthetic_tract(name, kind, gap_mm + 15 * n, tumor, settings)
        for n, (name, kind) in enumerate(zip(names, kinds, strict=True))
    )
    return Plan(settings, tumor, tracts, synthetic_scan(sign) if scan else None)
