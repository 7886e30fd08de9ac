import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dti_uncertainty.display.geometry import fixed_margin_surface
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.markups import box_region
from dti_uncertainty.model.geometry.region import Mask, Sphere, Tract
from dti_uncertainty.scene import mrb
from support.plans import oblique_grid, synthetic_plan

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.explorer.logic import ExplorerLogic  # noqa: E402
from dti_uncertainty.scene.module.sources import Source  # noqa: E402
from dti_uncertainty.scene.mrml.images import SEGMENT_ID  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import region_from_segment  # noqa: E402
from dti_uncertainty.scene.mrml.watching import NodeWatch  # noqa: E402
from dti_uncertainty.scene.planning import summary  # noqa: E402
from dti_uncertainty.scene.planning.loading import open_plan  # noqa: E402
from dti_uncertainty.scene.planning.logic import Planning  # noqa: E402
from dti_uncertainty.scene.planning.state import TractChoice  # noqa: E402


@pytest.fixture(scope="module")
def plan():
    plan = synthetic_plan(scan=False, names=['a & <b> "c" 束;|'])
    mask = Mask(Volume(np.ones((3, 4, 5), bool), oblique_grid((3, 4, 5), 1.7, sign=-1)))
    box = box_region((1, 2, 3), oblique_grid((1, 1, 1), 1).affine[:3, :3], (4, 9, 2), "box")
    tract = Tract(plan.tracts[0].name, Sphere((10 / 3, 5, -20), 4.25), (mask,), (box,))
    return replace(plan, tracts=(replace(plan.tracts[0], definition=tract),))


@pytest.fixture
def planning(plan, mrml_scene):
    open_plan(mrml_scene, plan)
    planning = Planning(mrml_scene)
    planning.open()
    yield planning
    planning.close()


def shift(node, right_mm):
    transform, matrix = node.GetScene().AddNewNodeByClass("vtkMRMLLinearTransformNode"), np.eye(4)
    matrix[0, 3] = right_mm
    slicer.util.updateTransformMatrixFromArray(transform, matrix)
    node.SetAndObserveTransformNodeID(transform.GetID())


def figures(planning, number=0):
    return dict(summary.figures(planning.results, number))


def test_a_moved_tumor_is_measured_at_once_and_moving_back_restores_all(planning, plan):
    shift(planning.case.tumor.node, 4)
    planning.refresh()
    distance_mm = planning.results.plan.tracts[0].distance_mm.deterministic
    assert distance_mm == pytest.approx(9, abs=0.4)
    assert figures(planning) == {"Lower bound": "stale", "Core, as measured": f"{distance_mm:.1f} mm"}
    with pytest.raises(InputError, match="Run first"):
        planning.current_plan()
    planning.case.tumor.node.SetAndObserveTransformNodeID(None)
    assert planning.current_plan().tracts[0].distance_mm == plan.tracts[0].distance_mm


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda p: shift(p.case.tracts[0].slots[0].source.node, 1), "tracts have changed"),
        (lambda p: shift(p.case.tracts[0].slots[1].source.node, 1), "tracts have changed"),
        (lambda p: p.scene.RemoveNode(p.case.tracts[0].slots[2].source.node), "NOT region"),
        (lambda p: p.case.tumor.node.RemoveSegment(SEGMENT_ID), "The tumor"),
        (lambda p: p.change(settings=replace(p.case.settings, min_fa=0.3)), "settings"),
        (lambda p: p.change(scan_file=__file__), "scan has changed"),
        (lambda p: p.change(tracts=(TractChoice.of_preset("Left optic radiation"),)), "Seed region"),
    ],
)
def test_other_changes_make_everything_stale(planning, edit, reason):
    edit(planning)
    planning.refresh()
    assert reason in planning.results.outdated
    assert set(figures(planning).values()) == {"stale"}
    assert planning.node("tract0.closest").GetName().endswith("(stale)")


def test_an_edited_region_makes_only_its_own_tract_stale(mrml_scene):
    plan = synthetic_plan(("fibers-only",) * 2, scan=False)
    tracts = [replace(t, definition=Tract(t.name, Sphere((n, 0, 0), 2))) for n, t in enumerate(plan.tracts)]
    open_plan(mrml_scene, replace(plan, tracts=tuple(tracts)))
    planning = Planning(mrml_scene)
    planning.open()
    before, (first, second) = figures(planning), planning.case.tracts
    shift(second.slots[0].source.node, 1)
    planning.refresh()
    assert (figures(planning), set(figures(planning, 1).values())) == (before, {"stale"})
    assert ["stale" in planning.node(f"tract{n}.closest").GetName() for n in range(2)] == [False, True]
    assert [row.figure for row in summary.rows(planning.results)] == ["5.0 mm", "stale"]
    assert "of Tract 2 are stale" in summary.status(planning.results, True)
    second.slots[0].source.node.SetAndObserveTransformNodeID(None)
    for chosen, stale in (((second,), {0}), ((first, second, TractChoice("New")), set())):
        planning.change(tracts=chosen)
        assert planning.results.stale_tracts == stale
        with pytest.raises(InputError, match="Run first"):
            planning.current_plan()
    planning.change(tracts=(first, second))
    assert planning.current_plan()
    planning.close()


def test_the_explorer_warns_while_its_tract_is_stale(planning, plan):
    explorer = ExplorerLogic(planning.scene)
    explorer.choose(
        tumor=Source(planning.case.tumor.node, SEGMENT_ID), tract=Source(planning.node("tract0.map"))
    )
    for settings, codes in ((replace(plan.settings, min_fa=0.3), ["stale-tract"]), (plan.settings, [])):
        planning.change(settings=settings)
        assert [notice.code for notice in explorer.findings[0].result.warnings] == codes
    explorer.close()


@pytest.mark.parametrize(
    ("kind", "edit"),
    [
        ("MarkupsROI", lambda node: node.SetSize(3, 4, 5)),
        ("DiffusionWeightedVolume", lambda node: node.SetOrigin(3, 4, 5)),
    ],
)
def test_a_resized_box_and_a_recentred_scan_are_noticed(mrml_scene, kind, edit):
    node, calls = mrml_scene.AddNewNodeByClass(f"vtkMRML{kind}Node"), []
    watch = NodeWatch(lambda: calls.append(1))
    watch.only([node])
    edit(node)
    watch.only([])
    assert calls


def test_the_margin_follows_its_level_without_copies(planning, plan):
    count, visits = planning.scene.GetNumberOfNodes(), plan.tracts[0].reproducibility_map
    planning.change(settings=replace(plan.settings, margin_level=0.5, threads=1))
    margin = region_from_segment(planning.node("tract0.margin-segment"), SEGMENT_ID)
    np.testing.assert_array_equal(margin.contains(visits.grid.centres()), visits.data >= 0.5)
    assert planning.current_plan().tracts[0].risk_area_mm2 < plan.tracts[0].risk_area_mm2
    planning.change(comparing=True)
    assert planning.node("tract0.tubes") and planning.node("tract0.fixed-margin")
    assert not planning.node("tract0.fibers").GetDisplayVisibility()
    planning.change(comparing=False)
    assert planning.scene.GetNumberOfNodes() == count


def test_the_fixed_margin_keeps_its_distance():
    line = Bundle.from_fibers([np.linspace((0.3, 0.4, -20), (0.3, 0.4, 20), 9)])
    vertices = fixed_margin_surface(line, 5).vertices
    gaps = np.linalg.norm(vertices - np.clip(vertices, line[0][0], line[0][-1]), axis=1)
    np.testing.assert_allclose(gaps, 5, atol=0.7)


def test_a_later_format_is_refused_and_left_alone(planning):
    owner = planning.owner
    later = owner.GetParameter("case").replace('"format": 3', '"format": 4')
    owner.SetParameter("case", later)
    with pytest.raises(InputError, match="has format 4"):
        planning.open()
    planning.change(scan_file="x")
    assert owner.GetParameter("case") == later


REOPEN = """
import sys
sys.modules.update(dict.fromkeys(["numba", "matplotlib", "nibabel", "nrrd"]))
from host.scene import slicer_scene
from dti_uncertainty.scene.planning import self_test
from dti_uncertainty.scene.planning.logic import Planning
self_test.check_slicer_side()
with slicer_scene() as scene:
    for kind in ("Segmentation", "MarkupsFiducial", "Text", "ScriptedModule"):
        scene.AddNewNodeByClass(f"vtkMRML{kind}Node")  # takes the IDs that the bundle's nodes have
    assert scene.ReadFromMRB(sys.argv[1], False)
    planning = Planning(scene)
    planning.open()
    tract = planning.case.defined_tracts()[0]
    results, count = planning.results, planning.case.settings.realizations
    state = results.outdated, results.edited, results.plan.tracts[0].distance_mm
    print(ascii((tract.name, tract.seed.radius_mm, count, *state)))
"""


@pytest.mark.parametrize("reason", ["", "The tracts have changed."])
def test_scenes_reopen_in_a_process_without_the_workers_packages(planning, plan, tmp_path, reason):
    path = tmp_path / "scene.mrb"
    if reason:
        planning.case.tracts[0].slots[0].source.node.SetNthControlPointPosition(0, 1, 2, 3)
        assert planning.scene.WriteToMRB(str(path))
    else:
        mrb.write_scene(plan, path)
    folders = Path(__file__).parents[1], Path(mrb.__file__).parents[2]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, folders))}
    done = subprocess.run(
        [sys.executable, "-c", REOPEN, path], env=environment, capture_output=True, text=True
    )
    tract = plan.tracts[0]
    assert done.stdout.strip() == ascii((tract.name, 4.25, 20, reason, False, tract.distance_mm)), done.stderr
