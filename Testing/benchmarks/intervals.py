"""Redrawing 20,000 fibers of the reference case as the camera turns: intervals beside plain tubes.

Run from ``Testing``: ``python -m benchmarks.intervals``. It fails if the intervals are the slower.
"""

import time

import numpy as np
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkRenderer, vtkRenderWindow

from dti_uncertainty import api
from dti_uncertainty.display.geometry import tube_polydata
from dti_uncertainty.display.intervals.overlay import IntervalOverlay
from dti_uncertainty.measure.confidence import fiber_confidences
from dti_uncertainty.model.tracking.settings import Settings
from support import reference

from .timing import DATA

FIBERS = 20_000
SIZE = (1280, 900)


def add(renderer, polydata):
    actor, mapper = vtkActor(), vtkPolyDataMapper()
    mapper.SetInputData(polydata)
    actor.SetMapper(mapper)
    renderer.AddActor(actor)


def frame_times_ms(renderer, turn, frames):
    times = []
    for _ in range(frames):
        start = time.perf_counter()
        renderer.GetActiveCamera().Azimuth(turn)
        renderer.GetRenderWindow().Render()
        renderer.GetRenderWindow().WaitForCompletion()
        times.append(1000 * (time.perf_counter() - start))
    return times


def turning_ms(renderer, fibers, frames):
    """The first frame, and the median frame, of the whole bundle and of a closer look."""
    renderer.ResetCamera(np.stack([fibers.points.min(axis=0), fibers.points.max(axis=0)], axis=1).ravel())
    camera, found = renderer.GetActiveCamera(), {}
    centre = np.array(camera.GetFocalPoint())
    camera.SetViewUp(0, 0, 1)
    camera.SetPosition(centre + np.array([0, 300, 0]))
    camera.SetClippingRange(100, 500)
    for name, angle in (("whole", 25), ("4 times closer", 6.25)):
        camera.SetViewAngle(angle)
        first, *rest = frame_times_ms(renderer, 10, frames + 1)
        found[name] = first, np.median(rest)
    return found


def main():
    settings, tract = Settings(kept_fibers=FIBERS), reference.tract("right corticospinal")
    fibers = api.track(DATA / reference.SCAN, [tract], settings, method=settings.method)[0].fibers
    assert len(fibers) == FIBERS
    renderer, window, ball = vtkRenderer(), vtkRenderWindow(), vtkSphereSource()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.SetSize(*SIZE)
    window.AddRenderer(renderer)
    ball.SetCenter(np.median(fibers.points, axis=0) + np.array([15, 0, 0]))
    ball.SetRadius(15)
    ball.Update()
    add(renderer, ball.GetOutput())
    window.Render()
    print(*(line for line in window.ReportCapabilities().splitlines() if "renderer string" in line))
    print(f"{len(fibers)} fibers, {len(fibers.points)} points, {SIZE[0]} x {SIZE[1]} pixels")
    overlay = IntervalOverlay(renderer)
    overlay.set_fibers(fibers, fiber_confidences(fibers))
    ours = turning_ms(renderer, fibers, 5)
    before, still = overlay.recomputations, np.median(frame_times_ms(renderer, 0, 5))
    print(f"unchanged view: {still:.0f} ms, {overlay.recomputations - before} recomputations")
    overlay.close()
    add(renderer, tube_polydata(fibers, most=FIBERS))
    tubes = turning_ms(renderer, fibers, 5)
    for name, (first, frame) in ours.items():
        peer = tubes[name][1]
        print(f"{name}: {frame:.0f} ms (first {first:.0f}), tubes {peer:.0f} ms, ratio {peer / frame:.1f}")
    if any(ours[name][1] > tubes[name][1] for name in ours):
        raise SystemExit("The intervals are slower than tubes.")


if __name__ == "__main__":
    main()
