"""The pictures of docs/research-modules.md, made from the demo. Run this file, or call the function."""

import tempfile
from pathlib import Path

import numpy as np
import slicer
from PIL import Image

from dti_uncertainty import api
from dti_uncertainty.scene.explorer.state import explore
from dti_uncertainty.scene.module.sources import Source
from dti_uncertainty.scene.mrml.owned import owned_node
from dti_uncertainty.scene.planning.loading import open_plan
from dti_uncertainty.scene.planning.nodes import aim_views
from host.desktop import Desktop
from support.explorer import second_opinion


def explorer_screenshots(folder, plan=None):
    """Write explorer-panel.png, explorer-views.png and explorer-segmentations.png."""
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        scratch, scene = Path(name), slicer.mrmlScene
        plan = plan or api.demo(scratch / "demo")
        desktop.render_view("3D", scratch / "empty.png")  # a view draws only legends that come after it
        owner = open_plan(scene, plan)
        aim_views(scene, plan, owner)
        scene.GetFirstNodeByClass("vtkMRMLCameraNode").GetCamera().Dolly(1.7)
        tumor = Source(owned_node(owner, "tumor.segment"), "Segment_1")
        explore(scene, Source(owned_node(owner, "tract0.map")), tumor)
        widget = desktop.open("DTITumorDistance")
        panel = widget.panel
        panel.level.value = 50
        desktop.click(panel.jump_button)
        desktop.wait_until(lambda: panel.maps.pictures)
        desktop.screenshot(widget, scratch / "panel.png")
        desktop.render_view("3D", scratch / "warm.png")
        desktop.render_view("Red", scratch / "slice.png")
        _compare(desktop, panel, tumor)
        desktop.screenshot(widget, scratch / "compared.png")
        desktop.render_view("3D", scratch / "grey.png")
        _save([scratch / "panel.png"], folder / "explorer-panel.png")
        _save([scratch / "compared.png"], folder / "explorer-segmentations.png")
        _save(
            [scratch / f"{view}.png" for view in ("warm", "grey", "slice")],
            folder / "explorer-views.png",
            380,
        )


def _compare(desktop, panel, tumor):
    spot = panel.logic.findings[0].pair.tumor_point
    other = second_opinion(
        tumor, "Second outline", lambda at, was: was & (np.linalg.norm(at - spot, axis=1) > 7)
    )
    panel.logic.choose(others=(other,))
    panel.logic.adjust(scale="grey", band_width=2.5, projection="sinusoidal", turn_time=0)
    panel.refresh()
    desktop.click(desktop.find(panel.segmentations.table.window(), "Several segmentations"))
    desktop.wait_until(lambda: len(panel.maps.pictures) == 2)
    label = panel.maps.pictures[0].widget
    desktop.click(label, 0.4 * label.width, 0.2 * label.width)


def _save(paths, target, height=None):
    """Side by side."""
    images = [Image.open(path).convert("RGB") for path in paths]
    if height:
        images = [
            image.resize((image.width * height // image.height, height), Image.LANCZOS) for image in images
        ]
    target.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.hstack(images)).save(target, optimize=True)


if __name__ == "__main__":
    explorer_screenshots(Path(__file__).resolve().parents[2] / "Resources" / "Screenshots")
