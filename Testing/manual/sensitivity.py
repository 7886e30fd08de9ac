"""The picture of the threshold plane in docs/research-modules.md, made from the demo. Run this file."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import slicer
from PIL import Image, ImageOps

from dti_uncertainty.scene.module import engine
from dti_uncertainty.scene.sensitivity.selection import Selection
from dti_uncertainty.scene.sensitivity.state import ThresholdStyle
from host.desktop import Desktop
from manual.bundles import finish


def sensitivity_screenshots(folder):
    """Write sensitivity.png: the section, beside a box's fibers as lines above the same as tubes."""
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        planning = desktop.open("DTIUncertainty").panel
        planning.logic.accept_demo(engine.worker().run("planning.demo", {}))
        case, widget = planning.planning.case, desktop.open("DTITracking")
        terms = tuple((slot,) for slot in case.tracts[0].slots)
        widget.panel.bundles.change(terms=terms, settings=replace(case.settings, method="deterministic"))
        picture = section_picture(desktop, widget, Path(name) / "picture.png", (35, 220, 35))
        Image.fromarray(picture).save(
            folder / "sensitivity.png", optimize=True
        )  # a palette would band the plane


def section_picture(desktop, widget, scratch, eye):
    section = widget.panel.sensitivity
    finish(desktop, section.compute, section)
    plane = section.logic
    plane.select(Selection((5, 11), (50, 49)))
    points = slicer.util.arrayFromModelPoints(slicer.util.getNode("Threshold fibers"))
    focus = (points.min(axis=0) + points.max(axis=0)).astype(float) / 2
    desktop.click(section.pick)
    plane.state.marker.AddControlPoint(points[len(points) // 2].tolist())
    widget.panel.enter()
    desktop.screenshot(widget, scratch)
    box = section.views.widget.parent()
    desktop.screenshot(box, scratch)
    page, views = Image.open(scratch).convert("RGB"), []
    desktop.render_view("3D", scratch)
    camera = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCameraNode")
    camera.SetFocalPoint(*focus)
    camera.SetPosition(*(focus + eye))
    for style in (ThresholdStyle(), ThresholdStyle(colour_map="hue", radius_axis="angle")):
        plane.change(style=style)
        desktop.render_view("3D", scratch)
        views.append(ImageOps.fit(Image.open(scratch).convert("RGB"), (640, page.height // 2), Image.LANCZOS))
    right = np.vstack(
        [view.quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=2).convert("RGB") for view in views]
    )
    return np.hstack([np.asarray(page)[: len(right)], right])


if __name__ == "__main__":
    sensitivity_screenshots(Path(__file__).resolve().parents[2] / "Resources" / "Screenshots")
