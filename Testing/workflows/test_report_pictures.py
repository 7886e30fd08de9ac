"""The pictures, read back pixel by pixel against known geometry."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dti_uncertainty.display.colours import TUMOR_COLOUR
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.plans.results import ClosestPair
from dti_uncertainty.model.styles.intervals import interval_style
from dti_uncertainty.workflows.report import charts, first_pictures, intervals, slices, viewpoint
from dti_uncertainty.workflows.report.exhibit import exhibit_of
from dti_uncertainty.workflows.report.raster import Camera, Canvas
from dti_uncertainty.workflows.report.subject import subject_of
from support.plans import TUMOR, oblique_grid, synthetic_plan

SIDES = {"R": (1, 0, 0), "L": (-1, 0, 0), "A": (0, 1, 0), "P": (0, -1, 0), "S": (0, 0, 1), "I": (0, 0, -1)}
GRIDS = {
    "oblique": oblique_grid((72, 84, 52), (2, 2, 2.5)),
    "oblique, flipped": oblique_grid((72, 84, 52), (2, 2, 2.5), sign=-1),
    "sagittal": Grid((80, 60, 70), [[0, 0, -2, 70], [-2, 0, 0, 80], [0, 2, 0, -60], [0, 0, 0, 1]]),
}
RED, GREEN, BLUE = np.eye(3)


@pytest.fixture(scope="module")
def plan():
    return synthetic_plan(gap_mm=8)


def pixels(figure):
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255


def where(image, colour):
    """(n, 2) rightward and upward positions."""
    return np.argwhere(np.abs(image - colour).max(axis=2) < 0.01)[:, ::-1] + 0.5


def letters(figure):
    texts = [text for text in figure.axes[0].texts if text.get_text() in SIDES]
    return {text.get_text(): text.get_transform().transform(text.get_position()) for text in texts}


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
@pytest.mark.parametrize(("plane", "left_top"), [("Axial", "RA"), ("Coronal", "RS"), ("Sagittal", "AS")])
def test_a_marker_appears_on_the_side_with_its_letter(plan, grid, plane, left_top):
    offset = 18 * np.array(SIDES[left_top[0]]) + 30 * np.array(SIDES[left_top[1]])
    marker = Sphere(plan.tracts[0].closest.tract_point + offset, 5)
    fa = Volume(marker.contains(grid.centres()).astype(np.float32) * 0.55, grid)
    subject = subject_of(dataclasses.replace(plan, scan=dataclasses.replace(plan.scan, fa=fa)), 0)
    figure = slices.slice_figure(subject, plane)
    figure.axes[1].remove()
    image, labels = pixels(figure), letters(figure)
    assert min(labels, key=lambda k: labels[k][0]) + max(labels, key=lambda k: labels[k][1]) == left_top

    bar = next(line for line in figure.axes[0].lines if line.get_gid() == "scale")
    bar_mm = next(float(t.get_text()[:-3]) for t in figure.axes[0].texts if t.get_text().endswith(" mm"))
    per_mm = np.ptp(bar.get_xdata()) * image.shape[1] / bar_mm
    tract_end = figure.axes[0].transData.transform(figure.axes[0].lines[-2].get_xydata()[0])
    found = np.median(where(image, 0.5), axis=0)
    assert (found - tract_end) / per_mm == pytest.approx([-18, 30], abs=1)


def test_outline_and_fibers_lie_where_they_should(plan):
    figure = slices.slice_figure(subject_of(plan, 0), "Axial")
    image, to_mm = pixels(figure), figure.axes[0].transData.inverted().transform
    outline, fibers = to_mm(where(image, TUMOR_COLOUR)), to_mm(where(image, subject_of(plan, 0).colour))
    centre = (outline.min(axis=0) + outline.max(axis=0)) / 2
    assert np.linalg.norm(outline - centre, axis=1) == pytest.approx(TUMOR.radius_mm, abs=0.6)
    assert fibers.mean(axis=0) - centre == pytest.approx([12 + 8 + 3, 0], abs=1)


def test_a_tumor_outside_the_slice_is_projected_in_place(plan):
    subject = subject_of(plan, 0)
    pair = dataclasses.replace(subject.pair, tract_point=np.add(TUMOR.centre, [-20, 15, -25]))
    figure = slices.slice_figure(dataclasses.replace(subject, pair=pair), "Sagittal")
    axes = figure.axes[0]
    outline = axes.transData.inverted().transform(where(pixels(figure), TUMOR_COLOUR))
    centre = axes.lines[-2].get_xydata()[0] + [15, 25]
    assert np.median(np.abs(np.linalg.norm(outline - centre, axis=1) - TUMOR.radius_mm)) < 0.4


def test_long_segments_are_cut_to_the_slab():
    window = slices.Window(slices.PLANES["Axial"], np.zeros(3), 100)
    fibers = Bundle.from_fibers([[(-9, 0, -9), (9, 0, 9)], [(0, 0, 5), (9, 0, 5)], [(0, 1, 0), (0, 4, 0)]])
    expected = np.array([[(-1, 0), (1, 0)], [(0, 1), (0, 4)]])
    assert slices.slab_segments(window, fibers) == pytest.approx(expected)


def test_slice_positions_name_their_side():
    assert [slices.position_text(p, np.array([-3, 2, -1])) for p in slices.PLANES] == [
        "I 1.0 mm",
        "A 2.0 mm",
        "L 3.0 mm",
    ]


def test_the_compass_agrees_with_the_3d_picture(plan):
    figure, camera = first_pictures.view_figure(exhibit_of(plan), plan.tumor.surface)
    image, labels = pixels(figure), letters(figure)
    warm = np.argwhere(image[..., 0] - image[..., 2] > 0.2)[:, 1].mean()
    tumor_column = camera.project(np.array(TUMOR.centre))[0]
    assert (warm - tumor_column) * (labels["L"][0] - labels["R"][0]) > 0  # the tract is on the tumor's left
    assert labels["S"][1] > labels["I"][1]
    assert np.linalg.det(camera.axes) == pytest.approx(1)  # not a mirror image


@pytest.mark.parametrize(("height", "seen"), [(15, 2), (5, 0), (-15, 0)])
def test_nearer_things_hide_farther_ones(height, seen):
    canvas = Canvas(Camera(np.eye(3), np.zeros(3), 3, 101, 101))
    canvas.add_fibers(Bundle.from_fibers([[(-500, 0, height), (500, 0, height)]]), BLUE)
    canvas.add_surface(tumor_from_region(Sphere((0, 0, 0), 10)).surface, RED)
    image = canvas.image()
    assert image[50, 50].argmax() == seen
    assert image[50, 3].argmax() == 2
    assert (image[:45].min(axis=2) < 255).sum() == pytest.approx(900 * np.pi / 2 - 5.5 * 60, rel=0.03)


@pytest.mark.parametrize(("height", "tinted"), [(20, True), (-20, False)])
def test_the_veil_tints_only_what_is_behind_it(height, tinted):
    canvas = Canvas(Camera(np.eye(3), np.zeros(3), 3, 101, 101))
    canvas.add_surface(tumor_from_region(Sphere((0, 0, 0), 10)).surface, RED)
    before = canvas.image()
    canvas.add_veil(tumor_from_region(Sphere((0, 0, height), 5)).surface, GREEN)
    assert (canvas.image() != before).any() == tinted
    assert canvas.image()[50, 50].argmax() == 0


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0, 2 * np.pi), st.floats(-1, 1))
def test_the_gap_is_seen_at_nearly_full_length(turn, rise):
    direction = np.array([np.cos(turn), np.sin(turn), 0]) * np.sqrt(1 - rise**2) + [0, 0, rise]
    ball = tumor_from_region(Sphere((0, 0, 0), 10)).surface.vertices
    axes = viewpoint.best_axes(ClosestPair(4, 10 * direction, 14 * direction), ball, 14 * direction[None])
    assert np.linalg.norm(axes[:2] @ direction) > 0.85


def test_the_viewpoint_avoids_a_part_of_the_tumor_that_hides_the_gap():
    pair = ClosestPair(4, np.array([10.0, 0, 0]), np.array([14.0, 0, 0]))
    ball = tumor_from_region(Sphere((0, 0, 0), 10)).surface.vertices
    free = viewpoint.best_axes(pair, ball, pair.tract_point[None])[2]
    both = np.vstack([ball, ball + [12, 0, 0] + 18 * free])
    assert viewpoint.best_axes(pair, both, pair.tract_point[None])[2] @ free < 0.8


def test_the_drawn_staircase_is_the_graph(plan):
    graph = plan.tracts[0].graph
    corners = charts.graph_figure(graph, 0.05, "Map").axes[0].lines[0].get_path().vertices
    treads = [(a, b) for a, b in itertools.pairwise(corners) if b[0] > a[0]]
    assert len(treads) > 1
    for start, end in treads:
        assert start[1] == graph.at((start[0] + end[0]) / 2).distance_mm


@pytest.mark.parametrize("ahead_mm", [30, -30])
def test_the_tumor_hides_only_the_intervals_behind_it(plan, ahead_mm):
    axes = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]], float)
    camera = Camera(axes, np.array(TUMOR.centre), 8, 940, 900)
    fiber = Bundle.from_fibers([np.add(TUMOR.centre, [(ahead_mm, -30, 5), (ahead_mm, 40, 5)])])
    style = interval_style().with_interval(0, colour=tuple(BLUE), opacity=1)
    figure = intervals.interval_figure(plan.tumor.surface, fiber, np.ones(1), style, camera)
    right_mm, up_mm = ((where(pixels(figure), BLUE) - [470, 450]) / 8).T
    assert (right_mm.min(), right_mm.max(), up_mm.mean()) == pytest.approx((-30, 40, 5), abs=0.5)
    assert np.abs(right_mm).min() == pytest.approx(0 if ahead_mm > 0 else np.sqrt(12**2 - 5**2), abs=0.6)
