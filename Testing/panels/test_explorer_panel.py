import sys

import numpy as np
import pytest
import slicer
import vtkmodules.vtkRenderingContextOpenGL2  # noqa: F401
from vtkmodules.vtkChartsCore import vtkAxis, vtkChart, vtkChartXY
from vtkmodules.vtkViewsContext2D import vtkContextView

from dti_uncertainty import api
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.scene.explorer import self_test
from support.explorer import ball, paint, second_opinion
from support.opengl import require_opengl


def choose(selector, source):
    selector.nodes.setCurrentNode(source.node)
    selector.segments.setCurrentIndex(source.node.GetSegmentation().GetSegmentIndex(source.segment_id))


@pytest.fixture
def case(desktop):
    return self_test.add_case(slicer.mrmlScene)


@pytest.fixture
def panel(desktop, case):
    panel = desktop.open("DTITumorDistance").panel
    choose(panel.inputs.tumor, case[0])
    panel.inputs.tract.nodes.setCurrentNode(case[1].node)
    panel.level.value = 50
    desktop.wait_until(lambda: panel.maps.pictures, timeout=10)
    return panel


def shows(panel, distance_mm):
    pair = panel.logic.findings[panel.logic.shown].pair if panel.logic.findings else None
    return (
        pair and abs(pair.distance_mm - distance_mm) < 0.4 and f"{pair.distance_mm:.1f}" in panel.answer.text
    )


def test_the_self_test_passes_without_a_window(desktop_without_window):
    desktop_without_window.open("DTITumorDistance")
    sys.modules["DTITumorDistance"].DTITumorDistanceTest().runTest()


def test_slider_and_edits_drive_the_answer(desktop, panel, case):
    assert shows(panel, 10)
    panel.level.value = 100
    assert shows(panel, 15)
    paint(case[0], ball(5))
    desktop.wait_until(lambda: shows(panel, 20), timeout=10)
    desktop.click(panel.jump_button)
    sagittal = slicer.mrmlScene.GetSingletonNode("Yellow", "vtkMRMLSliceNode")
    assert sagittal.GetSliceToRAS().GetElement(0, 3) == pytest.approx(5, abs=0.4)


def test_a_click_anywhere_on_the_graph_sets_the_threshold(desktop, panel, monkeypatch):
    require_opengl()
    from host.plots import qMRMLPlotView

    # Slicer's view is a vtkChartXY. This one is drawn at twice the size, as on a dense screen.
    view, chart, widget = vtkContextView(), vtkChartXY(), panel.graph.widget
    view.GetRenderWindow().SetOffScreenRendering(True)
    view.GetRenderWindow().SetSize(2 * widget.width, 2 * widget.height)
    view.GetScene().AddItem(chart)
    plot = chart.AddPlot(vtkChart.LINE)
    plot.SetInputData(panel.logic.node("curve0-table").GetTable(), 0, 1)
    chart.GetAxis(vtkAxis.BOTTOM).SetBehavior(vtkAxis.FIXED)
    chart.GetAxis(vtkAxis.BOTTOM).SetRange(0, 100)
    view.Render()
    drawn = [0.0, 0.0]
    scale, shift = plot.GetShiftScale().GetWidth(), plot.GetShiftScale().GetX()
    plot.GetParent().GetTransform().TransformPoints([(80 + shift) * scale, 0.0], drawn, 1)
    monkeypatch.setattr(qMRMLPlotView, "chart", lambda _: chart, raising=False)
    desktop.click(widget, drawn[0] / 2, 30)
    assert panel.level.value == pytest.approx(80, abs=0.5)


def test_a_click_on_the_map_marks_the_point_and_turns_the_camera(desktop, panel):
    label = panel.maps.pictures[0].widget
    desktop.click(label, 0.75 * label.width, 0.25 * label.width)
    point = np.array(panel.logic.node("picked").GetNthControlPointPositionWorld(0))
    assert point == pytest.approx([0, 10, 0], abs=0.5)
    assert f"{panel.logic.picked.distance_mm:.1f} mm" in panel.reading.text
    camera = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCameraNode").GetCamera()
    facing = -point / np.linalg.norm(point)
    desktop.wait_until(lambda: np.allclose(camera.GetDirectionOfProjection(), facing, atol=1e-4), timeout=10)


def test_segmentations_are_added_combined_and_removed(desktop, panel, case):
    choose(panel.segmentations.selector, second_opinion(case[0], "<b>B</b>", ball(6)))
    desktop.click(panel.segmentations.add_button)
    assert panel.segmentations.table.item(1, 0).text() == "<b>B</b>"
    panel.comparison.fields["comparison"].setCurrentIndex(1)
    panel.comparison.fields["agreement"].setValue(100)
    assert shows(panel, 14)
    desktop.click(panel.segmentations.clear_button)
    assert shows(panel, 10)


def test_a_fiber_file_comes_through_the_worker(desktop, panel, tmp_path):
    api.write_fibers(Bundle.from_fibers([[[0, 17, -9], [0, 17, 9]]]), tmp_path / "tract.tck")
    desktop.answer(str(tmp_path / "tract.tck"))
    desktop.click(panel.inputs.loader.button)
    desktop.wait_until(lambda: shows(panel, 7), timeout=30)
    assert not panel.level.enabled


def test_a_file_that_states_no_space_asks_for_one(desktop, panel, tmp_path):
    header = "# vtk DataFile Version 3.0\nfibers\nASCII\nDATASET POLYDATA\n"
    (tmp_path / "a.vtk").write_text(header + "POINTS 2 float\n0 17 -9 0 17 9\nLINES 1 3\n2 0 1\n")
    panel.inputs.loader.load(tmp_path / "a.vtk")
    desktop.wait_until(lambda: panel.inputs.loader.space_choice.visible, timeout=30)
    desktop.click(desktop.find(panel.inputs.loader.space_choice, "Read as LPS"))
    desktop.wait_until(lambda: shows(panel, 7), timeout=30)
    assert panel.logic.findings[0].pair.tract_point[1] == pytest.approx(-17)


def test_the_panel_follows_a_scene_that_closes_and_returns(desktop, panel, tmp_path):
    scene = slicer.mrmlScene
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    scene.Clear()
    desktop.wait_until(lambda: "Choose" in panel.answer.text, timeout=10)
    assert panel.logic.owner is None
    assert scene.ReadFromMRB(str(tmp_path / "scene.mrb"), False)
    desktop.wait_until(lambda: shows(panel, 10), timeout=10)
    assert panel.inputs.tract.nodes.currentNode().GetName() == "Straight tract"
    panel.cleanup()
    assert not scene.GetNumberOfNodesByClass("vtkMRMLPlotViewNode")
