from dataclasses import replace

import numpy as np
import pytest

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.module.checking import reopen, shift  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import bundle_from_node  # noqa: E402
from dti_uncertainty.scene.sensitivity.selection import Selection  # noqa: E402
from dti_uncertainty.scene.sensitivity.self_test import accept_known_fiber  # noqa: E402
from dti_uncertainty.scene.tracking.self_test import load_ring  # noqa: E402
from support.observers import observers  # noqa: E402


@pytest.fixture
def panel(desktop):
    opened = desktop.open("DTITracking").panel
    load_ring(opened.logic)
    opened.enter()
    return opened


@pytest.fixture
def known(panel, monkeypatch):
    """The section with a known fiber, and without a worker."""
    monkeypatch.setattr(engine, "worker", lambda: pytest.fail("The worker was called."))
    accept_known_fiber(panel.sensitivity.logic)
    panel.enter()
    return panel.sensitivity


def drag(desktop, views, *thresholds):
    desktop.process_events()
    scale = views.picture.widget.width / views.picture.widget.pixmap.width()
    pixels = [views.pictures.axes.pixel(*pair) for pair in thresholds]
    desktop.drag(views.picture.widget, *((scale * column, scale * row) for row, column in pixels))


def fibers():
    return bundle_from_node(slicer.util.getNode("Threshold fibers"))


def finish(desktop, button, section):
    desktop.click(button)
    desktop.wait_until(lambda: not section.bar.busy, timeout=300)
    return section.bar.message.text


def test_the_mouse_and_the_sliders_move_the_fibers(desktop, known):
    views, plane = known.views, known.logic
    views.overlay.widget.setCurrentIndex(1)
    drag(desktop, views, (0.35, 50))
    assert (plane.pick, fibers().lengths_mm().sum()) == ((0.35, 50), 25)
    assert "Total length: 25 mm" in views.reading.text
    views.angle.value = 6
    assert (plane.pick, fibers().lengths_mm().sum()) == ((0.35, 7), 7)
    for path, wanted in [
        ([(0.35, 7), (0.5, 11)], Selection((50, 10), (50, 10))),  # the pick is moved
        ([(0.3, 21), (0.2, 25), (0.1, 41)], Selection((10, 20), (30, 40))),  # a box is drawn
        ([(0.2, 31), (0.25, 64)], Selection((15, 43), (35, 63))),  # moved, up to the edge
        ([(0.35, 54), (0.45, 50)], Selection((15, 43), (45, 63))),  # resized by a side
        ([(0.15, 44), (0.2, 31)], Selection((20, 30), (45, 63))),  # and by a corner
    ]:
        drag(desktop, views, *path)
        assert plane.state.selection == wanted
    assert fibers().lengths_mm().sum() == 40
    assert "in the box 15 to 40 mm" in views.reading.text
    desktop.click(views.picture.widget, 2, 2)
    assert plane.state.selection == wanted


def test_a_fiber_point_shows_its_thresholds_in_the_plane(desktop, known):
    desktop.click(known.pick)
    marker, views = known.logic.state.marker, known.views
    marker.AddControlPoint([0.5, 0, 20.2])
    desktop.wait_until(lambda: "Picked" in views.point.text, timeout=5)
    assert known.logic.point_thresholds == pytest.approx((0.405, 19.5), abs=1e-3)
    row, column = views.pictures.axes.pixel(0.405, 19.5)
    assert views.picture.widget.pixmap.toImage().pixelColor(column + 4, row).name() == "#ff50dc"
    marker.SetNthControlPointPosition(0, 0, 0, 48)  # on a part that is cut off
    desktop.wait_until(lambda: "No fiber is near" in views.point.text, timeout=5)


def test_it_reopens_goes_stale_and_lets_go_of_a_closed_scene(desktop, panel, known):
    known.views.anisotropy.value = 33
    reopen(slicer.mrmlScene, slicer.mrmlScene)
    desktop.wait_until(lambda: known.logic.sensitivity, timeout=5)
    assert (known.views.anisotropy.value, known.warnings.text) == (33, "")
    desktop.click(known.pick)
    seed = panel.logic.state.terms[0][0].source.node
    kept = [seed, panel.logic.state.scan_node, known.logic.state.marker]
    shift(seed, 1)
    desktop.wait_until(lambda: "is stale" in known.warnings.text, timeout=5)
    assert not known.adopt.enabled
    assert all(map(observers, kept))
    slicer.mrmlScene.Clear(0)
    assert not any(map(observers, kept))
    desktop.wait_until(known.views.widget.isHidden, timeout=5)
    assert slicer.mrmlScene.GetFirstNodeByName("Threshold sensitivity") is None


def test_adopted_thresholds_reach_the_plan_and_the_bundle(desktop, panel):
    planning, section = desktop.open("DTIUncertainty").panel, panel.sensitivity
    planning.planning.change(settings=replace(planning.planning.case.settings, realizations=7))
    desktop.open("DTITracking")
    panel.bundles.change(settings=replace(panel.logic.state.settings, min_length=2))
    finish(desktop, panel.track, panel.bundles)
    assert finish(desktop, section.compute, section) == ""
    bundle, views = panel.logic.entries[0], section.views
    assert not bundle.fibers.GetDisplayNode().GetVisibility()
    whole = fibers()
    assert np.array_equal(whole.points, bundle.bundle().points)
    for number in range(views.overlay.widget.count):
        views.overlay.widget.setCurrentIndex(number)
        views.cumulative.checked = number % 2 == 0
    views.angle.value = 3
    cut = fibers()
    assert len(cut.points) < len(whole.points)
    finish(desktop, section.adopt, panel.bundles)
    assert np.array_equal(cut.points, bundle.bundle().points)
    assert bundle.fibers.GetDisplayNode().GetVisibility()
    desktop.wait_until(lambda: planning.settings.fields["max_angle"].value == 4, timeout=5)
    assert (planning.planning.case.settings.realizations, section.logic.outdated) == (7, [])
    panel.bundles.change(settings=replace(panel.logic.state.settings, method="fact"))
    assert "method fact" in finish(desktop, section.compute, section)
    desktop.click(section.clear)
    assert slicer.mrmlScene.GetFirstNodeByName("Threshold fibers (stale)") is None
