"""The intervals in a real render, read back pixel by pixel against known geometry."""

import numpy as np
import pytest
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersSources import vtkCubeSource
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkActor2D,
    vtkPolyDataMapper,
    vtkPolyDataMapper2D,
    vtkRenderer,
    vtkRenderWindow,
    vtkWindowToImageFilter,
)

from dti_uncertainty.display.intervals.overlay import IntervalOverlay
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.styles.intervals import Interval, IntervalStyle
from support.opengl import require_opengl

RED, GREEN, BLUE, WHITE, BLACK = (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (0, 0, 0)
WIDTH, HEIGHT = 121, 101  # a pixel is 1 mm at z = 0, and the origin lies in row 50, column 60


def style(**values):
    values = {"opacity": 1, "dilation": 4, "outline_width": 2, "outline_colour": BLACK} | values
    sure, unsure = Interval(low=0.5, colour=RED), Interval(high=0.5, colour=BLUE)
    return IntervalStyle((sure.changed(**values), unsure.changed(**values)), "confidence")


class Stage:
    """Seen from +z: a confident fiber along x at z = -10, and in front a doubtful one along y at z = 10."""

    def __init__(self, window, parallel):
        self.window, self.renderer = window, vtkRenderer()
        window.AddRenderer(self.renderer)
        self.renderer.SetBackground(WHITE)
        self.camera = self.renderer.GetActiveCamera()
        self.camera.SetPosition(0, 0, 300)
        self.camera.SetClippingRange(200, 400)
        self.camera.SetParallelProjection(parallel)
        self.camera.SetParallelScale(HEIGHT / 2)
        self.camera.SetViewAngle(2 * np.degrees(np.arctan(HEIGHT / 2 / 300)))
        self.overlay = IntervalOverlay(self.renderer)
        cross = Bundle.from_fibers([[(-45, 0, -10), (45, 0, -10)], [(0, -40, 10), (0, 40, 10)]])
        self.overlay.set_fibers(cross, [0.9, 0.1])
        self.overlay.set_style(style())

    def add_plate(self, z, opacity=1.0, flat=False):
        cube = vtkCubeSource()
        cube.SetBounds(*((50, 70, 40, 60) if flat else (-20.5, 20.5, -20.5, 20.5)), z, z)
        actor, mapper = (vtkActor2D(), vtkPolyDataMapper2D()) if flat else (vtkActor(), vtkPolyDataMapper())
        mapper.SetInputConnection(cube.GetOutputPort())
        actor.SetMapper(mapper)
        actor.GetProperty().SetColor(GREEN)
        actor.GetProperty().SetOpacity(opacity)
        self.renderer.AddViewProp(actor)
        return actor

    def picture(self, scale=1):
        grab = vtkWindowToImageFilter()
        grab.SetInput(self.window)
        grab.SetScale(scale)
        grab.ReadFrontBufferOff()
        grab.Update()
        pixels = vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars())
        return pixels.reshape(HEIGHT * scale, WIDTH * scale, 3) / 255


def has(pixels, colour):
    return np.abs(pixels - colour).max(axis=-1) < 0.02


def new_window(samples):
    require_opengl()
    window = vtkRenderWindow()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(samples)
    window.SetSize(WIDTH, HEIGHT)
    return window


@pytest.fixture(scope="module")
def window():
    return new_window(0)


@pytest.fixture(params=[True, False], ids=["parallel", "perspective"])
def stage(window, request):
    made = Stage(window, request.param)
    yield made
    made.overlay.close()
    window.RemoveRenderer(made.renderer)


def test_the_more_confident_lies_on_top_without_mixing(stage):
    assert has(stage.picture()[50, 60], RED)
    stage.overlay.set_style(style(opacity=0.5))
    picture = stage.picture()
    assert has(picture[50, 20:100], (1, 0.5, 0.5)).all()
    assert has(picture[20, 60], (0.5, 0.5, 1))


@pytest.mark.parametrize(("dilation", "width"), [(4, 2), (0, 1), (7, 5), (3, 0)])
def test_widths_are_those_of_the_style(stage, dilation, width):
    stage.overlay.set_style(style(dilation=dilation, outline_width=width))
    across = stage.picture()[:, 30]
    away = np.abs(np.arange(HEIGHT) - 50)
    assert (has(across, RED) == (away <= dilation)).all()
    assert (has(across, BLACK) == ((away > dilation) & (away <= dilation + width))).all()


@pytest.mark.parametrize("effect", ["plain", "peeling", "blending", "shadows"])
def test_opaque_things_hide_what_lies_behind_them(stage, effect):
    plate = stage.add_plate(0)
    if effect in ("peeling", "blending"):
        stage.add_plate(30, opacity=0.01)
    stage.renderer.SetUseDepthPeeling(effect == "peeling")
    stage.renderer.SetUseSSAO(effect == "shadows")
    picture = stage.picture()
    assert has(picture[20:81, 60], BLUE).all()
    assert has(picture[50, [39, 81]], RED).all()
    assert has(picture[50, [40, 50, 80]] * (1, 0, 1), BLACK).all() and (picture[50, [40, 80], 1] > 0.5).all()
    assert has(picture[50, [54, 55, 65, 66]], BLACK).all()
    plate.SetPosition(0, 0, -20)
    assert has(stage.picture()[50, 20:100], RED).all()


def test_occlusion_with_multisampling():
    stage = Stage(new_window(4), True)
    stage.add_plate(0)
    assert has(stage.picture()[50, [30, 45, 60]], [RED, GREEN, BLUE]).all()


def test_legends_stay_on_top(stage):
    stage.add_plate(0, flat=True)
    assert has(stage.picture()[50, [30, 60]], [RED, GREEN]).all()


def test_no_gaps_when_zoomed_in_or_beyond_the_clipping_range(stage):
    stage.camera.Zoom(400)
    stage.camera.SetClippingRange(200, 250)
    assert has(stage.picture()[46:55], RED).all()


def test_an_enlarged_screenshot_is_seamless(stage):
    stage.overlay.put_lens_on((0, 0, 0), 30)
    picture = stage.picture(scale=3)
    assert has(picture[149:154, 181 - 85 : 181 + 85], RED).all()
    assert has(picture[[146, 156], 120], BLACK).all()
    assert has(picture[156, 70], WHITE)


def test_the_lens_has_intervals_inside_and_tubes_outside(stage):
    flat = Bundle.from_fibers([[(x, y, 0) for x in (-55, 55)] for y in (0, 12)])
    stage.overlay.set_fibers(flat.subset([0]), [0.2], ordinary=flat)
    stage.overlay.put_lens_on((10, 0, 0), 25)
    picture = stage.picture()
    assert has(picture[53, 50:91], BLUE).all() and has(picture[53, :40], WHITE).all()
    assert has(picture[62, 53:88], WHITE).all()
    assert (picture[[50, 62], 10:40, 0] > 0.3).all() and (picture[[50, 62], 10:40, 1:] < 0.1).all()
    assert has(picture[25, 70], WHITE) and picture[[23, 27], 70].max() < 0.2


def test_dragging_the_lens(stage):
    overlay = stage.overlay
    overlay.put_lens_on((10, 0, 0), 25)
    assert [overlay.lens_part_at(x, 50) for x in (70, 96, 110)] == ["inside", "rim", None]
    assert overlay.dragged_lens("inside", (70, 50), (62, 55)).centre == pytest.approx((2, 5, 0), abs=1e-6)
    assert overlay.dragged_lens("rim", (96, 50), (70, 81)).radius_mm == pytest.approx(30)


def test_an_unchanged_view_recomputes_nothing(stage):
    first = stage.picture()
    stage.overlay.set_style(style())
    assert (stage.picture() == first).all() and stage.overlay.recomputations == 1
    stage.camera.Azimuth(20)
    assert (stage.picture() != first).any() and stage.overlay.recomputations == 2


def test_closing_leaves_nothing(stage):
    stage.overlay.put_lens_on((0, 0, 0), 20)
    assert not has(stage.picture(), WHITE).all()
    stage.overlay.close()
    assert not stage.renderer.GetViewProps().GetNumberOfItems()
    assert not stage.renderer.HasObserver("StartEvent") and not stage.renderer.HasObserver("EndEvent")
    assert has(stage.picture(), WHITE).all()
