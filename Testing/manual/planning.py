"""Walk the tutorial on the demo case and on a real scan: ``python -m manual.planning FOLDER``.

Every step is drawn at a laptop's size in the light and the dark style, and the clicks are counted.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import DATA
from dti_uncertainty.formats.anatomy import read_anatomy
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.scene.planning.nodes import head_middle
from host.desktop import LAPTOP, Desktop
from manual.sheets import join, views
from support.segments import paint

REAL = DATA / "philips-t1-dwi"
TUMOR = Sphere((24, 40, 70), 13)  # the real scan shows none, so this one is drawn into its T1

PICTURES = {
    "planning-panel": ["demo-case-light", "demo-tract-light", "demo-surgery-dark"],
    "planning-views": ["demo-surgery-views"],
}
"""The tutorial's pictures, and the steps that each shows."""


class Walk:
    def __init__(self, desktop, folder, name):
        self.desktop, self.folder, self.name, self.clicks = desktop, folder, name, 0
        self.widget = desktop.open("DTIUncertainty")
        self.panel = self.widget.panel

    def click(self, button, *answers):
        self.desktop.answer(*answers)
        self.desktop.click(button)
        self.clicks += 1

    def wait(self, predicate):
        self.desktop.wait_until(predicate, timeout=900)

    def draw(self, step, with_views=False):
        desktop, stem = self.desktop, f"{self.name}-{step}"
        desktop.screenshot(self.widget, self.folder / f"{stem}-light.png", *LAPTOP)
        with desktop.dark_style():
            desktop.screenshot(self.widget, self.folder / f"{stem}-dark.png", *LAPTOP)
        if desktop.resize(self.widget) != LAPTOP or desktop.scrolling(self.widget):
            print(f"{stem} scrolls: {desktop.resize(self.widget)}, {desktop.scrolling(self.widget)}")
        if with_views:
            views(desktop, ["3D", "Red", "Green"], self.folder / f"{stem}-views.png", 440)

    def run_and_export(self, scratch):
        panel = self.panel
        self.click(panel.run)
        self.wait(lambda: len(panel.runs.finished or ()) > 2 or not panel.runs.busy)
        self.draw("running")
        self.wait(lambda: not panel.runs.busy)
        self.draw("results", with_views=True)
        self.click(panel.quick_export, scratch)
        self.wait(lambda: not panel.export.bar.busy)
        self.draw("export")
        assert (scratch / "export.json").is_file(), panel.export.bar.message.text
        print(f"{self.name}: {self.clicks} clicks from an empty scene to the export")

    def look_and_edit(self):
        panel, planning = self.panel, self.panel.planning
        panel.go_to("Results")
        panel.results.list.selectRow(
            [row.name for row in panel.results.rows].index("right corticospinal tract")
        )
        self.draw("tract", with_views=True)
        for number, step in enumerate(("figures", "graph", "map"), 2):
            panel.results.details.widget.currentIndex = number
            self.draw(step)
        panel.go_to("Surgery")
        self.click(panel.trajectories.add)
        centre = planning.results.plan.tumor.surface.vertices.mean(axis=0)
        outward = centre - head_middle(planning.results.plan, centre)
        for end in (centre + 30 * outward / np.linalg.norm(outward), centre):
            planning.case.trajectories[0].line.AddControlPoint(*end)
        panel.trajectories.radius.value = 2
        panel.results.list.selectRow(0)
        self.draw("surgery", with_views=True)
        self.click(panel.trajectories.approaches)
        self.wait(lambda: planning.results.plan.trajectories[0].approaches)
        self.draw("entries", with_views=True)
        self.click(panel.trajectories.approaches)
        panel.go_to("Results")
        paint(
            planning.case.tumor.node, planning.case.tumor.segment_id, Sphere(np.add(centre, (0, -12, 0)), 5)
        )
        for step, is_reached in (
            ("provisional", lambda: planning.results.edited),
            ("confirmed", lambda: planning.results.confirmed),
            ("repeated", lambda: not planning.results.stale),
        ):
            self.wait(is_reached)
            self.draw(step)
        self.click(panel.regions)
        self.click(panel.tracts.open)
        self.draw("regions")


def walk_demo(folder):
    with tempfile.TemporaryDirectory() as scratch, Desktop() as desktop:
        walk = Walk(desktop, folder, "demo")
        walk.draw("empty")
        walk.click(walk.panel.scan.demo)
        walk.wait(lambda: not walk.panel.scan.bar.busy)
        walk.draw("case", with_views=True)
        walk.run_and_export(Path(scratch))
        walk.look_and_edit()


def walk_real(folder):
    with tempfile.TemporaryDirectory() as scratch, Desktop() as desktop:
        grid, tumor = read_anatomy(REAL / "t1.nii.gz").volume.grid, Path(scratch) / "tumor.nii.gz"
        write_volume(Volume(TUMOR.contains(grid.centres()), grid), tumor)
        walk = Walk(desktop, folder, "real")
        panel = walk.panel
        panel.scan.fields.file.widget.currentPath = str(REAL / "dwi.nii.gz")
        walk.clicks += 1  # on the path box's button, whose dialog is CTK's own
        walk.click(panel.tumor_file, tumor)
        walk.click(panel.anatomy.file, REAL / "t1.nii.gz")
        walk.draw("preparing")
        walk.wait(lambda: not (panel.scan.bar.busy or panel.anatomy.bar.busy))
        walk.draw("case", with_views=True)
        (out := Path(scratch) / "export").mkdir()
        walk.run_and_export(out)
        walk.look_and_edit()


def compose(steps, folder):
    """Write the tutorial's pictures from a folder of steps."""
    for name, stems in PICTURES.items():
        copies = [Path(shutil.copy(steps / f"{stem}.png", folder)) for stem in stems]
        join(copies, folder / f"{name}.png")


def planning_screenshots(folder):
    with tempfile.TemporaryDirectory() as steps:
        walk_demo(Path(steps))
        compose(Path(steps), folder)


if __name__ == "__main__":
    (steps := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    walk_demo(steps)
    walk_real(steps)
