"""Confidence intervals and the lens in a VTK renderer."""

import math

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkFloatArray
from vtkmodules.vtkRenderingCore import (
    VTK_BACKGROUND_LOCATION,
    vtkActor,
    vtkActor2D,
    vtkPolyDataMapper,
    vtkRenderer,
)

from ...model.geometry.bundle import Bundle
from ...model.styles.fiber_style import FiberStyle
from ...model.styles.intervals import IntervalStyle, Lens, interval_style
from ..fiber_shapes import shaped_polydata
from ..geometry import DIRECTION_ARRAY
from .painter import IntervalPainter
from .projection import Circle, Projection

_GRIP_PX = 7
_SMALLEST_LENS_MM = 2.0
_TUBES = FiberStyle(shape="tubes", radius=0.3)
_HOLE = "//VTK::Color::Impl\n  if (distance(gl_FragCoord.xy, lens.xy) < lens.z) discard;\n"


class IntervalOverlay:
    """Draws the intervals over every render. After a change, ask the view to render.

    Hide the fibers' own model meanwhile; outside a lens the overlay draws ordinary fibers itself.
    """

    def __init__(self, renderer: vtkRenderer) -> None:
        self.style = interval_style()
        self.lens: Lens | None = None
        self._renderer = renderer
        self._ordinary = Bundle.from_fibers([])
        self._painter = IntervalPainter(self._ordinary, np.zeros(0))
        self._tubes: vtkActor | None = None
        self._observers = [
            renderer.AddObserver("StartEvent", self._place_hole),
            renderer.AddObserver("EndEvent", self._draw),
        ]

    @property
    def recomputations(self) -> int:
        """How often the present fibers' picture was made."""
        return self._painter.recomputations

    def set_fibers(self, bundle: Bundle, confidences: np.ndarray, ordinary: Bundle | None = None) -> None:
        """Show fibers with a confidence (0 to 1) each, and outside a lens the ``ordinary`` ones if given."""
        self._painter = IntervalPainter(bundle, confidences)
        self._ordinary = ordinary or bundle
        self._remove_tubes()
        self.set_lens(self.lens)

    def set_style(self, style: IntervalStyle) -> None:
        """Replace the intervals."""
        self.style = style

    def set_lens(self, lens: Lens | None) -> None:
        """Show the intervals only within this lens, or everywhere if it is None."""
        self.lens = lens
        if lens is None:
            self._remove_tubes()
        elif self._tubes is None and self._observers and len(self._ordinary):
            self._tubes = _tube_actor(self._ordinary)
            self._renderer.AddActor(self._tubes)

    def put_lens_on(self, centre: tuple[float, float, float], radius_mm: float) -> None:
        """Make the lens the outline of this ball in RAS."""
        self.set_lens(Lens(centre, radius_mm))

    def lens_part_at(self, x: float, y: float) -> str | None:
        """Return the part of the lens at a position of the interactor: "rim", "inside" or None."""
        if not (circle := self._circle()):
            return None
        beyond = math.hypot(x - circle.column, y - circle.row) - circle.radius
        grip = _GRIP_PX * self._renderer.GetRenderWindow().GetDPI() / 72  # wider on a dense screen
        return "rim" if abs(beyond) <= min(grip, circle.radius / 2) else "inside" if beyond < 0 else None

    def dragged_lens(self, part: str, start: tuple[float, float], end: tuple[float, float]) -> Lens | None:
        """The present lens after a drag between two such positions: "inside" moves it, "rim" resizes it."""
        if not (self.lens and (circle := self._circle())):
            return self.lens
        if part == "inside":
            centre = self._projection().moved(self.lens.centre, end[0] - start[0], end[1] - start[1])
            return Lens(tuple(centre), self.lens.radius_mm)
        before, after = (math.dist(place, (circle.column, circle.row)) for place in (start, end))
        radius_mm = self.lens.radius_mm * (1 + (after - before) / circle.radius)
        return Lens(self.lens.centre, max(radius_mm, _SMALLEST_LENS_MM))

    def close(self) -> None:
        """Remove the overlay's observers and actors from the renderer."""
        while self._observers:
            self._renderer.RemoveObserver(self._observers.pop())
        self.set_fibers(Bundle.from_fibers([]), np.zeros(0))

    def _remove_tubes(self) -> None:
        if self._tubes is not None:
            self._renderer.RemoveActor(self._tubes)
            self._tubes = None

    def _viewport(self) -> tuple[int, int, int, int]:
        """Width, height, left and bottom. An enlarged screenshot is rendered one window-sized tile a time."""
        window = self._renderer.GetRenderWindow()
        if window is None:
            return 0, 0, 0, 0
        size, tile = np.array(window.GetActualSize()), np.reshape(window.GetTileViewport(), (2, 2))
        shares = (np.reshape(self._renderer.GetViewport(), (2, 2)) - tile[0]) / (tile[1] - tile[0])
        (left, bottom), (right, top) = (np.clip(shares, 0, 1) * size + 0.5).astype(int).tolist()
        return right - left, top - bottom, left, bottom

    def _projection(self) -> Projection:
        """Return the camera's projection, with rows running upwards and the depth buffer's depths."""
        width, height, _, _ = self._viewport()
        camera = self._renderer.GetActiveCamera()
        clip = camera.GetCompositeProjectionTransformMatrix(self._renderer.GetTiledAspectRatio(), 0, 1)
        to_pixels = np.diag([width / 2, height / 2, 1, 1])
        to_pixels[:2, 3] = (width - 1) / 2, (height - 1) / 2
        matrix = np.array([[clip.GetElement(row, column) for column in range(4)] for row in range(4)])
        return Projection(to_pixels @ matrix, width, height)

    def _circle(self) -> Circle | None:
        """The lens in the window's pixels."""
        width, height, left, bottom = self._viewport()
        circle = self._projection().circle(self.lens) if self.lens and width and height else None
        return circle and Circle(circle.column + left, circle.row + bottom, circle.radius)

    def _place_hole(self, *_: object) -> None:
        if self._tubes is not None:
            circle = self._circle() or Circle(0, 0, 0)
            uniforms = self._tubes.GetShaderProperty().GetFragmentCustomUniforms()
            uniforms.SetUniform3f("lens", [circle.column + 0.5, circle.row + 0.5, circle.radius])

    def _draw(self, *_: object) -> None:
        width, height, left, bottom = self._viewport()
        if not (width and height) or self._renderer.GetSelector():
            return
        window, projection, buffer = self._renderer.GetRenderWindow(), self._projection(), vtkFloatArray()
        circle = projection.circle(self.lens) if self.lens else None
        if self.lens and not circle:
            return
        window.GetZbufferData(left, bottom, left + width - 1, bottom + height - 1, buffer)
        depth = vtk_to_numpy(buffer).reshape(height, width)
        # Fibers may lie beyond the far plane, which knows nothing of them.
        patch = self._painter.paint(self.style, projection, np.where(depth < 1, depth, np.inf), circle)
        if patch:
            x, y, (rows, columns, _) = left + patch.left, bottom + patch.top, patch.data.shape
            pixels = numpy_to_vtk(patch.data.reshape(-1, 4))
            window.SetRGBACharPixelData(x, y, x + columns - 1, y + rows - 1, pixels, 0, 1)
            self._draw_labels_again()

    def _draw_labels_again(self) -> None:
        """Draw the legends and labels again, since the intervals were painted over them."""
        for prop in list(self._renderer.GetViewProps()):
            behind = (
                isinstance(prop, vtkActor2D)
                and prop.GetProperty().GetDisplayLocation() == VTK_BACKGROUND_LOCATION
            )
            if prop.GetVisibility() and not behind:
                prop.RenderOverlay(self._renderer)


def _tube_actor(fibers: Bundle) -> vtkActor:
    """Tubes coloured by direction, with a round hole in the picture that the uniform "lens" places."""
    mapper, actor = vtkPolyDataMapper(), vtkActor()
    mapper.SetInputData(shaped_polydata(Bundle(fibers.points, fibers.offsets), _TUBES))
    mapper.SetScalarModeToUsePointFieldData()
    mapper.SelectColorArray(DIRECTION_ARRAY)
    actor.SetMapper(mapper)
    actor.PickableOff()
    actor.GetProperty().SetAmbient(0.25)
    actor.GetShaderProperty().AddFragmentShaderReplacement("//VTK::Color::Impl", True, _HOLE, False)
    actor.GetShaderProperty().GetFragmentCustomUniforms().SetUniform3f("lens", [0, 0, 0])
    return actor
