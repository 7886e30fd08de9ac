"""The pictures of docs/research-modules.md, made from the demo. Run this file, or call the function."""

from pathlib import Path

import slicer

from dti_uncertainty.scene.planning.loading import open_plan
from dti_uncertainty.scene.planning.nodes import aim_views
from host.desktop import Desktop
from manual.sheets import FOLDER, join


def confidence_screenshots(folder: Path, plan=None):
    """Write confidence-panel.png and confidence-views.png."""
    paths = [folder / f"confidence-{part}.png" for part in ("all", "lens", "slice")]
    with Desktop() as desktop:
        scene = slicer.mrmlScene
        desktop.render_view("3D", paths[0])  # a view draws only legends that come after it
        if plan:
            aim_views(scene, plan, open_plan(scene, plan))
        widget = desktop.open("DTIConfidence")
        panel = widget.panel
        if not plan:
            desktop.click(panel.demo)
            desktop.wait_until(lambda: not panel.bar.busy, timeout=300)
            scene.GetFirstNodeByClass("vtkMRMLCameraNode").GetCamera().Dolly(1.25)
            scene.GetSingletonNode("Green", "vtkMRMLSliceNode").SetFieldOfView(100, 100, 1)
        desktop.render_view("3D", paths[0])
        desktop.render_view("Red" if plan else "Green", paths[2])
        desktop.click(panel.lens.on_tumor)
        desktop.render_view("3D", paths[1])
        desktop.click(desktop.find(widget, "Selected interval"))
        desktop.screenshot(widget, folder / "confidence-panel.png")
    join(paths, folder / "confidence-views.png", 480)


if __name__ == "__main__":
    confidence_screenshots(FOLDER)
