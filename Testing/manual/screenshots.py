"""Make every module's pictures from its demo: ``python -m manual.screenshots [FOLDER]``."""

import sys
from pathlib import Path

from PIL import Image

from dti_uncertainty.core.phantom.anatomy import anatomical_image
from dti_uncertainty.core.phantom.demo import demo_case
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.scans.phantom import AnatomicalScan
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.scene.module import engine
from dti_uncertainty.scene.planning.anatomy import add_anatomy
from host.desktop import Desktop
from manual.bundles import bundle_screenshots
from manual.explorer import explorer_screenshots
from manual.glyphs import glyph_screenshots
from manual.phantom import phantom_screenshot
from manual.sensitivity import sensitivity_screenshots
from manual.tracking import tracking_screenshots

FOLDER = Path(__file__).resolve().parents[2] / "Resources" / "Screenshots"


def join(paths, target, height=None, background="black"):
    """Side by side, with a palette, which keeps the file small."""
    images = [Image.open(path).convert("RGB") for path in paths]
    if height:
        images = [i.resize((i.width * height // i.height, height), Image.Resampling.LANCZOS) for i in images]
    sheet = Image.new("RGB", (sum(i.width for i in images), max(i.height for i in images)), background)
    left = 0
    for image, path in zip(images, paths, strict=True):
        sheet.paste(image, (left, 0))
        left += image.width
        path.unlink()
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)


def views(desktop, names, target, height):
    paths = [target.with_suffix(f".{name}.png") for name in names]
    for name, path in zip(names, paths, strict=True):
        desktop.render_view(name, path)
    join(paths, target, height)


def planning_screenshots(folder):
    with Desktop() as desktop:
        widget = desktop.open("DTIUncertainty")
        panel = widget.panel
        desktop.render_view("3D", folder / "planning-3d.png")  # a view must be there before its legend
        desktop.click(panel.scan.demo)
        desktop.wait_until(lambda: not panel.scan.bar.busy, timeout=300)
        desktop.click(panel.run)
        desktop.wait_until(lambda: not panel.runs.bar.busy, timeout=300)
        desktop.screenshot(widget, folder / "planning-panel.png")
        views(desktop, ["3D"], folder / "planning-3d.png", 520)
        views(desktop, ["Red", "Green", "Yellow"], folder / "planning-slices.png", 360)
        panel.compare.checked = True
        views(desktop, ["3D"], folder / "planning-comparison.png", 520)


def anatomy_screenshots(folder):
    """The demo case with a displaced T1 that is generated from its tissue maps."""
    with Desktop() as desktop:
        widget, case = desktop.open("DTIUncertainty"), demo_case()
        panel, planning = widget.panel, widget.panel.planning
        t1 = anatomical_image(case.tissues, AnatomicalScan("t1", (9, -7, 5), (4, -3, 6), (1.5, 1.5, 1.5)))
        summary = engine.worker().run("planning.preview", {"scan": case.dwi, "settings": Settings()})
        planning.accept_demo({**vars(case), "tumor": moved(case.tumor, t1.matrix), "summary": summary})
        planning.change(anatomy=add_anatomy(desktop.scene, "Generated T1", t1.volume))
        panel.margin.fields["allowance"].value = 2
        panel.scan.check.details.collapsed = desktop.find(widget, "5. Export").collapsed = False
        for button, bar in (
            (panel.anatomy.register, panel.anatomy.bar),
            (panel.run, panel.runs.bar),
        ):
            desktop.click(button)
            desktop.wait_until(lambda bar=bar: not bar.busy, timeout=300)
        whole = folder / "planning-anatomy-panel.png"
        desktop.screenshot(widget, whole)
        page, cut = Image.open(whole), desktop.find(widget, "Advanced settings").y
        halves = [whole.with_suffix(f".{half}.png") for half in "ab"]
        page.crop((0, 0, page.width, cut)).save(halves[0])
        page.crop((0, cut, page.width, page.height)).save(halves[1])
        join(halves, whole, background=page.convert("RGB").getpixel((0, 0)))
        planning.overlay(0.5)
        views(desktop, ["Red", "Green", "Yellow"], folder / "planning-overlay.png", 360)


def main(folder):
    from manual.confidence import confidence_screenshots  # late, since it imports this file

    folder.mkdir(parents=True, exist_ok=True)
    planning_screenshots(folder)
    anatomy_screenshots(folder)
    explorer_screenshots(folder)
    confidence_screenshots(folder)
    bundle_screenshots(folder)
    glyph_screenshots(folder)
    phantom_screenshot(folder)
    tracking_screenshots(folder)
    sensitivity_screenshots(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
