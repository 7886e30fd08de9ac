"""The picture of docs/research-modules.md, made from the demo. Run this file, or call the function."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import slicer
from PIL import Image, ImageOps

from dti_uncertainty.model.styles.fiber_style import FiberStyle
from host.desktop import Desktop
from manual.bundles import finish, save_picture


def tracking_screenshots(folder):
    """Write tracking.png: the panel, beside the 3D view above a slice."""
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        widget = desktop.open("DTITracking")
        panel, picture = widget.panel, Path(name) / "picture.png"
        desktop.render_view("3D", picture)  # a view draws only legends that come after it
        finish(desktop, panel.scan.demo, panel.scan)
        compare_two_methods(desktop, panel)
        show_live_fiber(desktop, panel)
        desktop.screenshot(widget, picture)
        page, views = Image.open(picture).convert("RGB"), []
        for view in ("3D", "Green"):
            desktop.render_view(view, picture)
            image, height = Image.open(picture).convert("RGB"), page.height // 2
            views.append(ImageOps.fit(image, (height * 4 // 3, height), Image.LANCZOS))
        right = np.vstack(views)
        save_picture(np.hstack([np.asarray(page)[: len(right)], right]), folder / "tracking.png")


def compare_two_methods(desktop, panel):
    """Only the first bundle stays in view, as anisotropy tubes."""
    logic, bundles = panel.logic, panel.bundles
    for method in ("deterministic", "wild-bootstrap"):
        settings = replace(
            logic.state.settings, method=method, realizations=20, seed_spacing=3, kept_fibers=30
        )
        bundles.change(settings=settings)
        finish(desktop, panel.track, bundles)
    logic.entries[1].fibers.SetDisplayVisibility(False)
    logic.change(style=FiberStyle(shape="anisotropy tubes", colour="fa", radius=0.5))
    logic.restyle(logic.entries[:1])
    slicer.util.getNode("Bundle 1 anisotropy tubes").GetDisplayNode().SetVisibility2D(False)
    logic.entries[0].fibers.GetDisplayNode().SetVisibility2D(False)
    bundles.list.selectAll()
    finish(desktop, bundles.compare, bundles)
    focus = logic.entries[0].bundle().points.mean(axis=0)
    camera = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCameraNode")
    camera.SetFocalPoint(*focus)
    camera.SetPosition(*(focus + np.array([30, 190, 30])))
    camera.ResetClippingRange()


def show_live_fiber(desktop, panel):
    """Through the middle of the seed."""
    live, seed = panel.live, panel.logic.state.tract("Demo").seed.centre
    live.fan.value = 50
    live.mode.widget.setCurrentIndex(1)
    mouse = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
    mouse.SetCursorPositionRAS(list(seed))
    desktop.wait_until(lambda: live.fiber.models, timeout=300)


if __name__ == "__main__":
    tracking_screenshots(Path(__file__).resolve().parents[2] / "Resources" / "Screenshots")
