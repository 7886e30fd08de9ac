"""The first pages in README.md and docs/planning.md, as the DICOM report draws them. Run this file."""

import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops, ImageOps

from benchmarks.timing import DATA
from dti_uncertainty import api
from dti_uncertainty.workflows.export.content import content_of
from dti_uncertainty.workflows.export.first_page import draw_first_page, exhibit_of_content
from dti_uncertainty.workflows.export.pages import Pages
from dti_uncertainty.workflows.report.first_page import first_page

FOLDER = Path(__file__).resolve().parents[2] / "Resources" / "Screenshots"


def demo():
    with tempfile.TemporaryDirectory() as folder:
        return api.demo(Path(folder) / "demo", head=True)


def real():
    """A healthy head, with a ball for a tumor in its left frontal lobe."""
    head, tumor = DATA / "philips-t1-dwi", api.Sphere((-19, 41, 70), 14, "Ball")
    tracts = [f"{kind}-left" for kind in ("corticospinal", "arcuate", "frontal-aslant", "optic-radiation")]
    return api.plan(head / "dwi.nii.gz", tumor, tracts, anatomy=head / "t1.nii.gz", label="A healthy head")


def save_first_page(plan, path):
    pages = Pages("")
    draw_first_page(pages, first_page(exhibit_of_content(content_of(plan), plan.alignment.volume)), [])
    pages.figures[0].savefig(path, dpi=110)
    page = Image.open(path).convert("RGB")
    page = page.crop((0, 0, page.width, round(0.958 * page.height)))  # without the footer
    ImageOps.expand(page.crop(ImageChops.invert(page).getbbox()), 16, "white").save(path, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("demo", "real"):
        save_first_page({"demo": demo, "real": real}[name](), FOLDER / f"first-page-{name}.png")
