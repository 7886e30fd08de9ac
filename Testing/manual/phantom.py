"""The picture of docs/research-modules.md. Run this file, or call the function."""

import tempfile
from pathlib import Path

from PIL import Image

from dti_uncertainty import api
from dti_uncertainty.model.scans.phantom import PhantomSettings
from dti_uncertainty.scene.mrml.inputs import dwi_from_node
from dti_uncertainty.scene.mrml.models import add_fibers
from dti_uncertainty.workflows.track import track
from host.desktop import Desktop


def phantom_screenshot(folder):
    """Write phantom.png: the panel, beside the 3D view above a slice."""
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        widget, picture = desktop.open("DTIPhantom"), Path(name) / "picture.png"
        panel, logic = widget.panel, widget.panel.logic
        desktop.render_view("3D", picture)
        panel.generation.change(settings=PhantomSettings(free_water=0.4))
        _finish(desktop, panel.generation.generate, panel.generation)
        dwi, tracts = dwi_from_node(logic.node("scan.dwi")), logic.stored["phantom"].value["tracts"]
        (tracked,) = track(dwi, tracts, api.Settings(method="deterministic", seed_spacing=2))
        panel.generation.change(fibers=add_fibers(logic.scene, "Tracked fibers", tracked.fibers))
        _finish(desktop, panel.analysis.measure, panel.analysis)
        desktop.screenshot(widget, picture)
        page = Image.open(picture).convert("RGB")
        side = page.height // 2
        sheet = Image.new("RGB", (page.width + side, 2 * side))
        sheet.paste(page)
        for row, view in enumerate(("3D", "Green")):
            desktop.render_view(view, picture)
            image = Image.open(picture).convert("RGB")
            left = (image.width - image.height) // 2
            square = image.resize((side, side), Image.LANCZOS, (left, 0, left + image.height, image.height))
            sheet.paste(square, (page.width, row * side))
    folder.mkdir(parents=True, exist_ok=True)
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(folder / "phantom.png", optimize=True)


def _finish(desktop, button, part):
    desktop.click(button)
    desktop.wait_until(lambda: not part.bar.busy, timeout=300)
    assert not part.bar.message.text, part.bar.message.text


if __name__ == "__main__":
    phantom_screenshot(Path(__file__).resolve().parents[2] / "Resources" / "Screenshots")
