import json
from dataclasses import replace

import nibabel
import numpy as np
import pytest
from click.testing import CliRunner
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty.cli.phantoms import phantom as phantom_command
from dti_uncertainty.model.geometry.grid import Grid, Volume

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.module.checking import reopen, shift  # noqa: E402
from dti_uncertainty.scene.mrml.images import show_volume  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import dwi_from_node  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes  # noqa: E402
from dti_uncertainty.scene.phantom import self_test  # noqa: E402


@pytest.fixture
def panel(desktop):
    opened = desktop.open("DTIPhantom").panel
    self_test.choose_upright_curve(opened.logic)
    opened.generation.change()
    return opened


def finish(desktop, button, part):
    desktop.click(button)
    desktop.wait_until(lambda: not part.bar.busy)
    return part.bar.message.text


def generate(desktop, panel):
    return finish(desktop, panel.generation.generate, panel.generation)


def measure(desktop, panel):
    return finish(desktop, panel.analysis.measure, panel.analysis)


def census():
    return sorted(node.GetClassName() for node in slicer.mrmlScene.GetNodes())


def vertices(panel, role):
    return vtk_to_numpy(panel.logic.node(role).GetPolyData().GetPoints().GetData())


def test_the_self_test_finds_the_known_truth_and_says_what_it_skipped(desktop, monkeypatch):
    self_test.check_workflow(engine.worker())
    desktop.load("DTIPhantom")
    import DTIPhantom

    monkeypatch.setattr(engine, "packages_for_self_test", lambda: False)
    test, said = DTIPhantom.DTIPhantomTest(), []
    test.delayDisplay = said.append
    test.runTest()
    assert "skipped" in said[0]


def test_a_phantom_is_shown_saved_as_the_command_does_and_replaced(desktop, panel, tmp_path):
    fields = {name: field for form in panel.design.forms.values() for name, field in form.fields.items()}
    desktop.click(panel.design.own_curve)
    fields["preset"].setCurrentText("crossing")
    fields["handedness"].setCurrentText("left")
    for name, value in {"strength": 0.6, "tilt": 25, "snr": 20, "voxel_size": 3}.items():
        fields[name].value = value
    assert generate(desktop, panel) == ""
    assert "tumor to Crossing: 4.0 mm" in panel.generation.truth.text
    gaps = np.linalg.norm(vertices(panel, "truth.surface0") - panel.logic.truth.tumor.centre, axis=1)
    assert gaps.min() == pytest.approx(4 + 5, abs=0.1)

    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    desktop.answer(str(ours))
    assert finish(desktop, panel.generation.save, panel.generation) == f"Saved in {ours}"
    flags = "--preset crossing --handedness left --tilt 25 --voxel-size 3 --gap 4 --tumor-radius 5"
    ran = CliRunner().invoke(phantom_command, [*flags.split(), "--directions", "12", "--out", str(theirs)])
    assert ran.exit_code == 0, ran.output
    assert sorted(path.name for path in ours.iterdir()) == sorted(path.name for path in theirs.iterdir())
    for path in theirs.iterdir():
        read = (lambda p: nibabel.load(p).get_fdata()) if path.suffix == ".gz" else type(path).read_bytes
        assert np.array_equal(read(path), read(ours / path.name)), path.name
    shown = dwi_from_node(panel.logic.node("scan.dwi"))
    assert np.array_equal(shown.signal, nibabel.load(theirs / "dwi.nii.gz").get_fdata())
    (ours / "truth.json").unlink()
    desktop.answer(str(ours))
    assert "not a phantom" in finish(desktop, panel.generation.save, panel.generation)

    before = census()
    fields["gap"].value = 6
    assert "Changed since: settings" in panel.generation.caution.text
    assert not panel.generation.save.enabled
    generate(desktop, panel)
    assert "6.0 mm" in panel.generation.truth.text
    assert census() == before
    fields["free_water"].value = 0.5
    fields["tumor"].setCurrentText("none")
    fields["preset"].setCurrentText("ring")
    assert generate(desktop, panel) == ""
    assert panel.logic.node("truth.tumor") is panel.logic.node("truth.surface1") is None
    assert not panel.generation.plan.enabled


def test_accuracy_follows_transforms_and_returns_with_the_scene(desktop, panel):
    generate(desktop, panel)
    assert "No fibers are chosen" in measure(desktop, panel)
    self_test.choose_ring_of_fibers(panel.logic, 3)
    measure(desktop, panel)
    figures, before = panel.analysis.figures.text, census()
    assert "margin of 2.0 mm" in figures
    table = panel.logic.node("accuracy.table").GetTable()
    assert vtk_to_numpy(table.GetColumnByName("Farthest from backbone (mm)")) == pytest.approx(3, abs=0.01)
    measure(desktop, panel)
    assert census() == before

    shift(panel.logic.node("scan.dwi"), 30)
    desktop.wait_until(lambda: "stale" in panel.analysis.caution.text, timeout=5)
    assert not panel.analysis.figures.text
    assert not panel.generation.truth.text
    assert "moved against the scan" in finish(desktop, panel.generation.plan, panel.generation)
    assert "No fiber enters" in measure(desktop, panel)
    shift(panel.logic.state.fibers, 30)
    shift(panel.logic.node("truth.tumor"), 30)
    measure(desktop, panel)
    assert panel.analysis.figures.text == figures

    owner = panel.logic.owner
    reopen(slicer.mrmlScene, slicer.mrmlScene)
    desktop.wait_until(lambda: panel.logic.owner not in (None, owner), timeout=5)
    assert panel.analysis.figures.text == figures
    assert "4.0 mm" in panel.generation.truth.text
    assert not panel.generation.caution.text


@pytest.mark.parametrize("visited", [False, True])
def test_the_planning_module_gets_scan_tumor_and_regions(desktop, panel, visited):
    generate(desktop, panel)
    if visited:
        slicer.util.getModuleWidget("DTIUncertainty").panel.planning.change(scan_file="other.nii")
        desktop.answer(False, True)
        desktop.click(panel.generation.plan)
        assert "DTIUncertainty" not in desktop.selected_modules
    shift(panel.logic.node("scan.dwi"), 30)
    shift(panel.logic.node("truth.tumor"), 30)
    desktop.click(panel.generation.plan)
    assert desktop.selected_modules[-1] == "DTIUncertainty"
    other = slicer.util.getModuleWidget("DTIUncertainty").panel
    desktop.wait_until(lambda: other.tumor.nodes.currentNode() is panel.logic.node("truth.tumor"), timeout=5)
    request = other.planning.request()
    assert request.arguments["tracts"][0].seed.centre == pytest.approx((30, 0, -14), abs=0.2)
    assert "true distance is 4.0 mm" in request.notices[0].message
    if visited:
        other.planning.change(settings=replace(other.planning.case.settings, realizations=5))
        finish(desktop, other.run, other.runs)
        assert other.planning.current_plan().tracts[0].distance_mm.deterministic == pytest.approx(4, abs=1.5)


def test_own_tissue_volumes_are_placed_by_their_transform(desktop, panel):
    desktop.click(panel.design.own_tissue)
    assert "white matter or grey matter or fluid" in generate(desktop, panel)
    nodes = OwnedNodes(slicer.mrmlScene, slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    grid = Grid.covering((-10, -10, -10), (10, 10, 10), 2)
    for name, value in {"white": 255, "grey": 0, "fluid": 0}.items():
        node = show_volume(nodes, f"a.{name}", name, Volume(np.full(grid.shape, value, np.uint8), grid), 1)
        shift(node, -30)
        panel.design.pickers[name].nodes.setCurrentNode(node)
    assert generate(desktop, panel) == ""
    dwi = dwi_from_node(panel.logic.node("scan.dwi"))
    inside, air = np.rint(dwi.grid.to_index([(-30, 0, 0), (-12, 0, 0)])).astype(int)
    assert dwi.signal[*inside].max() == pytest.approx(1000, rel=0.001)
    assert dwi.signal[*air].max() == 0


def test_missing_and_wrong_inputs_are_explained(desktop, panel):
    slicer.mrmlScene.RemoveNode(panel.logic.state.curve)
    desktop.wait_until(lambda: panel.logic.state.curve is None, timeout=5)
    assert "two or more points" in generate(desktop, panel)
    desktop.click(panel.design.draw)
    assert panel.design.pickers["curve"].nodes.currentNode().IsA("vtkMRMLMarkupsCurveNode")
    across = panel.design.forms["anatomy"].fields["across"]
    across.value = 2
    assert "higher along it" in panel.design.bar.message.text
    assert across.value == pytest.approx(0.4)
    panel.logic.owner.SetParameter("state", json.dumps({"format": 99}))
    slicer.mrmlScene.RemoveNode(panel.logic.state.curve)
    desktop.wait_until(lambda: "format 99" in panel.problem.text, timeout=5)


def test_the_page_builds_without_a_main_window(desktop_without_window):
    assert not desktop_without_window.open("DTIPhantom").panel.analysis.measure.enabled
