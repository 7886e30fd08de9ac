import dataclasses
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from dti_uncertainty.core.phantom.demo import demo_case
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.markups import box_region
from dti_uncertainty.model.tracking.settings import Settings

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene import mrb  # noqa: E402
from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.mrml.owned import owned_node  # noqa: E402
from dti_uncertainty.scene.planning.loading import open_plan  # noqa: E402
from support.plans import synthetic_plan  # noqa: E402
from support.segments import grow  # noqa: E402


@pytest.fixture
def panel(desktop):
    return desktop.open("DTIUncertainty").panel


def finish(desktop, button, bar):
    desktop.click(button)
    desktop.wait_until(lambda: not bar.busy)


@pytest.fixture(scope="module")
def small():
    """The demo case, with its scan cut down to the tract and the tumor."""
    case = demo_case()
    block = Volume(case.dwi.signal, case.dwi.grid).within(([-2, -36, -46], [58, 36, 58]))
    dwi = dataclasses.replace(case.dwi, signal=block.data.copy(), grid=block.grid)
    return dataclasses.replace(case, dwi=dwi)


def run_small(desktop, panel, small):
    summary = engine.worker().run("planning.preview", {"scan": small.dwi, "settings": Settings()})
    panel.planning.accept_demo({**vars(small), "summary": summary})
    panel.settings.fields["realizations"].value = 6
    finish(desktop, panel.run, panel.runs.bar)


def cells(panel):
    """The first tract's figure and state."""
    return panel.results.list.item(0, 2).text().split("\n")


def distances(panel):
    return panel.planning.current_plan().tracts[0].distance_mm


def census(scene):
    return sorted(node.GetID() for node in scene.GetNodes())


def test_the_self_test_passes(desktop_without_window):
    desktop_without_window.open("DTIUncertainty")
    sys.modules["DTIUncertainty"].DTIUncertaintyTest().runTest()


def test_a_loaded_scene_follows_edits_before_the_module_is_visited(desktop, tmp_path):
    desktop.load("DTIUncertainty")
    mrb.write_scene(synthetic_plan(scan=False), tmp_path / "scene.mrb")
    assert desktop.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), False)
    desktop.process_events()
    owner = desktop.scene.GetFirstNodeByName("DTI uncertainty plan")
    desktop.scene.RemoveNode(owned_node(owner, "tumor.segment"))
    desktop.wait_until(lambda: "stale" in owned_node(owner, "tract0.closest").GetName(), timeout=10)
    assert not desktop.selected_modules


def test_rerun_edit_report_and_reopen(desktop, panel, small, tmp_path):
    run_small(desktop, panel, small)
    before, nodes = distances(panel), census(desktop.scene)
    assert cells(panel) == [f"at least {int(before.lower_bound * 10) / 10} mm", "drawn"]
    assert f"as measured: {before.deterministic:.1f} mm" in panel.results.details.figures.text
    finish(desktop, panel.run, panel.runs.bar)
    assert (distances(panel), census(desktop.scene)) == (before, nodes)

    tumor = panel.planning.case.tumor
    desktop.click(panel.edit_tumor)
    grow(tumor.node, tumor.segment_id, -2)  # by 2 mm towards the tract, which lies behind it
    desktop.wait_until(lambda: "provisional" in cells(panel))
    assert "Lower bound: stale" in panel.results.details.figures.text
    at_once = panel.planning.results.plan.tracts[0].distance_mm.deterministic
    assert 1 < before.deterministic - at_once < 2.1
    assert not panel.files.report.enabled
    desktop.wait_until(lambda: panel.files.report.enabled)
    after = distances(panel)
    assert after.deterministic == pytest.approx(at_once)
    assert 1 < before.median - after.median < 2.1

    desktop.answer(tmp_path / "report.html")
    finish(desktop, panel.files.report, panel.files.report_bar)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"{after.median:.1f} mm" in page
    assert "not a patient" in page
    assert desktop.opened_urls == [(tmp_path / "report.html").as_uri()]

    assert desktop.scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    desktop.scene.Clear(False)
    assert panel.planning.results is None
    assert desktop.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), False)
    desktop.wait_until(lambda: panel.planning.results, timeout=5)
    assert (distances(panel), panel.settings.fields["realizations"].value) == (after, 6)
    desktop.click(panel.explore)
    assert desktop.selected_modules[-2:] == ["SegmentEditor", "DTITumorDistance"]


def test_cancel_and_a_killed_worker_leave_the_scene(desktop, panel, small):
    run_small(desktop, panel, small)
    panel.settings.fields["realizations"].value = 3000
    record, nodes = panel.planning.record, census(desktop.scene)
    bar = panel.runs.bar
    for stop in (
        lambda: desktop.click(bar.cancel_button),
        lambda: os.kill(engine.worker().pid, signal.SIGTERM),
    ):
        desktop.click(panel.run)
        desktop.wait_until(lambda: bar.bar.value > 0, timeout=30)
        stop()
        desktop.wait_until(lambda: not bar.busy)
        assert bar.message.text
        assert (panel.planning.record, census(desktop.scene)) == (record, nodes)
    panel.settings.fields["realizations"].value = 6
    assert "stale" not in cells(panel)


def test_a_saved_protocol_gives_the_same_numbers_on_the_command_line(desktop, panel, small, tmp_path):
    case = small
    write_dwi(case.dwi, tmp_path / "dwi.nii.gz")
    write_volume(case.tumor.volume, tmp_path / "tumor.nrrd")
    panel.scan.fields.file.widget.currentPath = str(tmp_path / "dwi.nii.gz")
    desktop.wait_until(lambda: not panel.scan.bar.busy)
    assert panel.planning.node("scan.colour-fa"), panel.scan.bar.message.text
    tumor = slicer.modules.segmentations.logic().LoadSegmentationFromFile(str(tmp_path / "tumor.nrrd"))
    panel.tumor.nodes.setCurrentNode(tumor)
    tract = dataclasses.replace(case.tract, exclude=(box_region((25, -11, 20), np.eye(3), (3, 3, 3), "box"),))
    panel.planning.accept_protocol([tract], Settings(realizations=5, min_fa=0.21234, random_seed=3))
    finish(desktop, panel.run, panel.runs.bar)
    desktop.answer(tmp_path / "p.json", tmp_path / "p.json")
    finish(desktop, panel.files.save, panel.files.bar)
    command = ["plan", "dwi.nii.gz", "--tumor", "tumor.nrrd", "--protocol", "p.json", "--out", "out"]
    subprocess.run([sys.executable, "-m", "dti_uncertainty", *command], cwd=tmp_path, check=True)
    written = json.loads((tmp_path / "out/result.json").read_text(encoding="utf-8"))["tracts"][0]
    expected = distances(panel)
    assert written["distance_mm"] == pytest.approx(dataclasses.asdict(expected), abs=1e-3)
    assert panel.planning.results.plan.tracts[0].outcomes["entered-exclude"] > 0
    finish(desktop, panel.files.load, panel.files.bar)
    assert distances(panel) == expected

    desktop.scene.Clear(False)
    assert desktop.scene.ReadFromMRB(str(tmp_path / "out/scene.mrb"), False)
    desktop.wait_until(lambda: panel.planning.results, timeout=5)
    assert dataclasses.astuple(distances(panel)) == pytest.approx(dataclasses.astuple(expected))
    assert panel.tracts.name.text == tract.name


def test_presets_regions_and_refusals(desktop, panel):
    desktop.click(panel.run)
    assert "No scan" in panel.runs.bar.message.text
    desktop.click(panel.tracts.none)
    panel.tracts.presets.currentIndex = 1
    desktop.click(panel.tracts.add)
    desktop.click(panel.tracts.add)
    names = [tract.name for tract in panel.planning.case.tracts]
    assert names == ["Right corticospinal tract", "Right corticospinal tract 2"]
    desktop.click(panel.tracts.remove)
    seed, include = panel.tracts.rows
    assert "right cerebral peduncle" in seed.hint.text
    desktop.click(seed.place)
    ball = panel.planning.case.tracts[0].slots[0].source.node
    ball.AddControlPoint(1, 2, 3)
    assert seed.radius.value == 7
    seed.radius.value = 4.5
    desktop.click(panel.files.save)
    assert "The AND region of 'Right corticospinal tract' is not chosen" in panel.files.bar.message.text
    desktop.click(include.remove)
    sphere = panel.planning.case.defined_tracts()[0].seed
    assert (sphere.centre, sphere.radius_mm) == ((1, 2, 3), 4.5)
    desktop.scene.RemoveNode(ball)
    desktop.wait_until(lambda: not seed.radius.visible)
    panel.settings.fields["min_length"].value = 900
    assert "above the maximum length" in panel.settings.bar.message.text
    assert panel.settings.fields["min_length"].value == 20
    desktop.click(panel.edit_tumor)
    assert panel.tumor.segments.currentText == "Tumor"


def test_several_tracts_fit_the_page_and_a_scene_that_replaces_another_keeps_its_folders(desktop, tmp_path):
    widget, names = desktop.open("DTIUncertainty"), ["Left corticospinal tract", "Right arcuate fasciculus"]
    open_plan(desktop.scene, synthetic_plan(["fibers-only"] * 2, scan=False, names=names))
    assert desktop.scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    assert desktop.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    panel, tree = widget.panel, desktop.scene.GetSubjectHierarchyNode()
    desktop.wait_until(lambda: panel.planning.results, timeout=5)
    folders = [
        tree.GetItemName(tree.GetItemByPositionUnderParent(tree.GetSceneItemID(), n))
        for n in range(tree.GetNumberOfItemChildren(tree.GetSceneItemID()))
    ]
    assert [sum(folder.startswith(name) for folder in folders) for name in names] == [1, 1]
    desktop.screenshot(widget, tmp_path / "page.png", 420)
    assert panel.results.list.horizontalScrollBar().maximum == 0
    panel.settings.fields["margin_level"].value = 7
    assert panel.planning.case.settings.margin_level == 0.07
    panel.results.far.checked = True
    panel.results.list.selectRow(1)
    assert panel.planning.case.selected == names[1]


def test_tracts_appear_as_they_finish_and_an_edit_repeats_only_what_it_touches(
    desktop, panel, small, monkeypatch
):
    def submit(name, arguments, done, failed, progress):
        return real_submit(name, arguments, done, failed, lambda stage, *_: stages.append(stage))

    def show():
        real_show()
        seen.append((tuple(row.state for row in panel.results.rows), planning.results))

    planning, stages, seen, real_submit = panel.planning, [], [], engine.worker().submit
    run_small(desktop, panel, small)
    real_show = panel.runs.changed
    monkeypatch.setattr(engine.worker(), "submit", submit)
    monkeypatch.setattr(panel.runs, "changed", show)
    other = dataclasses.replace(small.tract, name="Other")
    planning.accept_protocol([small.tract, other], planning.case.settings)
    finish(desktop, panel.run, panel.runs.bar)
    assert list(dict.fromkeys(states for states, _ in seen)) == [("drawn",), ("drawn", "drawn")]

    stages.clear()
    ball = planning.case.tracts[1].slots[0].source.node
    ball.SetNthControlPointPosition(0, *np.add(other.seed.centre, 0.5))
    desktop.wait_until(lambda: planning.results.stale_tracts == {1}, timeout=10)
    desktop.wait_until(lambda: not planning.results.stale)
    assert [f"Measuring {tract.name}" in stages for tract in (small.tract, other)] == [False, True]
    assert planning.current_plan().tracts[1].definition.seed.centre == pytest.approx(
        ball.GetNthControlPointPosition(0)
    )

    grow(planning.case.tumor.node, planning.case.tumor.segment_id, -1)
    desktop.wait_until(lambda: planning.results.edited, timeout=10)
    desktop.wait_until(lambda: not planning.results.stale)
    early = next(results for _, results in seen if results.confirmed)
    assert {one.name: one.figure for one in early.headlines} == {
        one.name: one.figure for one in planning.results.headlines
    }


def test_the_live_fiber_and_the_flood_fill_work_on_the_plans_scan(desktop, panel, small):
    summary = engine.worker().run("planning.preview", {"scan": small.dwi, "settings": Settings()})
    panel.planning.accept_demo({**vars(small), "summary": summary})
    panel.show()
    live, centre = panel.tracts.live, small.tract.seed.centre
    finish(desktop, live.box, live.bar)
    desktop.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode").SetCursorPositionRAS(list(centre))
    desktop.wait_until(lambda: live.fiber.models, timeout=30)
    points = slicer.util.arrayFromModelPoints(live.fiber.models[0])
    assert len(points) > 20 and np.linalg.norm(points - centre, axis=1).min() < 1
    panel.settings.fields["min_fa"].value = 0.25
    assert not live.box.checked and desktop.scene.GetFirstNodeByName("Live fiber") is None

    more = panel.tracts.rows[0].more
    more.setCurrentIndex(more.findText("Flood fill in the Red plane"))
    desktop.wait_until(lambda: not panel.tracts.bar.busy)
    fill = panel.planning.case.defined_tracts()[0].seed
    assert fill.contains(np.array([centre]))[0] and fill.volume.data.sum() > 4
