"""The distance explorer's logic on the reference case, beside SciPy's distance transform at 1 mm."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt

from dti_uncertainty import api
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.scene.explorer.logic import ExplorerLogic
from dti_uncertainty.scene.module.sources import Source
from dti_uncertainty.scene.mrml.host import Host
from dti_uncertainty.scene.mrml.images import show_volume
from dti_uncertainty.scene.mrml.owned import OwnedNodes
from support import reference
from support.explorer import paint

from .timing import DATA, best_time

TRACT = "right corticospinal"


def transform_time(plan):
    """Of the tumor, in a volume as large as the scan's with voxels of 1 mm."""
    scan = plan.scan.fa.grid
    affine = scan.affine @ np.diag([*1 / scan.spacing, 1])
    grid = Grid(tuple(np.rint(scan.shape * scan.spacing)), affine)
    outside = ~api.read_region(f"{DATA}/{reference.TUMOR}").contains(grid.centres())
    return best_time(lambda: distance_transform_edt(outside), 3)


def load(scene, plan):
    """The tumor as Slicer reads its file, and the tract's map."""
    path, name = reference.TUMOR.split(":")
    tumor = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    tumor.AddDefaultStorageNode(str(DATA / path))
    assert tumor.GetStorageNode().ReadData(tumor)
    nodes = OwnedNodes(scene, scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    shares = show_volume(nodes, "tract.map", TRACT, plan.tracts[0].reproducibility_map, 1.0)
    return Source(tumor, tumor.GetSegmentation().GetSegmentIdBySegmentName(name)), Source(shares)


def staged(logic):
    """Seconds until graph and surface distances are there, then all nodes, then the 2D map."""
    start, times = time.perf_counter(), []
    for stage in (logic.measure, logic.refresh, lambda: logic.picture(0)):
        stage()
        times.append(time.perf_counter() - start)
    return times


def move_slider(logic, level):
    settings = replace(logic.state.settings, level=level)
    logic.state = replace(logic.state, settings=settings)
    return staged(logic)


def erase_nearest_spot(logic):
    spot = logic.findings[0].pair.tumor_point
    paint(logic.state.tumor, lambda points, inside: inside & (np.linalg.norm(points - spot, axis=1) > 2))
    times = staged(logic)
    assert not np.array_equal(logic.findings[0].pair.tumor_point, spot)
    return times


def main(folder):
    plan = api.plan(DATA / reference.SCAN, f"{DATA}/{reference.TUMOR}", [reference.tract(TRACT)])
    host = Host(folder)
    logic = ExplorerLogic(host.scene, edited=lambda: None)
    tumor, shares = load(host.scene, plan)
    logic.choose(tumor=tumor, tract=shares)
    moves = [move_slider(logic, level) for level in (95, 50, 25, 1, 5) * 2]
    edits = [erase_nearest_spot(logic) for _ in range(7)]
    logic.close()
    peer = transform_time(plan)
    print(f"SciPy's distance transform: {1000 * peer:.0f} ms")
    stages = ("graph and surface distances", "with all nodes", "with the 2D map")
    for name, times in (("slider move", moves), ("tumor edit", edits)):
        for stage, median in zip(stages, np.median(times, axis=0), strict=True):
            print(f"{name}, {stage}: {1000 * median:.0f} ms, {peer / median:.1f} times faster")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
