import json
from dataclasses import replace

import numpy as np
import pytest
import slicer
from vtkmodules.util.numpy_support import numpy_to_vtk

from dti_uncertainty import api
from dti_uncertainty.display.confidence_histogram import first_shown, histogram_picture
from dti_uncertainty.measure.polydata import bundle_from_polydata, bundle_to_polydata
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.styles.intervals import Look
from dti_uncertainty.scene.confidence import self_test
from dti_uncertainty.scene.explorer.state import State
from dti_uncertainty.scene.module import engine
from dti_uncertainty.scene.module.checking import shift
from dti_uncertainty.scene.mrml.inputs import region_from_segment
from dti_uncertainty.scene.mrml.owned import owned_node
from dti_uncertainty.scene.mrml.remarks import STALE_ATTRIBUTE
from dti_uncertainty.scene.planning.loading import open_plan
from support.observers import observers
from support.opengl import require_opengl

MOUSE = ("LeftButtonPressEvent", "MouseMoveEvent", "LeftButtonReleaseEvent")


@pytest.fixture
def case(desktop):
    return self_test.add_case(slicer.mrmlScene)


@pytest.fixture
def panel(desktop, case):
    panel = desktop.open("DTIConfidence").panel
    panel.fibers.nodes.setCurrentNode(case[0])
    pick(panel.score, self_test.SCORE)
    return panel


def pick(box, text):
    index = box.widget.findText(text)
    assert index >= 0
    box.widget.setCurrentIndex(index)


def three_d():
    view = slicer.app.layoutManager().threeDWidget(0).threeDView()
    return view.renderWindow().GetRenderers().GetFirstRenderer(), view.interactor()


def footprint():
    """The 3D view's 2D actors, the shaders by which the lens's tubes are known, and its observers."""
    renderer, interactor = three_d()
    listening = map(observers, (renderer, renderer.GetRenderWindow(), interactor))
    shaders = sum(actor.GetShaderProperty().GetNumberOfShaderReplacements() for actor in renderer.GetActors())
    return [renderer.GetActors2D().GetNumberOfItems(), shaders, *listening]


def contours():
    return [
        node for node in slicer.mrmlScene.GetNodesByClass("vtkMRMLModelNode") if "Contour" in node.GetName()
    ]


def test_the_self_test_finds_the_known_truth(desktop):
    self_test.check_slicer_side()
    self_test.check_workflow(engine.worker())


def test_the_demo_shows_intervals_beside_its_tumor(desktop):
    panel = desktop.open("DTIConfidence").panel
    desktop.click(panel.demo)
    desktop.wait_until(lambda: not panel.bar.busy)
    assert np.ptp(panel.logic.fibers.confidences) > 0.5 and len(contours()) == 3
    desktop.click(panel.lens.on_tumor)
    assert panel.logic.state.lens.radius_mm == pytest.approx(10 + 15, abs=0.5)


def test_only_a_chosen_array_is_a_score_and_it_may_be_one_per_fiber(desktop, case):
    node, panel = case[0], desktop.open("DTIConfidence").panel
    assert panel.logic.state.fibers is None
    panel.fibers.nodes.setCurrentNode(node)
    assert "Choose one of its values" in panel.problem.text and not panel.logic.viewports
    node.GetPolyData().GetPointData().RemoveArray(self_test.SCORE)
    node.GetPolyData().Modified()
    desktop.wait_until(lambda: "carry a score" in panel.problem.text, timeout=5)
    assert node.GetDisplayVisibility() and not panel.map.make.enabled
    per_fiber = numpy_to_vtk(np.arange(20.0), deep=True)
    per_fiber.SetName("rank")
    node.GetPolyData().GetCellData().AddArray(per_fiber)
    node.GetPolyData().Modified()
    desktop.wait_until(lambda: panel.logic.scores, timeout=5)
    pick(panel.score, "rank")
    assert panel.logic.fibers.confidences == pytest.approx(np.arange(20) / 19)


@pytest.mark.parametrize("ending", ["switch", "removal", "closing", "cleanup"])
def test_nothing_is_left_behind(desktop, case, ending):
    node, panel = case[0], desktop.open("DTIConfidence").panel
    before, watchers = footprint(), observers(node)
    panel.fibers.nodes.setCurrentNode(node)
    pick(panel.score, self_test.SCORE)
    panel.lens.on.checked = True
    assert observers(node) > watchers and footprint()[-1] > before[-1]
    assert len(contours()) == 3 and not node.GetDisplayVisibility()
    {
        "switch": panel.shown.click,
        "removal": lambda: slicer.mrmlScene.RemoveNode(node),
        "closing": slicer.mrmlScene.Clear,
        "cleanup": panel.cleanup,
    }[ending]()
    desktop.wait_until(lambda: not panel.logic.viewports, timeout=5)
    assert footprint() == before and not contours()
    assert ending in ("removal", "closing") or node.GetDisplayVisibility()
    assert ending == "switch" or observers(node) <= watchers


def test_lines_that_the_user_shows_stay_until_they_are_tracked_again(desktop, panel, case):
    case[0].SetDisplayVisibility(True)
    panel.refresh()
    assert case[0].GetDisplayVisibility()
    case[0].SetAndObservePolyData(bundle_to_polydata(panel.logic.fibers.bundle.subset(range(10))))
    desktop.wait_until(lambda: len(panel.logic.fibers.bundle) == 10, timeout=5)
    assert not case[0].GetDisplayVisibility()


def test_the_fields_and_the_histogram_edit_the_style(desktop, panel):
    import qt

    fields, logic = panel.intervals, panel.logic
    fields.percentages.text = "50, 20"
    fields._percentages_edited()
    assert "must rise" in fields.bar.message.text and len(logic.state.style.intervals) == 3
    pick(fields.division, "Equal width")
    fields.count.value = 2
    pick(fields.preset, "Decreasing opacity")
    assert [interval.look.opacity for interval in logic.state.style.intervals] == [1, 0.25]
    shown = logic.fibers.confidences, logic.state.style
    picture, axes = histogram_picture(*shown, Look.declarations()[0], 0, first_shown(*shown))

    def drag(*points):
        desktop.process_events()
        zoom = fields.histogram.widget.width / picture.shape[1]
        desktop.drag(fields.histogram.widget, *(zoom * np.array(axes.pixel(*p))[::-1] for p in points))

    drag((0.5, 0.1), (0.6, 0.1), (0.82, 0.1))
    drag((0.3, 0.25), (0.3, 0.6))
    upper, lower = logic.state.style.intervals
    assert (upper.low, lower.high, lower.look.opacity) == pytest.approx((0.82, 0.82, 0.6), abs=0.02)
    assert contours()[0].GetPolyData().GetBounds()[1] == pytest.approx(3.5, abs=0.5)  # 4 fibers are left
    assert fields.division.widget.currentText == fields.preset.widget.currentText == "Custom"
    fields.one.look.fields["checker"].value = 6
    fields.one.colour.color = qt.QColor(255, 0, 0)
    (viewport,) = logic.viewports.values()
    assert viewport.overlay.style.intervals == (upper, lower.changed(checker=6, colour=(1, 0, 0)))
    assert contours()[1].GetDisplayNode().GetColor() == (1, 0, 0)


def test_styles_save_and_load_and_a_bad_file_changes_nothing(desktop, panel, tmp_path):
    fields, path = panel.intervals, tmp_path / "style.json"
    pick(fields.preset, "Increasing blur")
    saved = panel.logic.state.style
    (tmp_path / "scan.json").write_bytes(b"\xff\x00")
    desktop.answer(path, tmp_path / "none" / "style.json", tmp_path / "scan.json", path)
    desktop.click(fields.save)
    desktop.click(fields.save)
    assert "cannot be written" in fields.bar.message.text
    pick(fields.preset, "Light-to-dark")
    desktop.click(fields.load)
    assert "scan.json is not JSON" in fields.bar.message.text and panel.logic.state.has_preset
    desktop.click(fields.load)
    assert panel.logic.state.style == saved


def test_a_saved_scene_wakes_the_module_and_a_later_format_is_refused(desktop, case, tmp_path):
    from dti_uncertainty.scene.confidence.logic import ConfidenceLogic

    scene, path = slicer.mrmlScene, str(tmp_path / "scene.mrb")
    logic = ConfidenceLogic(scene)
    logic.change(fibers=case[0], score=self_test.SCORE)
    logic.apply_preset("coarsening checker")
    style = logic.state.style
    logic.let_go()
    desktop.load("DTIConfidence")
    assert scene.WriteToMRB(path) and scene.ReadFromMRB(path, True)
    desktop.wait_until(lambda: hasattr(slicer.modules, "DTIConfidenceWidget"), timeout=5)
    panel = slicer.modules.DTIConfidenceWidget.panel
    node = panel.logic.state.fibers
    assert [viewport.overlay.style for viewport in panel.logic.viewports.values()] == [style]
    assert len(contours()) == 3 and not node.GetDisplayVisibility()
    owner = panel.logic.owner
    owner.SetParameter("state", json.dumps(json.loads(owner.GetParameter("state")) | {"format": 99}))
    panel.refresh()
    assert "format 99" in panel.problem.text and not panel.logic.viewports and node.GetDisplayVisibility()


def test_a_drag_on_the_lens_is_kept_from_the_camera(desktop, panel, case):
    require_opengl()
    panel.lens.tumor.nodes.setCurrentNode(case[1].node)
    desktop.click(panel.lens.on_tumor)
    panel.lens.radius.value = 10
    (renderer, interactor), heard = three_d(), []
    camera = renderer.GetActiveCamera()
    camera.SetFocalPoint(*self_test.TUMOR_CENTRE)
    camera.SetPosition(*np.add(self_test.TUMOR_CENTRE, (0, -200, 0)))
    camera.SetViewUp(0, 0, 1)
    interactor.SetInteractorStyle(None)
    tags = [interactor.AddObserver(event, lambda _, name: heard.append(name), 1.0) for event in MOUSE]
    middle = np.array(renderer.GetSize()) / 2
    px_per_mm = middle[1] / (200 * np.tan(np.radians(camera.GetViewAngle() / 2)))

    def drag(start_mm, end_mm, press=MOUSE[0]):
        for event, mm in zip((press, *MOUSE[1:]), (start_mm, end_mm, end_mm), strict=True):
            interactor.SetEventPosition(round(middle[0] + mm * px_per_mm), round(middle[1]))
            interactor.InvokeEvent(event)
        lens = panel.logic.state.lens
        return pytest.approx((lens.centre[0], lens.radius_mm), abs=0.3)

    assert drag(10, 15) == (30, 15) and drag(0, -8, "LeftButtonDoubleClickEvent") == (22, 15) and not heard
    desktop.wait_until(lambda: abs(panel.lens.centre[0].value - 22) < 0.3, timeout=5)
    assert drag(30, -8) == (22, 15) and heard == list(MOUSE)
    panel.lens.locked.checked = True
    assert drag(-8, 0) == (22, 15) and heard == list(MOUSE * 2)
    for tag in tags:
        interactor.RemoveObserver(tag)


def test_a_files_score_gives_a_map_which_goes_stale_with_its_fibers(desktop, panel, case, tmp_path):
    own, scene = bundle_from_polydata(case[0].GetPolyData()), slicer.mrmlScene
    api.write_fibers(own, tmp_path / "scored.vtp")
    panel.lens.tumor.nodes.setCurrentNode(case[1].node)
    panel.loader.load(tmp_path / "scored.vtp")
    desktop.wait_until(lambda: not panel.bar.busy)
    assert case[0].GetDisplayVisibility()
    pick(panel.score, self_test.SCORE)
    desktop.click(panel.map.make)
    desktop.wait_until(lambda: desktop.selected_modules[-1] == "DTITumorDistance")
    explorer = slicer.modules.DTITumorDistanceWidget.panel
    explorer.level.value = 50  # the fiber at 9 mm is the last to reach that, and the ball begins at 25 mm
    assert explorer.logic.findings[0].pair.distance_mm == pytest.approx(15.5, abs=1)
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb")) and scene.ReadFromMRB(
        str(tmp_path / "scene.mrb"), True
    )
    panel.refresh()
    volume = State.in_scene(scene).tract.node
    assert not volume.GetAttribute(STALE_ATTRIBUTE)
    shift(panel.logic.state.fibers, 3)
    desktop.wait_until(lambda: "its fibers have changed" in explorer.warnings.text, timeout=5)
    volume.SetAndObserveTransformNodeID(panel.logic.state.fibers.GetTransformNodeID())
    desktop.wait_until(lambda: not volume.GetAttribute(STALE_ATTRIBUTE), timeout=5)
    panel.logic.state.fibers.SetAndObservePolyData(bundle_to_polydata(own.subset(range(19))))
    desktop.wait_until(lambda: volume.GetName().endswith("(stale)"), timeout=5)


def test_a_plan_opens_its_sample_and_gets_its_views_back(desktop, case):
    own = bundle_from_polydata(case[0].GetPolyData())
    values = {"confidence": 1 - own.points[:, 0] / 19, "split": np.uint8(own.points[:, 0] < 5)}
    sample = Bundle(own.points, own.offsets, values)
    plan = api.distance(region_from_segment(case[1].node, case[1].segment_id), own.subset([0]))
    owner = open_plan(slicer.mrmlScene, replace(plan, tracts=(replace(plan.tracts[0], sample=sample),)))
    lines = owned_node(owner, "tract0.fibers")
    desktop.click(desktop.open("DTIUncertainty").panel.confidence)
    panel = slicer.modules.DTIConfidenceWidget.panel
    assert panel.logic.state.fibers is owned_node(owner, "tract0.sample")
    assert len(panel.logic.fibers.ordinary) == 1 and not lines.GetDisplayVisibility()
    assert "gave 25% of these fibers" in panel.cautions.text and "is a sample" in panel.cautions.text
    assert '"Map"' in panel.map.note.text and not panel.map.make.enabled
    desktop.click(panel.lens.on_tumor)
    assert panel.logic.state.lens.centre == pytest.approx(self_test.TUMOR_CENTRE, abs=0.6)
    panel.logic.state.fibers.SetAttribute(STALE_ATTRIBUTE, "1")
    desktop.wait_until(lambda: "stale" in panel.cautions.text, timeout=5)
    panel.fibers.nodes.setCurrentNode(None)
    assert lines.GetDisplayVisibility() and not owned_node(owner, "tract0.sample").GetDisplayVisibility()
    assert desktop.open("DTIConfidence").panel.logic.state.fibers is owned_node(owner, "tract0.sample")
