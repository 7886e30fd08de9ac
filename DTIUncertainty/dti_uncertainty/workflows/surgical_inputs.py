"""A plan's tumor compartments and trajectories: checked before the wait, and measured after it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.correction.regions import followed
from ..measure.clearances import Clearances, with_compartments, with_trajectories
from ..measure.resection import same_lattice
from ..measure.tumor import tumor_from_region
from ..measure.voxelize import block_around, centre_voxels, placed
from ..model.errors import InputError
from ..model.geometry.grid import Grid, Volume, describe_bounds
from ..model.geometry.region import Mask, Region
from ..model.plans.results import Plan
from ..model.plans.surgical import Trajectory
from ..model.plans.wording import listed
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI
from .checks import check_in_scan
from .discretion import Discretion

_UNION_VOXELS = 200_000


def named_compartments(
    regions: Sequence[Region], source: DWI | Volume, anatomy: Anatomy | None
) -> list[Region]:
    """Return several compartments with names of their own that do not tell who the patient is; else none."""
    if not regions:
        raise InputError("No tumor was given. Give a label image, a segment or a sphere.")
    if len(regions) == 1:
        return []
    discreet = Discretion(source, anatomy)
    regions = [discreet.region(region, f"tumor-{number}") for number, region in enumerate(regions, 1)]
    names = [region.name for region in regions]
    return [
        replace(region, name=f"{region.name} ({number})") if names.count(region.name) > 1 else region
        for number, region in enumerate(regions, 1)
    ]


def union_of(compartments: Sequence[Region]) -> Mask:
    """Return the compartments as one tumor: on a grid that they share, or else in voxels of 0.5 to 1 mm."""
    tumors = [tumor_from_region(region) for region in compartments]
    lattice = tumors[0].occupancy.grid
    if all(isinstance(r, Mask) for r in compartments) and all(
        same_lattice(lattice, t.occupancy.grid) for t in tumors
    ):
        masks = [Volume(tumor.occupancy.data >= 0.5, tumor.occupancy.grid) for tumor in tumors]
    else:
        voxel_mm = np.cbrt(sum(tumor.surface.volume_mm3() for tumor in tumors) / _UNION_VOXELS)
        lattice = Grid.covering([0, 0, 0], [0, 0, 0], float(np.clip(voxel_mm, 0.5, 1)))
        # A compartment that is smaller than these voxels still gets one.
        masks = [centre_voxels(tumor.surface, lattice) for tumor in tumors]
        for mask, tumor in zip(masks, tumors, strict=True):
            if not mask.data.any():
                mask.data[*np.rint(mask.grid.to_index(tumor.surface.vertices)).astype(int).T] = True
    grid = block_around(np.concatenate([tumor.surface.vertices for tumor in tumors]), lattice)
    union = np.any([placed(mask, grid) for mask in masks], axis=0)
    notices = tuple(
        notice for region in compartments if isinstance(region, Mask) for notice in region.notices
    )
    return Mask(Volume(union, grid), listed([region.name for region in compartments]), notices)


def check_places(
    compartments: Sequence[Region], trajectories: Sequence[Trajectory], scan: DWI | Volume
) -> None:
    """Refuse a compartment or a trajectory's target that lies outside the scan."""
    grid = scan.grid
    for region in compartments:
        check_in_scan(region, "tumor", scan)
    for number, trajectory in enumerate(trajectories, 1):
        if not grid.contains(trajectory.target):
            target = ",".join(f"{value:g}" for value in trajectory.target)
            raise InputError(
                f"The target {target} of trajectory {trajectory.name or number} lies outside the scan, "
                f"which spans {describe_bounds(grid.bounds())}. Give the entry first and then the target, in "
                "RAS millimetres."
            )


def with_surgical_inputs(
    plan: Plan, compartments: Sequence[Region], trajectories: Sequence[Trajectory]
) -> Plan:
    """Return the plan with each compartment's own figures, and each trajectory's."""
    if not compartments and not trajectories:
        return plan
    if plan.scan:
        check_places(compartments, trajectories, plan.scan.mask)
    if plan.correction and not plan.alignment:  # they were drawn on the scan, as the tumor was
        compartments = [followed(region, plan.correction.distortion) for region in compartments]
        trajectories = [followed(path, plan.correction.distortion) for path in trajectories]
    clearances = Clearances(plan.tracts)
    plan = with_compartments(plan, list(map(tumor_from_region, compartments)), clearances)
    return with_trajectories(plan, trajectories, clearances)
