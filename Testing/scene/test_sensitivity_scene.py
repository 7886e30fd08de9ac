import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.display.threshold_colours import ThresholdColours
from dti_uncertainty.display.threshold_pictures import ThresholdPictures
from dti_uncertainty.model.analysis.sensitivity import FeatureMaps, SensitivitySettings
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module.checking import private, reopen, shift  # noqa: E402
from dti_uncertainty.scene.module.drawing import set_ball_radius  # noqa: E402
from dti_uncertainty.scene.module.sources import Slot, Source  # noqa: E402
from dti_uncertainty.scene.module.store import holder  # noqa: E402
from dti_uncertainty.scene.mrml.images import SEGMENT_ID, show_segment  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes, owned_node  # noqa: E402
from dti_uncertainty.scene.planning.state import Case  # noqa: E402
from dti_uncertainty.scene.sensitivity.fibers import COLOUR_ARRAY, LINES, TUBES  # noqa: E402
from dti_uncertainty.scene.sensitivity.logic import ThresholdPlane  # noqa: E402
from dti_uncertainty.scene.sensitivity.selection import Drag, Selection  # noqa: E402
from dti_uncertainty.scene.sensitivity.self_test import accept_known_fiber  # noqa: E402
from dti_uncertainty.scene.sensitivity.state import ThresholdStyle  # noqa: E402
from dti_uncertainty.scene.tracking.logic import Tracker  # noqa: E402
from dti_uncertainty.scene.tracking.self_test import load_ring  # noqa: E402

MAPS = FeatureMaps("fa", *SensitivitySettings().axes(), {})
cells = st.tuples(st.integers(0, 63), st.integers(0, 63))


@pytest.fixture
def plane():
    with private(Tracker) as tracker, closing(ThresholdPlane(tracker)) as opened:
        load_ring(tracker)
        accept_known_fiber(opened)
        yield opened


def changed(plane):
    plane.tracker.refresh()
    plane.refresh()
    return plane.outdated


@pytest.mark.parametrize(
    ("name", "loose", "by_anisotropy", "by_angle"),
    [
        ("red-white-blue", (204, 18, 26), (13, 64, 204), (204, 18, 26)),
        ("grey", (20, 20, 20), (255, 255, 255), (20, 20, 20)),
        ("hue", (255, 0, 0), (0, 0, 255), (255, 0, 0)),
        ("hue-saturation", (255, 255, 255), (255, 0, 0), (255, 255, 255)),
        ("green-purple", (0, 0, 0), (0, 255, 0), (255, 0, 255)),
    ],
)
def test_a_colour_map_starts_at_the_loose_corner(name, loose, by_anisotropy, by_angle):
    colours = ThresholdColours(name, "anisotropy", (0.2, 0.4), (10, 30))
    found = colours.of(np.array([0.2, 0.9, 0.0]), np.array([30, 80, 10]))
    assert list(map(tuple, found)) == [loose, by_anisotropy, by_angle]


@given(cells, cells, cells, cells)
def test_a_drag_stays_in_the_plane_and_a_click_picks(a, b, pressed, to):
    before = Selection.between(a, b)
    after = Drag(MAPS, before, pressed).released(to)
    assert all(0 <= low <= high <= 63 for low, high in zip(after.low, after.high, strict=True))
    assert Drag(MAPS, before, pressed).released(pressed) == Selection(pressed, pressed)


def test_a_box_shows_its_loosest_corner_in_stretched_colours_and_radii(plane):
    plane.select(Selection((40, 9), (60, 49)))
    plane.change(style=ThresholdStyle(colour_map="grey", radius_axis="angle"))
    lines, tubes = (owned_node(plane.owner, role) for role in (LINES, TUBES))
    assert slicer.util.arrayFromModelPoints(lines)[:, 2].tolist() == list(range(21))
    greys = slicer.util.arrayFromModelPointData(lines, COLOUR_ARRAY)[:, 0]
    assert greys == pytest.approx(np.interp(0.605 - np.arange(21) / 100, (0.4, 0.6), (20, 255)), abs=2)
    points = slicer.util.arrayFromModelPoints(tubes)
    radii = np.interp(points[:, 2] - 0.5, (10, 50), (0.7, 0.1))
    assert np.hypot(*points[:, :2].T) == pytest.approx(radii, abs=1e-3)
    plane.select(Selection((63, 9), (63, 9)))
    assert [model.GetPolyData().GetNumberOfPoints() for model in (lines, tubes)] == [0, 0]


def test_rounding_errors_of_a_constant_feature_are_not_drawn(plane):
    values = {"fiber_count": np.ones((64, 64)), "mean_fa": 0.7 + 2e-16 * np.eye(64)}
    pictures = ThresholdPictures(
        replace(plane.sensitivity, maps=replace(MAPS, values=values)), "mean_fa", False
    )
    picture = pictures.plane(plane.colours, 1, (plane.pick, plane.pick), plane.pick, None)
    assert picture[pictures.axes.pixel(0.3, 31)].tolist() == picture[pictures.axes.pixel(0.5, 20)].tolist()


def test_every_input_but_the_two_thresholds_makes_it_stale(plane):
    tracker, before = plane.tracker, plane.tracker.state
    for fields, wanted in [
        ({"settings": replace(before.settings, min_fa=0.4, max_angle=9, method="wild-bootstrap")}, []),
        ({"settings": replace(before.settings, step=1)}, ["settings"]),
        ({"settings": replace(before.settings, min_linear=0.1)}, ["settings"]),
        ({"terms": (*before.terms, (Slot("exclude"),))}, ["regions"]),
        ({"scan_node": None, "scan_file": "missing.nii"}, ["scan"]),
        ({"mask": before.terms[0][0].source}, ["mask"]),
    ]:
        tracker.change(**fields)
        assert changed(plane) == wanted
        tracker.change(**vars(before))
    assert changed(plane) == []
    set_ball_radius(before.terms[0][0].source.node, 3)
    plane.change(plane=SensitivitySettings(grid_size=8))
    assert changed(plane) == ["regions", "range of thresholds"]
    model = owned_node(plane.owner, LINES)
    assert (model.GetName(), model.GetDisplayNode().GetScalarVisibility()) == ("Threshold fibers (stale)", 0)
    with pytest.raises(InputError, match="Compute it first"):
        plane.adopt()


def test_a_saved_scene_returns_whole_and_follows_its_tumor(plane):
    grid = Grid.covering((0, 0, 0), (4, 4, 4))
    nodes = OwnedNodes(plane.scene, plane.scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    tumor = show_segment(nodes, "a.tumor", "Tumor", Volume(np.ones(grid.shape, bool), grid), (1, 0, 0))
    plane.change(tumor=Source(tumor, SEGMENT_ID))
    accept_known_fiber(plane)
    wanted = {
        "selection": Selection((3, 4), (9, 30)),
        "opacity": 0.25,
        "overlay": "histogram",
        "shown": False,
    }
    plane.change(**wanted)
    with private(Tracker) as tracker, closing(ThresholdPlane(tracker)) as other:
        reopen(plane.scene, tracker.scene)
        assert changed(other) == []
        assert {name: getattr(other.state, name) for name in wanted} == wanted
        assert other.pick == (0.03, 31)
        shift(other.state.tumor.node, 2)
        assert changed(other) == ["tumor"]


def test_what_cannot_be_read_is_reported_and_left_alone(plane):
    later = json.dumps({"format": 99})
    (case := Case().add_owner(plane.scene)).SetParameter("case", later)
    with pytest.raises(InputError, match="plan' in this scene cannot be read"):
        plane.adopt()
    plane.close()
    holder(plane.scene.GetFirstNodeByName("Threshold sensitivity"), "plane").SetText("damaged")
    plane.refresh()
    assert ("Compute it again" in plane.problem, plane.sensitivity) == (True, None)
    plane.owner.SetParameter("state", later)
    plane.refresh()
    assert "format 99" in plane.problem
    assert (case.GetParameter("case"), plane.owner.GetParameter("state")) == (later, later)
    accept_known_fiber(plane)
    assert (plane.problem, plane.pick) == ("", (0.2, 45))
