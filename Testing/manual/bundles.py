"""The pictures of docs/research-modules.md, made from the demo. Run this file, or call the function."""

import tempfile
from pathlib import Path

import numpy as np
import slicer
from PIL import Image, ImageOps

from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.scene.module import engine
from host.desktop import PANEL_WIDTH, Desktop


def bundle_screenshots(folder):
    """Write bundles-panel.png, bundles-views.png and bundles-compare.png."""
    comparison_screenshot(folder)
    analysis_screenshots(folder)


def analysis_screenshots(folder):
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        widget = desktop.open("DTIBundleAnalysis")
        panel, picture = widget.panel, Path(name) / "picture.png"
        desktop.render_view("3D", picture)  # a view draws only legends that come after it
        finish(desktop, panel.inputs.demo, panel.inputs)
        analyse(desktop, panel)
        desktop.screenshot(widget, picture)
        save_picture(np.asarray(Image.open(picture).convert("RGB")), folder / "bundles-panel.png")
        save_picture(views(desktop, panel, picture), folder / "bundles-views.png")


def comparison_screenshot(folder):
    """The planning demo at three resolutions: the section, the map on a slice, and the intervals."""
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        planning, picture = desktop.open("DTIUncertainty").panel, Path(name) / "picture.png"
        for view in ("3D", "Green"):
            desktop.render_view(view, picture)
        planning.logic.accept_demo(engine.worker().run("planning.demo", {}))
        widget = desktop.open("DTIBundleAnalysis")
        section, box = widget.panel.variants, desktop.find(widget, "Compare scans, methods or resolutions")
        box.collapsed, section.sizes.text = False, "3, 4"
        desktop.click(section.methods["deterministic"])
        finish(desktop, section.run, section)
        desktop.screenshot(widget, picture)
        page = Image.open(picture).convert("RGB").crop((0, box.y, PANEL_WIDTH, box.y + box.height))
        desktop.render_view("Green", picture)
        images = [Image.open(picture).convert("RGB")]
        desktop.click(section.intervals)
        camera = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCameraNode")
        focus = section.logic.tract.pooled.points.mean(axis=0)
        camera.SetFocalPoint(*focus)
        camera.SetPosition(*(focus + np.array([60, 240, 30])))
        camera.ResetClippingRange()
        desktop.render_view("3D", picture)
        images.append(Image.open(picture).convert("RGB"))
        size = images[0].width * page.height // (2 * images[0].height), page.height // 2
        right = np.vstack([ImageOps.fit(image, size, Image.LANCZOS) for image in images])
        save_picture(np.hstack([np.asarray(page)[: len(right)], right]), folder / "bundles-compare.png")


def finish(desktop, button, section):
    desktop.click(button)
    desktop.wait_until(lambda: not section.bar.busy, timeout=300)


def analyse(desktop, panel):
    """Two boundaries and their comparison, then the profile."""
    boundaries = panel.boundaries
    boundaries.spread.checked = True
    boundaries.forms["spread"].fields["realizations"].value = 10
    boundaries.change(settings=Settings(realizations=30))
    for method in ("margin", "min-cut"):
        boundaries.change(method=method)
        finish(desktop, boundaries.find, boundaries)
    finish(desktop, boundaries.compare, boundaries)
    boundaries.change(method="min-cut")
    finish(desktop, panel.profiles.compute, panel.profiles)
    desktop.click(panel.profiles.jump)


def views(desktop, panel, scratch, height=400):
    """The 3D view from the front and above, and two slices, side by side."""
    focus = np.mean([p.centres.mean(axis=0) for p in panel.logic.stored["profile"].value], axis=0)
    camera = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLCameraNode")
    camera.SetFocalPoint(*focus)
    camera.SetPosition(*(focus + np.array([40, 135, 135])))
    camera.ResetClippingRange()
    images = []
    for name in ("3D", "Green", "Red"):
        desktop.render_view(name, scratch)
        image = Image.open(scratch).convert("RGB")
        images.append(image.resize((image.width * height // image.height, height), Image.LANCZOS))
    return np.hstack(images)


def save_picture(pixels, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)


if __name__ == "__main__":
    bundle_screenshots(Path(__file__).resolve().parents[2] / "Resources" / "Screenshots")
