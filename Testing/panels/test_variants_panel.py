import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty.formats.protocol_writer import write_protocol
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere, Tract
from dti_uncertainty.model.tracking.settings import Settings

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.bundles.self_test import load_cylinder  # noqa: E402
from dti_uncertainty.scene.module.checking import shift  # noqa: E402
from dti_uncertainty.scene.module.sources import Scan  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import dwi_from_node, volume_from_node  # noqa: E402
from dti_uncertainty.scene.mrml.scans import add_scan  # noqa: E402
from dti_uncertainty.scene.planning.state import Case  # noqa: E402
from dti_uncertainty.scene.variants import nodes  # noqa: E402
from dti_uncertainty.scene.variants.inputs import Inputs  # noqa: E402
from dti_uncertainty.scene.variants.self_test import plan_cylinder  # noqa: E402
from dti_uncertainty.scene.variants.state import State, voxel_sizes  # noqa: E402
from support.observers import observers  # noqa: E402


@pytest.fixture
def desktop(desktop_class, request):
    """Without views, which are slow, unless the test asks for them."""
    with desktop_class(main_window=getattr(request, "param", False)) as opened:
        yield opened


@pytest.fixture
def panel(desktop):
    widget = desktop.open("DTIBundleAnalysis")
    box = desktop.find(widget, "Compare scans, methods or resolutions")
    assert box.collapsed
    box.collapsed = False
    load_cylinder(widget.panel.logic)
    return widget.panel


@pytest.fixture
def section(panel):
    plan_cylinder(panel.logic)
    panel.enter()
    return panel.variants


def finish(desktop, button, bar):
    desktop.click(button)
    desktop.wait_until(lambda: not bar.busy)
    return bar.message.text


def run(desktop, section):
    return finish(desktop, section.run, section.bar)


def cells(table):
    return [[table.item(r, c).text() for c in range(table.columnCount)] for r in range(table.rowCount)]


@pytest.mark.parametrize("desktop", [True], indirect=True, ids=["with views"])
def test_resolutions_are_shown_saved_handed_on_and_return_with_the_scene(desktop, section, tmp_path):
    logic, scene, results = section.logic, slicer.mrmlScene, section.results
    section.sizes.text = "3"
    assert run(desktop, section) == ""
    rows, found = cells(results.table), logic.tract
    assert [row[0] for row in rows] == ["2 mm", "3 mm simulated"]
    assert rows[0][1].endswith(" mm")  # the distance, where a narrow panel shows it
    assert float(rows[0][3]) == pytest.approx(0.65, abs=0.05)
    results.measure.widget.currentIndex = 1
    series = logic.node(nodes.CHART).GetNthPlotSeriesNode(1)
    curve = vtk_to_numpy(series.GetTableNode().GetTable().GetColumnByName(series.GetYColumnName()))
    assert np.nanmedian(curve) == pytest.approx(0.8, abs=0.05)  # the cylinder's MD in µm²/ms
    layers = scene.GetFirstNodeByClass("vtkMRMLSliceCompositeNode")
    assert layers.GetForegroundVolumeID() == logic.node(nodes.map_role(0)).GetID()

    desktop.answer(str(tmp_path / "out"))
    assert "Saved" in finish(desktop, section.save, section.save_bar)
    with (tmp_path / "out" / "comparison.csv").open(encoding="utf-8-sig") as file:
        assert [f"{float(row['mean_fa']):.3f}" for row in csv.DictReader(file)] == [row[3] for row in rows]

    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    scene.Clear()
    desktop.wait_until(lambda: logic.comparison is None)
    assert scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    desktop.wait_until(lambda: logic.comparison is not None)
    assert not logic.outdated and cells(results.table) == rows
    assert (section.sizes.text, results.measure.key) == ("3", "md")
    table = logic.node(nodes.TABLE)
    assert {table.GetCellText(1, n) for n in range(len(rows[1]) + 1)} == {"Cylinder", *rows[1]}
    assert np.array_equal(volume_from_node(logic.node(nodes.map_role(0))).data, found.agreement.data)

    scene.RemoveNode(logic.node(nodes.fibers_role(0)))
    desktop.click(section.intervals)
    assert desktop.selected_modules[-1] == "DTIConfidence"
    confidence = slicer.util.getModuleWidget("DTIConfidence").panel
    own = found.pooled.point_data["confidence"][found.pooled.offsets[:-1]]
    assert confidence.logic.fibers.confidences == pytest.approx(own)
    said = confidence.cautions.text + confidence.map.note.text
    assert "variants" in said and "sample" not in said and "bootstrap" not in said
    assert not confidence.map.make.enabled and "variant" not in confidence.logic.scores
    shift(Case.in_scene(scene).tumor.node, 1)
    desktop.wait_until(lambda: "DTI Bundle Analysis" in confidence.cautions.text, timeout=5)


def test_each_input_makes_it_stale_and_closing_leaves_no_observer(desktop, panel, section):
    logic, scene = section.logic, slicer.mrmlScene
    owner, case = Case.owner_in(scene), Case.in_scene(scene)
    seed = case.tracts[0].slots[0].source.node
    watched = (owner, seed, case.tumor.node)
    before = list(map(observers, watched))
    section.sizes.text = "3"
    run(desktop, section)

    def goes_stale(name, edit, undo):
        edit()
        desktop.wait_until(lambda: logic.outdated == [name], timeout=5)
        assert name in section.status.text and not section.save.enabled and not section.intervals.enabled
        assert cells(section.results.table)[0][4] == "stale"
        assert logic.node(nodes.TABLE).GetName().endswith("(stale)")
        undo()
        desktop.wait_until(lambda: not logic.outdated, timeout=5)
        assert logic.node(nodes.TABLE).GetName() == "Comparison table"

    for name, node in {"tracts": seed, "tumor": case.tumor.node, "scans": case.scan_node}.items():
        goes_stale(name, lambda n=node: shift(n, 1), lambda n=node: n.SetAndObserveTransformNodeID(None))
    other = replace(case, settings=replace(case.settings, min_fa=0.3))
    goes_stale("settings", lambda: other.write(owner), lambda: case.write(owner))
    goes_stale(
        "voxel sizes", lambda: section.change(voxel_sizes="4"), lambda: section.change(voxel_sizes="3.0")
    )
    assert all(observers(node) > count for node, count in zip(watched, before, strict=True))
    panel.cleanup()
    assert list(map(observers, watched)) == before


def test_a_protocol_file_follows_its_scan_and_its_region_files_are_watched(desktop, panel, tmp_path):
    section, scan, path = panel.variants, panel.logic.state.scan_node, tmp_path / "protocol.json"

    def write(low):
        grid = Grid.covering((low, -1, -1), (1, 1, 1))
        seed = Mask(Volume(np.ones(grid.shape, bool), grid))
        tracts = [Tract("<b>Core", seed), Tract("Beside", Sphere((12, 0, 0), 1))]
        write_protocol(tracts, Settings(method="deterministic"), path)

    write(-1)
    shift(scan, 30)
    again = add_scan(slicer.mrmlScene, dwi_from_node(scan), name="Again")
    section.protocol.widget.currentIndex = 1
    section.file.widget.currentPath = str(path)
    section.scans.picker.nodes.setCurrentNode(again)
    desktop.click(section.scans.register)
    assert run(desktop, section) == ""
    logic = section.logic
    assert [row[0] for row in cells(section.results.table)] == ["Cylinder scan", "Again"]
    assert logic.tract.pooled.points[:, 0].mean() == pytest.approx(30, abs=1) and logic.tract.shared == 1
    section.results.tract.widget.currentIndex = 1
    assert "Not reconstructed" in section.results.cautions.text
    assert not section.slices.enabled and not section.results.plot.widget.visible
    write(-2)
    panel.enter()
    assert logic.outdated == ["protocol file"]
    slicer.mrmlScene.RemoveNode(again)
    assert "was deleted" in run(desktop, section)
    desktop.click(section.scans.remove)
    desktop.click(section.clear)
    assert logic.state.scans == () and not slicer.mrmlScene.GetNumberOfNodesByClass("vtkMRMLTableNode")


def test_bad_input_and_cancelling_give_a_message_and_no_result(desktop, panel, tmp_path):
    section = panel.variants
    assert "The plan has no scan" in run(desktop, section)
    case = plan_cylinder(panel.logic)
    assert "Nothing varies" in run(desktop, section)
    for text, message in {"2,5": "not a list", "1": "cannot be simulated"}.items():
        section.sizes.text = text
        assert message in run(desktop, section)
    section.scans.picker.nodes.setCurrentNode(case.scan_node)
    assert "already" in section.bar.message.text
    section.sizes.text = "3"
    section.act(section._run)
    section.bar.cancel()
    assert "Cancelled" in section.bar.message.text
    (tmp_path / "bad.nrrd").write_text("nonsense")
    desktop.answer([tmp_path / "bad.nrrd"])
    desktop.click(section.scans.add_file)
    assert "bad.nrrd" in run(desktop, section)
    section.change(from_file=True, protocol_file=str(tmp_path / "gone.json"))
    assert "gone.json" in run(desktop, section)
    assert section.logic.comparison is None

    owner = section.logic.owner
    later = json.dumps({**json.loads(owner.GetParameter("state")), "format": 99})
    owner.SetParameter("state", later)
    panel.enter()
    assert "format 99" in section.status.text and owner.GetParameter("state") == later


@given(st.lists(st.integers(1, 99)), st.sampled_from([" ", ", ", ";", " mm, "]))
def test_voxel_sizes_are_read_as_typed(tenths, between):
    assert voxel_sizes(between.join(str(n / 10) for n in tenths)) == sorted({n / 10 for n in tenths})


@pytest.mark.parametrize("text", ["2,5", "nan", "inf", "0", "-2", "2x2x3", "1_0"])
def test_other_voxel_sizes_are_refused(text):
    with pytest.raises(InputError, match="not a list"):
        voxel_sizes(text)


def test_files_of_one_name_stay_apart():
    first, *others = (Scan(None, f"{folder}/dwi.nii.gz") for folder in ("a", "b", "c/b"))
    assert Inputs(State(scans=tuple(others)), first, Scan()).names() == [
        "a/dwi",
        "b/dwi",
        "b/dwi (3)",
    ]
