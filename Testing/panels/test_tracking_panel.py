import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty.display.fiber_shapes import shaped_polydata
from dti_uncertainty.formats.fibers import read_fibers
from dti_uncertainty.formats.volumes import write_tensors
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.model.scans.dwi import SQUARE
from dti_uncertainty.model.styles.fiber_style import FiberStyle

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.module.checking import reopen, shift  # noqa: E402
from dti_uncertainty.scene.module.sources import Slot  # noqa: E402
from dti_uncertainty.scene.mrml.images import show_segment  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import bundle_from_node  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes  # noqa: E402
from dti_uncertainty.scene.mrml.remarks import display_sample_caution  # noqa: E402
from dti_uncertainty.scene.sensitivity import self_test as section_test  # noqa: E402
from dti_uncertainty.scene.tracking import self_test  # noqa: E402
from dti_uncertainty.scene.tracking.regions import ball_terms  # noqa: E402


@pytest.fixture
def panel(desktop):
    opened = desktop.open("DTITracking").panel
    self_test.load_ring(opened.logic)
    opened.enter()
    return opened


def finish(desktop, button, section):
    desktop.click(button)
    return settle(desktop, section)


def settle(desktop, section):
    desktop.wait_until(lambda: not section.bar.busy, timeout=300)
    return section.bar.message.text


def ball(centre, radius_mm):
    nodes = OwnedNodes(slicer.mrmlScene, slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    return ball_terms(nodes, "a", Tract("Ball", Sphere(centre, radius_mm)))[0][0].source.node


def radii(fibers, centre=(0, 0)):
    return np.hypot(*(fibers.points[:, :2] - centre).T)


def shown(form):
    return {name for name, field in form.fields.items() if not field.isHidden()}


def test_the_self_test_finds_the_known_truth(desktop):
    self_test.check_slicer_side()
    self_test.check_workflow(engine.worker())
    section_test.check_slicer_side()
    section_test.check_workflow(engine.worker())


def test_anisotropy_sets_the_radius_of_a_tube():
    fa = np.linspace(0.2, 0.8, 11, dtype=np.float32)
    fiber = Bundle(np.linspace((0, 0, 0), (0, 0, 10), 11), np.array([0, 11]), {"fa": fa})
    tube = shaped_polydata(fiber, FiberStyle(shape="anisotropy tubes", radius=1))
    points = vtk_to_numpy(tube.GetPoints().GetData())
    assert np.hypot(*points[:, :2].T) == pytest.approx(0.4 + 0.12 * points[:, 2], abs=1e-4)


@pytest.mark.parametrize("module", ["DTITracking", "DTIUncertainty"])
def test_a_method_shows_only_its_own_settings(desktop, module):
    page = desktop.open(module).panel
    form = page.forms["Method"] if module == "DTITracking" else page.settings
    own = {"realizations", "noise_level", "prior_power", "best_share"}
    for method, wanted in {"fact": set(), "bayesian": {"realizations", "prior_power"}}.items():
        form.fields["method"].setCurrentIndex(form.fields["method"].findText(method))
        assert shown(form) & own == wanted


@pytest.mark.parametrize("module", ["DTITracking", "DTIUncertainty"])
def test_rules_that_are_off_can_be_switched_on(desktop, module):
    page = desktop.open(module).panel
    form = page.forms["Steps and stops"] if module == "DTITracking" else page.settings
    assert {"min_linear", "max_eigenvalue", "min_mean_fa", "bridge_length"} <= shown(form)
    assert "crossing_linear" not in shown(form)
    form.fields["bridge_length"].setValue(4)
    assert "crossing_linear" in shown(form)


def test_regions_combine_by_and_or_and_not(desktop, panel):
    regions = panel.regions
    regions.rows[0].more.setCurrentIndex(1)
    assert "not chosen" in finish(desktop, panel.track, panel.bundles)
    regions.rows[1].picker.nodes.setCurrentNode(ball((16, 0, 5), 1.2))
    finish(desktop, panel.track, panel.bundles)
    desktop.click(regions.add_not)
    regions.rows[2].picker.nodes.setCurrentNode(ball((0, 16, 6), 3.5))
    finish(desktop, panel.track, panel.bundles)
    assert [len(entry.bundle()) for entry in panel.logic.entries] == [14, 7]
    desktop.click(regions.add_and)
    regions.rows[3].picker.nodes.setCurrentNode(ball((0, 0, 0), 2))
    assert "No fiber was found" in finish(desktop, panel.track, panel.bundles)
    assert len(panel.logic.entries) == 2


def test_a_flood_fill_finds_the_ring(desktop, panel):
    more = panel.regions.rows[0].more
    more.setCurrentIndex(more.findText("Flood fill in the Red plane"))
    assert settle(desktop, panel.regions) == ""
    filled = panel.logic.state.tract("Fill").seed.volume
    assert filled.data.sum() * filled.grid.voxel_volume == pytest.approx(2 * np.pi * (22**2 - 10**2), rel=0.1)


def test_fibers_and_a_3d_fill_stop_at_the_anatomical_mask(desktop, panel):
    grid = Grid.covering((6, -30, -12), (30, 30, 12))
    nodes = OwnedNodes(slicer.mrmlScene, slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    right = show_segment(nodes, "a.mask", "Right", Volume(np.ones(grid.shape, bool), grid), (1, 0, 0))
    finish(desktop, panel.track, panel.bundles)
    panel.mask.nodes.setCurrentNode(right)
    reopen(slicer.mrmlScene, slicer.mrmlScene)
    panel.enter()
    finish(desktop, panel.track, panel.bundles)
    whole, masked = (entry.bundle().points[:, 0].min() for entry in panel.logic.entries)
    assert (whole < 3, 4 < masked < 8) == (True, True)
    more = panel.regions.rows[0].more
    more.setCurrentIndex(more.findText("Flood fill in 3D"))
    assert settle(desktop, panel.regions) == ""
    low, high = panel.logic.state.tract("Fill").seed.bounds()
    assert (4 < low[0] < 8, high[2] - low[2] > 6) == (True, True)


def test_bundles_are_compared_saved_retracked_merged_and_deleted(desktop, panel, tmp_path):
    bundles, logic = panel.bundles, panel.logic
    for _ in range(2):
        finish(desktop, panel.track, bundles)
    bundles.style.fields["shape"].setCurrentIndex(3)
    bundles.style.fields["colour"].setCurrentIndex(1)
    bundles.list.selectAll()
    finish(desktop, bundles.compare, bundles)
    assert "Dice 1.00" in bundles.comparison.text
    before = logic.state.settings
    reopen(slicer.mrmlScene, slicer.mrmlScene)
    panel.enter()
    assert "Dice 1.00" in bundles.comparison.text
    assert logic.state.settings == before
    assert [entry.state.style.shape for entry in logic.entries] == ["lines", "hyperstreamlines"]

    shift(logic.entries[1].fibers, 7)
    desktop.wait_until(lambda: "has changed" in bundles.comparison.text)
    assert slicer.util.getNode("Bundle 2 hyperstreamlines").GetParentTransformNode() is not None
    bundles.list.item(1).setSelected(True)
    for name in ("moved.tck", "moved.trk", "moved.vtp"):
        desktop.answer(str(tmp_path / name))
        assert "Saved" in finish(desktop, bundles.save, bundles)
        assert radii(read_fibers(tmp_path / name)[0], (7, 0)).mean() == pytest.approx(16, abs=0.3)

    logic.change(settings=replace(before, method="wild-bootstrap", kept_fibers=50), terms=((Slot("seed"),),))
    finish(desktop, bundles.retrack, bundles)
    assert bundles.list.item(1).text() == "Bundle 2: wild-bootstrap, 50 fibers, sampled from 70"
    assert [bool(display_sample_caution(entry.fibers)) for entry in logic.entries] == [False, True]
    assert logic.entries[1].bundle().point_data["confidence"].max() == 1
    bundles.list.selectAll()
    desktop.click(bundles.merge)
    assert [len(entry.bundle()) for entry in logic.entries] == [57]
    assert "merged" in finish(desktop, bundles.retrack, bundles)
    desktop.click(bundles.delete)
    assert not [node for node in slicer.mrmlScene.GetNodes() if "undle" in (node.GetName() or "")]


def test_the_live_fiber_answers_only_the_latest_position(desktop, panel, monkeypatch):
    live, mouse = panel.live, slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
    live.mode.widget.setCurrentIndex(1)
    assert settle(desktop, live) == ""
    sent, submit = [], engine.worker().submit
    monkeypatch.setattr(engine.worker(), "submit", lambda *call: sent.append(call[1]) or submit(*call))
    for x in range(13, 20):
        mouse.SetCursorPositionRAS([x, 0, 0])
    desktop.wait_until(lambda: not live.fiber.busy)
    assert [request["point"][0] for request in sent] == [13, 19]
    assert radii(bundle_from_node(live.fiber.models[0])).mean() == pytest.approx(19, abs=0.3)
    mouse.SetCursorPositionRAS([500, 0, 0])
    desktop.wait_until(lambda: not live.fiber.busy)
    assert live.fiber.models[0].GetPolyData().GetNumberOfLines() == 0
    live.mode.widget.setCurrentIndex(0)
    assert slicer.mrmlScene.GetFirstNodeByName("Live fiber") is None


def test_the_live_fiber_follows_a_point_and_a_moved_scan(desktop, panel):
    live = panel.live
    live.fan.value = 8
    panel.bundles.style.fields["colour"].setCurrentIndex(1)
    live.mode.widget.setCurrentIndex(2)
    settle(desktop, live)
    panel.logic.state.live_point.AddControlPoint([18, 0, 0])
    desktop.wait_until(lambda: live.fiber.models)
    assert len(bundle_from_node(live.fiber.models[1])) == 8
    fa = bundle_from_node(live.fiber.models[0]).point_data["fa"]
    assert fa.mean() == pytest.approx(self_test.TRUE_FA, abs=0.03)
    first = live.fiber
    shift(panel.logic.state.scan_node, 4)
    desktop.wait_until(lambda: live.fiber is not first and live.fiber.models)
    assert radii(bundle_from_node(live.fiber.models[0]), (4, 0)).mean() == pytest.approx(14, abs=0.3)
    slicer.mrmlScene.Clear(0)
    assert live.mode.key == ""


@pytest.mark.parametrize("sign", [1, -1])
def test_tensors_come_from_a_file_or_a_node_and_survive_saving(desktop, panel, tmp_path, sign):
    along, affine = np.array([2, -1, 2]) / 3, np.eye(4)
    affine[:3, :3] = Rotation.from_rotvec([0.3, 0.2, -0.5]).as_matrix() * [2 * sign, 2, 2]
    affine[:3, 3] = (16, 0, 0) - affine[:3, :3] @ [8, 8, 8]
    tensor = 4e-4 * np.eye(3) + 13e-4 * np.outer(along, along)
    data = np.tile(tensor[np.triu_indices(3)].astype(np.float32), (17, 17, 17, 1))
    write_tensors(Volume(data, Grid((17, 17, 17), affine)), path := tmp_path / "tensor.nrrd")
    panel.scan.fields.file.widget.currentPath = str(path)
    assert settle(desktop, panel.scan) == ""
    assert finish(desktop, panel.track, panel.bundles) == ""
    node = slicer.modules.volumes.logic().AddArchetypeVolume(str(path), "Tensors")
    panel.scan.fields.picker.nodes.setCurrentNode(node)
    settle(desktop, panel.scan)
    reopen(slicer.mrmlScene, slicer.mrmlScene)
    panel.enter()
    assert panel.logic.state.scan().data[3, 4, 5][SQUARE] == pytest.approx(tensor, abs=1e-7)
    finish(desktop, panel.track, panel.bundles)
    for entry in (panel.logic.entries[0], panel.logic.entries[1]):
        fiber = entry.bundle()[0]
        assert np.cross(fiber[-1] - fiber[0], along) == pytest.approx(0, abs=0.01)
    panel.logic.change(settings=replace(panel.logic.state.settings, method="wild-bootstrap"))
    assert "tensor volume lacks" in finish(desktop, panel.track, panel.bundles)


def test_a_later_format_is_reported_and_left_alone(desktop, panel):
    later = json.dumps({"format": 99})
    panel.logic.owner.SetParameter("state", later)
    panel.enter()
    assert "format 99" in panel.problem.text
    assert panel.logic.owner.GetParameter("state") == later
