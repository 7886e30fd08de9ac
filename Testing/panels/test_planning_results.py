"""The list of tracts and all that follows the hand, on a plan whose margins are known tubes."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty.display.colours import CLEAR_COLOUR, tract_colours
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.tracts.named import TRACT_IDS
from support.margins import bounded_plan

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module.store import Request  # noqa: E402
from dti_uncertainty.scene.mrml.images import SEGMENT_ID  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import region_from_segment  # noqa: E402
from dti_uncertainty.scene.mrml.owned import nodes_of_class  # noqa: E402
from dti_uncertainty.scene.planning.loading import open_plan  # noqa: E402
from support.segments import paint  # noqa: E402

MOTOR, IFOF, FAR = (
    "right corticospinal tract",
    "right inferior fronto-occipital fasciculus",
    "left arcuate fasciculus",
)
plan_of = functools.cache(bounded_plan)


def opened(desktop, unbounded=False):
    open_plan(desktop.scene, plan_of(unbounded))
    return desktop.open("DTIUncertainty").panel


@pytest.fixture
def panel(desktop):
    return opened(desktop)


def listed(panel):
    """By each listed tract's name, its figure and its state."""
    table = panel.results.list
    texts = [[table.item(row, n).text().split("\n") for n in (1, 2)] for row in range(table.rowCount)]
    return {name[0]: tuple(figure) for name, figure in texts}


def millimetres(text):
    return float(text.partition("at least ")[2].split()[0])


def dab(desktop, panel, centre, radius):
    before, tumor = panel.logic.results.tumor, panel.logic.case.tumor
    paint(tumor.node, tumor.segment_id, Sphere(centre, radius))
    desktop.wait_until(lambda: panel.logic.results.tumor is not before, timeout=10)


def add_needle(desktop, panel, entry, target):
    desktop.click(panel.trajectories.add)
    line = panel.logic.case.trajectories[-1].line
    for end in (entry, target):
        line.AddControlPoint(*end)
    desktop.wait_until(lambda: panel.logic.results.plan.trajectories, timeout=10)
    return line


def clear_points(panel, node=None):
    mask = region_from_segment(node or panel.logic.node("resection.clear"), SEGMENT_ID).volume
    return mask.grid.to_ras(np.argwhere(mask.data))


def is_seen(panel, role):
    node = panel.logic.node(role)
    return bool(node and node.GetDisplayNode().GetVisibility())


def is_coloured(panel):
    return panel.logic.node("tumor.surface").GetDisplayNode().GetScalarVisibility()


def test_tracts_are_listed_nearest_first_and_far_ones_on_request(desktop, panel):
    rows = listed(panel)
    assert list(rows) == [MOTOR, IFOF]
    assert [millimetres(figure) for figure, _ in rows.values()] == pytest.approx([3.6, 11.6], abs=0.3)
    assert (rows[MOTOR][1], panel.results.rows[0].where) == (
        "all parts found",
        "the high fibers, right of the tumor",
    )
    assert [is_seen(panel, f"tract{n}.whole") for n in range(3)] == [False, True, True]
    desktop.click(panel.results.far)
    panel.results.list.selectRow(2)
    assert is_seen(panel, "tract0.whole") and is_seen(panel, "tract0.outer-margin")
    assert [is_seen(panel, f"tract{n}.closest") for n in range(3)] == [True, False, False]
    assert panel.results.details.answer.text.startswith(f"{FAR}: {listed(panel)[FAR][0]}")
    sagittal = desktop.scene.GetSingletonNode("Yellow", "vtkMRMLSliceNode")
    assert sagittal.GetSliceToRAS().GetElement(0, 3) == pytest.approx(-40, abs=0.2)
    camera = desktop.scene.GetFirstNodeByClass("vtkMRMLCameraNode")
    assert camera.GetFocalPoint()[0] == pytest.approx(-25, abs=0.5)
    desktop.click(panel.results.whole)
    assert not any(is_seen(panel, f"tract{n}.whole") for n in range(3))


def test_every_tab_fits_a_laptop(desktop, panel):
    widget = slicer.modules.DTIUncertaintyWidget
    add_needle(desktop, panel, (0, 0, 40), (0, 0, 0))
    desktop.click(panel.regions)
    for button in (panel.tracts.open, panel.tracts.add_include, panel.tracts.add_exclude):
        desktop.click(button)
    for row in panel.tracts.rows[1:]:
        desktop.click(row.place)
    inner = {
        "Tracts": panel.tracts.tabs,
        "Results": panel.results.details.widget,
        "Settings": panel.settings.tabs,
    }
    for title, tabs in {"Case": panel.tabs, **inner}.items():
        panel.go_to(title)
        for number in range(tabs.count):
            tabs.currentIndex = number
            assert (desktop.resize(widget), desktop.scrolling(widget)) == ((450, 800), []), tabs.tabText(
                number
            )
    assert desktop.without_tooltip(widget) == []


def test_the_tumor_map_shows_the_selected_tracts_bound(desktop, panel):
    details = panel.results.details
    details.widget.currentIndex = details.widget.count - 1
    assert details.map_note.text == "The lower bound at each place."
    dab(desktop, panel, (10, 0, 0), 2.2)
    assert details.map_note.text == "This is stale."


def test_a_stroke_moves_the_bounds_and_the_clear_part_in_every_module(desktop, panel):
    assert clear_points(panel)[:, 0].max() == pytest.approx(9, abs=1)  # 5 mm from the motor tract
    volume = len(clear_points(panel))
    dab(desktop, panel, (10, 0, 0), 2.2)
    dab(desktop, panel, (-15, 0, 0), 8)
    rows = listed(panel)
    assert list(rows) == [MOTOR, IFOF, FAR]
    assert [millimetres(rows[name][0]) for name in (MOTOR, FAR)] == pytest.approx([1.5, 16.5], abs=0.3)
    assert {state for _, state in rows.values()} == {"provisional"}
    assert is_seen(panel, "tract0.whole")  # it is no longer far
    points = clear_points(panel)
    assert len(points) > volume + 1500 and points[:, 0].min() == -23
    assert np.linalg.norm(points[:, :2] - (17, 0), axis=1).min() >= 3 + 5
    for role in ("resection.clear", "resection.map", "tumor.surface"):
        assert "(provisional)" in panel.logic.node(role).GetName()
    assert panel.resection.figures.text.startswith("Provisional")
    assert not any(one.enabled for one in (panel.resection.take, panel.quick_export, panel.files.report))
    desktop.click(panel.explore)
    explorer = slicer.modules.DTITumorDistanceWidget.panel
    assert explorer.headline.text.startswith(f"{MOTOR}: {rows[MOTOR][0]}")
    assert "provisional" in explorer.warnings.text


def test_the_workers_bounds_replace_the_provisional_ones_only_for_their_own_outline(desktop, panel):
    def announce(request):
        withheld = [replace(line, distance_mm=None) if line.name == IFOF else line for line in lines]
        panel.logic.accept_bounds(request, withheld)
        panel.show()

    def request():
        return Request("", {"tumor": panel.logic.results.tumor, "settings": panel.logic.state.settings})

    add_needle(desktop, panel, (0, 0, 40), (0, 0, 0))
    dab(desktop, panel, (10, 0, 0), 2.2)
    lines, earlier = panel.logic.results.headlines, request()
    dab(desktop, panel, (0, 10, 0), 2.2)
    announce(earlier)
    assert listed(panel)[IFOF][1] == "provisional"
    announce(request())
    assert listed(panel)[IFOF] == ("unknown", "all parts found")
    assert panel.logic.node("resection.clear") is None and not is_coloured(panel)
    assert "at least" not in panel.trajectories.figures.text


def test_the_clear_part_is_taken_over_in_a_colour_of_its_own(desktop, panel):
    panel.resection.settings.fields["clearance"].value = 9
    desktop.click(panel.resection.take)
    taken = desktop.scene.GetFirstNodeByName("Clear by 9 mm")
    assert np.array_equal(points := clear_points(panel, taken), clear_points(panel))
    assert np.linalg.norm(points[:, :2] - (17, 0), axis=1).min() == pytest.approx(12.2, abs=0.25)
    dab(desktop, panel, (-15, 0, 0), 8)
    assert np.array_equal(clear_points(panel, taken), points)
    desktop.click(panel.resection.layer)
    assert not is_seen(panel, "resection.clear")
    assert np.linalg.norm(np.subtract(tract_colours(TRACT_IDS), CLEAR_COLOUR), axis=1).min() > 0.3


def test_a_dragged_trajectory_updates_its_clearance_and_its_plot(desktop, panel):
    section = panel.trajectories
    line = add_needle(desktop, panel, (0, 0, 40), (0, 0, 0))
    assert millimetres(section.figures.text) == pytest.approx(13.9, abs=0.15)
    line.SetNthControlPointPosition(1, 8, 0, 0)
    desktop.wait_until(lambda: millimetres(section.figures.text) < 13, timeout=10)
    section.radius.value = 2
    assert millimetres(section.figures.text) == pytest.approx(3.9, abs=0.15)
    table = panel.logic.node("trajectory0.table")
    curve = slicer.util.arrayFromTableColumn(table, f"2. {MOTOR} (mm)")
    assert (curve[-1], curve.min()) == pytest.approx((4, 4), abs=0.15)
    assert is_seen(panel, "trajectory0.corridor")
    desktop.click(section.remove)
    assert line.GetScene() is None and panel.logic.node("trajectory0.chart") is None


@pytest.mark.parametrize("edit", ["setting", "region", "tract"])
def test_nothing_stale_reads_as_a_bound_or_as_clear(desktop, panel, edit):
    add_needle(desktop, panel, (0, 0, 40), (0, 0, 0))
    assert is_coloured(panel)
    if edit == "setting":
        panel.settings.fields["min_fa"].value = 0.3
    else:
        desktop.click(panel.regions)
        desktop.click(panel.tracts.add_exclude if edit == "region" else panel.tracts.named["slf-left"])
    stale = {name for name, (figure, _) in listed(panel).items() if figure == "stale"}
    assert stale == {"setting": {MOTOR, IFOF, FAR}, "region": {MOTOR}, "tract": set()}[edit]
    assert ("incomplete" if edit == "tract" else "stale") in panel.results.status.text
    assert not any(map(panel.logic.node, ("resection.clear", "resection.map", "trajectory0.chart")))
    assert not is_coloured(panel)
    assert panel.resection.figures.text == panel.trajectories.figures.text == "Run to see these figures."


def test_a_tract_without_a_bound_leaves_nothing_clear(desktop):
    panel = opened(desktop, unbounded=True)
    add_needle(desktop, panel, (0, 0, 40), (0, 0, 0))
    for _ in ("as run", "after a stroke"):
        assert next(iter(listed(panel).values()))[0] == "unknown"
        assert "clear is unknown" in panel.resection.figures.text
        assert "clearance is unknown" in panel.trajectories.figures.text
        assert panel.logic.node("resection.clear").GetName().endswith("unknown")
        assert not is_coloured(panel) and not panel.resection.take.enabled
        dab(desktop, panel, tuple(panel.logic.results.plan.tumor.surface.vertices[0]), 3)


def test_removing_a_region_or_a_tract_removes_its_balls(desktop, panel):
    def balls():
        return len(nodes_of_class(desktop.scene, "vtkMRMLMarkupsFiducialNode"))

    desktop.click(panel.regions)
    desktop.click(panel.tracts.open)
    assert (balls(), panel.logic.results.stale) == (1, False)
    desktop.click(panel.tracts.add_include)
    panel.tracts.rows[1].more.setCurrentIndex(1)
    for number, row in enumerate(panel.tracts.rows[1:]):
        desktop.click(row.place)
        panel.logic.case.tracts[1].slots[number + 1].source.node.AddControlPoint(number, 2, 3)
    (either,) = panel.logic.case.defined_tracts()[1].include
    assert [ball.centre for ball in either.regions] == [(0, 2, 3), (1, 2, 3)]
    desktop.click(panel.tracts.rows[1].remove)
    assert (balls(), panel.logic.case.defined_tracts()[1].include[0].centre) == (2, (1, 2, 3))
    desktop.click(panel.tracts.remove)
    assert balls() == 0


def test_the_export_is_for_navigation_unless_everything_is_chosen(desktop, panel, tmp_path):
    def exported(folder):
        folder.mkdir()
        desktop.answer(folder)
        desktop.click(panel.quick_export)
        desktop.wait_until(lambda: not panel.export.bar.busy)
        manifest = json.loads((folder / "export.json").read_text(encoding="utf-8"))
        return manifest["purpose"], any("arcuate" in path.name for path in folder.rglob("*.stl"))

    assert exported(tmp_path / "near") == ("navigation", False)
    panel.export.purpose.widget.setCurrentIndex(1)
    assert exported(tmp_path / "all")[1]
    panel.export.reference.widget.currentPath = str(tmp_path)
    assert {key for key, box in panel.export.kinds.items() if box.checked} >= {"dicom-seg", "burned-in"}
