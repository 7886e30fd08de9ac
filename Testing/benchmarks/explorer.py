"""The distance explorer's logic on the reference case, beside SciPy's distance transform at 1 mm."""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt

from dti_uncertainty import api
from dti_uncertainty.model.grid import Grid
from dti_uncertainty.scene.explorer.logic import ExplorerLogic
from dti_uncertainty.scene.explorer.state import Source
from dti_uncertainty.scene.host import Host
from dti_uncertainty.scene.images import show_volume
from dti_uncertainty.scene.owned import OwnedNodes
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


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def main(folder):
    plan = api.plan(DATA / reference.SCAN, f"{DATA}/{reference.TUMOR}", [reference.tract(TRACT)])
    host = Host(folder)
    logic = ExplorerLogic(host.scene, outdated=lambda: None)
    tumor, shares = load(host.scene, plan)
    logic.choose(tumor=tumor, tract=shares)
    moves, maps, edits = [], [], []
    for level in itertools.islice(itertools.cycle((1, 5, 25, 50, 95)), 15):
        moves.append(seconds(lambda level=level: logic.adjust(level=level)))
        maps.append(seconds(lambda: logic.picture(0)))
    logic.adjust(level=5)
    for _ in range(9):
        spot = logic.findings[0].pair.tumor_point
        paint(tumor, lambda points, inside, spot=spot: inside & (np.linalg.norm(points - spot, axis=1) > 2))
        edits.append(seconds(logic.update))
        assert not np.array_equal(logic.findings[0].pair.tumor_point, spot)
    logic.close()
    peer = transform_time(plan)
    print(f"SciPy's distance transform: {1000 * peer:.0f} ms")
    for name, times in (("slider move", moves), ("tumor edit", edits), ("2D map, drawn afterwards", maps)):
        print(f"{name}: median {1000 * np.median(times):.0f} ms, {peer / np.median(times):.1f} times faster")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
