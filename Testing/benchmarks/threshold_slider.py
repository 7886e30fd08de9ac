"""A move of a threshold slider on about 2,000 fibers of the reference case, beside tracking them again.

Run from ``Testing``: ``python -m benchmarks.threshold_slider``. Drawing the 3D view is not included.
"""

import time
from dataclasses import replace

import numpy as np
import slicer

from dti_uncertainty import api
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.scene.module import engine
from dti_uncertainty.scene.module.sources import Source
from dti_uncertainty.scene.mrml.images import show_segment
from dti_uncertainty.scene.mrml.owned import OwnedNodes
from dti_uncertainty.scene.sensitivity.state import ThresholdStyle
from dti_uncertainty.scene.tracking.regions import ball_terms
from host.desktop import Desktop
from support import reference

from .timing import DATA, best_time

FIBERS = 2000


def load_reference(panel):
    """The right corticospinal tract, seeded so densely that it has about ``FIBERS`` fibers."""
    scene, logic = slicer.mrmlScene, panel.logic
    nodes = OwnedNodes(scene, scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    terms = ball_terms(nodes, "reference", reference.tract("right corticospinal"))
    logic.change(scan_file=str(DATA / reference.SCAN), terms=terms, settings=Settings(method="deterministic"))
    count = len(engine.worker().run("tracking.track", logic.request().arguments).fibers)
    logic.change(settings=replace(logic.state.settings, seed_spacing=(count / FIBERS) ** (1 / 3)))
    mask = api.read_region(str(DATA / reference.TUMOR))
    tumor = show_segment(nodes, "reference.tumor", "Tumor", mask.volume, (0.8, 0.4, 0))
    panel.sensitivity.logic.change(tumor=Source(tumor, tumor.GetSegmentation().GetNthSegmentID(0)))
    panel.enter()


def move_times_ms(desktop, slider):
    """Median clock and CPU time, until the fibers are in the scene and the panel is painted."""
    times = []
    for value in [19, 20, 21, 20] * 10:
        start = time.perf_counter(), time.process_time()
        slider.value = value
        desktop.process_events()
        times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    return 1000 * np.median(times, axis=0)


def main():
    with Desktop() as desktop:
        panel = desktop.open("DTITracking").panel
        load_reference(panel)
        section, arguments = panel.sensitivity, panel.logic.request().arguments
        again = 1000 * best_time(lambda: engine.worker().run("tracking.track", arguments), 3)
        desktop.click(section.compute)
        desktop.wait_until(lambda: not section.bar.busy, timeout=600)
        print(section.views.reading.text)
        print(f"fitting and tracking again: {again:.0f} ms")
        for name, axis in (("lines", "none"), ("tubes", "angle")):
            section.logic.change(style=ThresholdStyle(radius_axis=axis))
            clock, cpu = move_times_ms(desktop, section.views.anisotropy)
            print(f"slider move, {name}: {clock:.0f} ms (CPU {cpu:.0f} ms), {again / clock:.0f} times faster")


if __name__ == "__main__":
    main()
