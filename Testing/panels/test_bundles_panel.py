import json

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty.formats.fibers import write_fibers
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.bundles import self_test  # noqa: E402
from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.module.sources import Slot, Source  # noqa: E402
from dti_uncertainty.scene.mrml.images import show_segment, show_volume  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import bundle_from_node  # noqa: E402
from dti_uncertainty.scene.mrml.models import add_fibers  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes  # noqa: E402
from dti_uncertainty.scene.variants import self_test as section_test  # noqa: E402


@pytest.fixture
def panel(desktop):
    opened = desktop.open("DTIBundleAnalysis").panel
    self_test.load_cylinder(opened.logic)
    opened.enter()
    return opened


def finish(desktop, button, section):
    desktop.click(button)
    desktop.wait_until(lambda: not section.bar.busy)
    return section.bar.message.text


def census():
    return sorted(node.GetID() for node in slicer.mrmlScene.GetNodes())


def users_nodes():
    return OwnedNodes(slicer.mrmlScene, slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))


def box(low, high):
    grid = Grid.covering(low, high)
    node = show_segment(
        users_nodes(), "a.b", "Box", Volume(np.ones(grid.shape, bool), grid).cropped(1), (1, 0, 0)
    )
    return Source(node, "Segment_1")


def column(panel, part, name):
    return vtk_to_numpy(panel.logic.node("profile", part).GetTable().GetColumnByName(name))


def test_the_self_test_finds_the_known_truth(desktop):
    self_test.check_slicer_side()
    self_test.check_workflow(engine.worker())
    section_test.check_workflow(engine.worker())


def test_without_packages_the_self_test_says_what_it_skipped(desktop, monkeypatch):
    desktop.load("DTIBundleAnalysis")
    import DTIBundleAnalysis

    monkeypatch.setattr(engine, "packages_for_self_test", lambda: False)
    test, said = DTIBundleAnalysis.DTIBundleAnalysisTest(), []
    test.delayDisplay = said.append
    test.runTest()
    assert "skipped" in said[0]


def test_tools_edit_a_copy_in_world_space_and_never_their_input(desktop, panel):
    tools, logic, original = panel.tools, panel.logic, panel.logic.state.fibers
    before = bundle_from_node(original).points.copy()
    self_test.shift(original, 10)
    desktop.click(tools.add_not)
    assert "NOT region is not chosen" in finish(desktop, tools.apply, tools)
    ends = box((0, -9, -12), (20, 9, -10)), box((0, -9, 10), (20, 9, 12))
    tools.change(regions=(Slot("exclude", box((11, -9, -1), (20, 9, 1))),), crop=ends)
    assert finish(desktop, tools.apply, tools) == ""
    copy = logic.node("edit", "fibers")
    edited = bundle_from_node(copy)
    assert len(edited) == 18 and "18 of 29" in tools.reading.text
    assert edited.points[:, 0].max() == pytest.approx(10) and np.abs(edited.points[:, 2]).max() < 13
    nodes = census()
    finish(desktop, tools.apply, tools)
    assert census() == nodes
    desktop.click(tools.use)
    assert logic.state.fibers is copy and not logic.stale
    tools.change(crop=(), spacing_mm=5.0)
    finish(desktop, tools.apply, tools)
    assert len(bundle_from_node(logic.node("edit", "fibers")).points) < len(edited.points) / 2
    assert np.array_equal(bundle_from_node(copy).points, edited.points)
    assert np.array_equal(vtk_to_numpy(original.GetPolyData().GetPoints().GetData()), before)


def test_boundaries_are_compared_marked_stale_and_handed_on(desktop, panel):
    section, logic = panel.boundaries, panel.logic
    section.spread.checked = True
    section.forms["spread"].fields["realizations"].value = 10
    for index in range(5):
        section.method.widget.setCurrentIndex(index)
        assert finish(desktop, section.find, section) == ""
    assert len(logic.boundaries()) == 7 and not logic.stale
    assert (
        logic.node("min-cut", "outersegment") and not logic.node("sheath", "surface").GetDisplayVisibility()
    )
    nodes = census()
    finish(desktop, section.find, section)
    assert census() == nodes
    names = list(logic.boundaries())
    section.first.widget.setCurrentIndex(names.index("min-cut inner"))
    section.second.widget.setCurrentIndex(names.index("min-cut outer"))
    finish(desktop, section.compare, section)
    inner, outer = (logic.boundaries()[f"min-cut {part}"].mask.data.sum() for part in ("inner", "outer"))
    assert f"Dice {2 * inner / (inner + outer):.2f}" in section.agreement.text

    section.forms["margin"].fields["margin"].value = 4
    assert list(logic.stale) == ["margin"] and "Fixed margin: stale" in section.volumes.text
    self_test.shift(logic.state.fibers, 1)
    desktop.wait_until(lambda: "min-cut" in logic.stale)
    assert logic.node("min-cut", "surface").GetName().endswith("(stale)") and not section.agreement.text
    assert "stale" in finish(desktop, section.explore, section)
    logic.state.fibers.SetAndObserveTransformNodeID(None)
    desktop.wait_until(lambda: "min-cut" not in logic.stale)
    assert logic.node("min-cut", "surface").GetName() == "Cylinder min-cut"

    desktop.click(section.explore)
    assert desktop.selected_modules[-1] == "DTITumorDistance"
    explorer = desktop.open("DTITumorDistance").panel.logic
    explorer.choose(tumor=type(explorer.state.tract)(*vars(box((15, -3, -3), (20, 3, 3))).values()))
    assert explorer.state.tract.node is logic.node("min-cut", "innersegment")
    assert explorer.findings[0].pair.distance_mm == pytest.approx(14.5 - self_test.RADIUS_MM, abs=1)


def test_the_slider_moves_section_and_cursor_and_all_returns_with_the_scene(desktop, panel, tmp_path):
    section, logic, scene = panel.profiles, panel.logic, slicer.mrmlScene
    grid = Grid.covering((-12, -12, -25), (12, 12, 25))
    height = show_volume(users_nodes(), "a.b", "fa", Volume(grid.centres()[..., 2], grid), 1)
    section.change(scalars=height, other=add_fibers(scene, "Cylinder", bundle_from_node(logic.state.fibers)))
    assert finish(desktop, section.compute, section) == ""
    assert (section.first_end.text, section.last_end.text) == ("inferior", "superior")
    assert (column(panel, "table1", "FA low") < column(panel, "table1", "FA high")).all()
    assert column(panel, "table0", "MD (µm²/ms) mean") == pytest.approx(0.8, abs=0.05)
    assert not logic.state.fibers.GetDisplayNode().GetVisibility3D()
    section.see_through.checked = False
    assert logic.state.fibers.GetDisplayNode().GetVisibility3D()
    section.measure.widget.setCurrentIndex(4)
    nodes = census()
    finish(desktop, section.compute, section)
    section.slider.value = 30
    assert census() == nodes
    z = logic.stored["profile"].value[0].centres[30, 2]
    shaded = logic.node("profile", "section0").GetPolyData()
    assert shaded.GetNumberOfPolys() > 29 and shaded.GetBounds()[4:] == pytest.approx([z, z], abs=0.01)
    assert vtk_to_numpy(shaded.GetPointData().GetArray("Value")) == pytest.approx(z, abs=0.01)
    assert column(panel, "cursor-table", "Position (mm)")[0] == column(panel, "table0", "Position (mm)")[30]

    reading, saved = section.reading.text, str(tmp_path / "scene.mrb")
    assert scene.WriteToMRB(saved)
    scene.Clear()
    desktop.wait_until(lambda: not section.plot.widget.visible)
    assert scene.ReadFromMRB(saved, True)
    desktop.wait_until(lambda: "profile" in logic.stored)
    assert not logic.stale and section.slider.value == 30 and section.reading.text == reading
    scene.RemoveNode(logic.state.fibers)
    desktop.wait_until(lambda: "profile" in logic.stale)
    assert logic.state.fibers is None and logic.node("profile", "chart").GetTitle().endswith("(stale)")
    assert "No fibers are chosen" in finish(desktop, section.compute, section)


def test_a_file_of_one_fiber_gets_a_profile_and_a_bad_file_a_message(desktop, panel, tmp_path):
    (tmp_path / "bad.tck").write_text("nonsense")
    desktop.answer(str(tmp_path / "bad.tck"))
    assert "bad.tck" in finish(desktop, panel.inputs.fibers.loader.button, panel.inputs)
    write_fibers(Bundle.from_fibers([np.linspace((0, 0, -15), (0, 0, 15), 31)]), tmp_path / "one.tck")
    desktop.answer(str(tmp_path / "one.tck"))
    finish(desktop, panel.inputs.fibers.loader.button, panel.inputs)
    assert finish(desktop, panel.profiles.compute, panel.profiles) == ""
    assert "1 fiber" in panel.profiles.reading.text and "only 1 fiber" in panel.profiles.caution.text


def test_a_state_of_a_later_version_is_reported_and_left_alone(desktop, panel):
    owner = panel.logic.owner
    later = json.dumps({**json.loads(owner.GetParameter("state")), "format": 99})
    owner.SetParameter("state", later)
    panel.enter()
    assert "format 99" in panel.problem.text and owner.GetParameter("state") == later


def test_the_centerline_warns_of_a_fork_and_only_then(desktop, panel):
    finish(desktop, panel.tools.centerline, panel.tools)
    assert "40 mm long" in panel.tools.reading.text
    assert not panel.tools.caution.text
    z = np.linspace(-20, 20, 41)
    branches = [
        np.c_[x + side * 0.6 * np.maximum(z, 0), np.full(41, y), z]
        for side in (-1, 1)
        for x in (-1, 0, 1)
        for y in (-1, 0, 1)
    ]
    panel.inputs.change(fibers=add_fibers(slicer.mrmlScene, "Fork", Bundle.from_fibers(branches)))
    finish(desktop, panel.tools.centerline, panel.tools)
    assert "Centerline: The bundle fans or forks along" in panel.tools.caution.text
