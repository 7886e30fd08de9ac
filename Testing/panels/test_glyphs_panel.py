import json
from dataclasses import replace

import numpy as np
import pytest
from vtkmodules.vtkCommonCore import vtkCommand

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.glyphs import self_test  # noqa: E402
from dti_uncertainty.scene.glyphs.nodes import FLAT, MAP, SOLID, slice_views  # noqa: E402
from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.module.checking import reopen  # noqa: E402
from dti_uncertainty.scene.mrml.owned import owned_node  # noqa: E402
from support.observers import observers  # noqa: E402


@pytest.fixture
def panel(desktop):
    opened = desktop.open("DTIGlyphs").panel
    opened.logic.load_demo()
    opened.change(style=replace(opened.logic.state.style, kind="ellipsoids", spacing=8))
    settle(desktop, opened)
    return opened


def settle(desktop, panel):
    desktop.wait_until(lambda: not panel.bar.busy, timeout=300)


def middle(panel):
    model = owned_node(panel.logic.owner, SOLID)
    return np.reshape(model.GetPolyData().GetBounds(), (3, 2)).mean(axis=1)


def test_self_test():
    self_test.check_slicer_side()
    self_test.check_workflow(engine.worker())


def test_glyphs_follow_the_slice_and_leave_nothing_behind(desktop, panel):
    scene, logic = slicer.mrmlScene, panel.logic
    view, image = slice_views(scene)["Red"], owned_node(logic.owner, MAP).GetDisplayNode()
    desktop.click(panel.showing)
    before = scene.GetNumberOfNodes(), observers(view)
    window = image.GetWindow()
    assert not scene.GetNumberOfNodesByClass("vtkMRMLModelNode")
    desktop.click(panel.showing)
    settle(desktop, panel)
    assert observers(view) == before[1] + 1 and image.GetWindow() == pytest.approx(3 * window)
    assert owned_node(logic.owner, FLAT).GetDisplayNode().GetViewNodeIDs() == (view.GetID(),)
    engine.worker().run("glyphs.forget", {"key": logic.key})  # as after a restart
    view.JumpSliceByOffsetting(0, 0, 3.5)
    desktop.wait_until(lambda: middle(panel)[2] == pytest.approx(3.5, abs=0.01), timeout=60)
    view.InvokeEvent(vtkCommand.ModifiedEvent)
    assert logic.request() is None
    view.JumpSliceByOffsetting(0, 0, 50)
    desktop.wait_until(lambda: "No voxel" in panel.warnings.text, timeout=60)
    desktop.click(panel.showing)
    assert (
        scene.GetNumberOfNodes(),
        observers(view),
    ) == before and image.GetWindow() == pytest.approx(window)
    desktop.click(panel.showing)
    settle(desktop, panel)
    scene.RemoveNode(owned_node(logic.owner, SOLID))
    desktop.wait_until(lambda: not panel.showing.checked, timeout=10)
    assert not scene.GetNumberOfNodesByClass("vtkMRMLModelNode") and observers(view) == before[1]
    desktop.click(panel.showing)
    assert observers(view) == before[1] + 1
    scene.Clear(0)
    desktop.process_events()
    assert not panel.bar.busy and observers(view) == before[1]


def test_glyphs_follow_a_region_and_return_with_the_scene(desktop, panel):
    scene = slicer.mrmlScene
    panel.view.widget.setCurrentIndex(3)
    assert "not chosen" in panel.problem.text and not scene.GetNumberOfNodesByClass("vtkMRMLModelNode")
    box = scene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    box.SetSize(3, 3, 3)
    panel.region.nodes.setCurrentNode(box)
    settle(desktop, panel)
    assert not panel.problem.text and middle(panel) == pytest.approx((0, 0, 0), abs=0.01)
    box.SetCenter(12, 0, 2)
    desktop.wait_until(lambda: middle(panel) == pytest.approx((12, 0, 2), abs=0.01), timeout=60)
    panel.view.widget.setCurrentIndex(1)
    settle(desktop, panel)
    assert middle(panel) == pytest.approx((12, 0, 2), abs=0.01)  # the region limits a slice too
    style = panel.logic.state.style
    reopen(scene, scene)
    desktop.wait_until(lambda: panel.logic.owner is not None, timeout=10)
    assert panel.logic.state.style == style and panel.showing.checked and not panel.bar.busy
    assert middle(panel) == pytest.approx((12, 0, 2), abs=0.01)
    assert owned_node(panel.logic.owner, FLAT).GetDisplayNode().GetColorNode().GetNumberOfColors() == 4096
    panel.change(scan_node=None, scan_file="missing.nii.gz")
    desktop.wait_until(lambda: len(panel.logic.failures) == 2, timeout=60)
    assert owned_node(panel.logic.owner, SOLID) is None
    panel.logic.owner.SetParameter("state", json.dumps({"format": 99}))
    panel.enter()
    assert "format 99" in panel.problem.text
