"""How quickly the planning module follows a stroke or a drag, on the reference case with all named tracts.

It drives the module's logic, its nodes and its worker as the page does, without rendering. The figures
stand beside SciPy's distance transform of the head and a whole plan, from the same run. The strokes add up,
so that one round outgrows the outline for which the tracts were placed, and places them anew. The page's
pauses, which gather the events of one edit, are not counted.
"""

import time
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import ndimage

from dti_uncertainty.measure.voxelize import covering_voxels, placed
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.scene.module import engine
from dti_uncertainty.scene.module.drawing import style_ball
from dti_uncertainty.scene.module.sources import Slot, Source
from dti_uncertainty.scene.planning import summary
from dti_uncertainty.scene.planning.loading import add_line, load_tumor
from dti_uncertainty.scene.planning.logic import Planning
from dti_uncertainty.scene.planning.state import PathChoice
from host.scene import slicer_scene
from support import reference
from support.segments import paint

from .timing import DATA

ROUNDS, MOVES = 3, 5
TRANSFORM, PLAN = "SciPy's distance transform of the head", "a whole plan"
times = defaultdict(list)


@contextmanager
def timed(name):
    start = time.perf_counter()
    yield
    times[name].append(time.perf_counter() - start)


def run(planning, is_repeat, bounds_arrived=lambda: None):
    def announced(lines):
        if "bounds_first" in request.arguments:
            planning.accept_bounds(request, lines)
            assert planning.results.confirmed
            follow(planning)
            bounds_arrived()

    request, worker, outcomes = planning.request(is_repeat), engine.worker(), []
    job = worker.submit(request.job, request.arguments, outcomes.append, outcomes.append)
    job.announced = announced
    while job.running:
        worker.poll()
    planning.accept(request, *outcomes)
    assert not planning.results.stale


def follow(planning):
    planning.refresh()
    return summary.rows(planning.results), summary.resection(planning.results)


def first_plan(planning):
    """The worker has loaded its kernels before, on the small demo, and keeps nothing of this scan."""
    planning.accept_demo(engine.worker().run("planning.demo", {}))
    run(planning, False)
    file, name = reference.TUMOR.split(":")
    node = load_tumor(str(DATA / file)).node
    tumor = Source(node, node.GetSegmentation().GetSegmentIdBySegmentName(name))
    planning.change(scan_node=None, scan_file=str(DATA / reference.SCAN), tumor=tumor, tracts=())
    with timed(PLAN):
        run(planning, False)


def transform(plan):
    """From the tumor, throughout a volume as large as the scan's in voxels of 1 mm."""
    grid = Grid.covering(*plan.scan.mask.grid.bounds())
    outside = np.ascontiguousarray(~placed(covering_voxels(plan.tumor.surface, grid), grid))
    for _ in range(3):
        with timed(TRANSFORM):
            ndimage.distance_transform_edt(outside)


def strokes(planning, random):
    """Dabs of a brush of radius 5 mm on the tumor's surface, and then the repeat of the run."""
    tumor = planning.case.tumor
    with timed("preparing for strokes, as the Segment Editor is opened"):
        planning.prepare_for_edits()
    for spot in random.choice(planning.results.plan.tumor.surface.vertices, MOVES):
        paint(tumor.node, tumor.segment_id, Sphere(tuple(spot), 5))
        with timed("a stroke, provisional"):
            follow(planning)
        assert planning.results.edited
    with timed("a stroke, with the cores' realizations replayed, final"):
        start = time.perf_counter()
        run(planning, True, lambda: times["a stroke's bounds, final"].append(time.perf_counter() - start))


def trajectory_drags(planning, random):
    """The clearances follow the entry. On release, every other entry's is added."""
    target = planning.results.plan.tumor.surface.vertices.mean(axis=0)
    line = add_line(planning.scene, "Needle", (np.add(target, [20, 10, 50]), target))
    planning.change(trajectories=(PathChoice(line),))
    for entry in target + random.normal([20, 10, 50], 10, (MOVES, 3)):
        line.SetNthControlPointPosition(0, *entry)
        with timed("a trajectory's drag, provisional"):
            follow(planning)
        assert np.allclose(planning.results.plan.trajectories[0].trajectory.entry, entry)
    with timed("a trajectory's drag, final"):
        planning.complete_trajectories()
    planning.change(trajectories=())


def region_drag(planning, random):
    """A NOT ball of the nearest tract is moved, so that this tract is tracked again."""
    nearest, tracts = planning.results.headlines[0].name, planning.case.chosen_tracts
    ball = planning.scene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode")
    style_ball(ball, "exclude", 4)
    ball.AddControlPoint(*random.normal([0, -20, 0], 3))
    slots = (Slot("exclude", Source(ball)),)
    planning.change(tracts=tuple(replace(t, slots=slots) if t.name == nearest else t for t in tracts))
    with timed("a region's drag, final"):
        run(planning, True)


def report():
    yardsticks = {"provisional": TRANSFORM, "final": PLAN}
    for name, seconds in times.items():
        text = f"{name}: median {np.median(seconds):.3f} s ({min(seconds):.3f} to {max(seconds):.3f})"
        if yardstick := yardsticks.get(name.rpartition(" ")[2]):
            text += f", {np.median(seconds) / np.median(times[yardstick]):.1%} of {yardstick}"
        print(text)


if __name__ == "__main__":
    with slicer_scene() as scene:
        planning, random = Planning(scene), np.random.default_rng(0)
        first_plan(planning)
        for _ in range(ROUNDS):
            transform(planning.results.plan)
            for edit in (strokes, trajectory_drags, region_drag):
                edit(planning, random)
        planning.close()
    report()
