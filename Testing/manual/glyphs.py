"""The picture of docs/maps-and-glyphs.md, made from the demo. Run this file, or call the function."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import slicer
from PIL import Image

from dti_uncertainty.scene.glyphs.nodes import slice_views
from host.desktop import Desktop
from manual.bundles import finish, save_picture


def glyph_screenshots(folder):
    """Write glyphs.png: the panel, beside four kinds of glyph in the axial view."""
    with tempfile.TemporaryDirectory() as name, Desktop() as desktop:
        widget = desktop.open("DTIGlyphs")
        panel, picture = widget.panel, Path(name) / "picture.png"
        desktop.render_view("Red", picture)
        finish(desktop, panel.demo, panel)
        view = slice_views(slicer.mrmlScene)["Red"]
        view.SetFieldOfView(18, 18, 1)
        view.JumpSliceByCentering(6, 4, 0)
        tiles = []
        for kind in ("superquadrics", "cones", "q-ball", "csd"):
            panel.change(style=replace(panel.logic.state.style, kind=kind))
            desktop.wait_until(lambda: not panel.bar.busy, timeout=300)
            desktop.render_view("Red", picture)
            tiles.append(Image.open(picture).convert("RGB"))
        desktop.screenshot(widget, picture)
        page = Image.open(picture).convert("RGB")
        tiles = [tile.resize((page.height // 2,) * 2, Image.LANCZOS) for tile in tiles]
        right = np.vstack([np.hstack(tiles[:2]), np.hstack(tiles[2:])])
        save_picture(np.hstack([np.asarray(page)[: len(right)], right]), folder / "glyphs.png")


if __name__ == "__main__":
    glyph_screenshots(Path(__file__).resolve().parents[2] / "Resources" / "Screenshots")
