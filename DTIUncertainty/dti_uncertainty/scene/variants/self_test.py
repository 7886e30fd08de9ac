"""The section's part of the bundle analysis' self-test. It uses that test's upright cylinder."""

from contextlib import closing

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Sphere, Tract
from ...model.tracking.settings import Settings
from ...worker.client import Worker
from ..bundles.logic import BundleAnalysis
from ..bundles.self_test import load_cylinder, true_fa
from ..module.checking import expect, private, shift
from ..module.sources import Source
from ..mrml.images import SEGMENT_ID, show_segment
from ..mrml.inputs import volume_from_node
from ..mrml.owned import OwnedNodes
from ..planning.loading import show_tracts
from ..planning.state import Case
from . import nodes
from .logic import Variants

SEED_RADIUS_MM, TUMOR_FACE_MM = 2.0, 9.5


def plan_cylinder(page: BundleAnalysis) -> Case:
    """Give the planning module the page's scan, a seed on its axis, and a cube beside that as the tumor."""
    scene, owner = page.scene, Case().add_owner(page.scene)
    grid = Grid.covering((8, -4, -4), (16, 4, 4))
    cube = Volume(np.abs(grid.centres() - (TUMOR_FACE_MM + 2.5, 0, 0)).max(axis=-1) <= 2, grid)
    tumor = show_segment(OwnedNodes(scene, page.owner), "test.tumor", "Cube", cube, (1, 0, 0))
    tracts = show_tracts(scene, owner, [Tract("Cylinder", Sphere((0, 0, 0), SEED_RADIUS_MM))])
    case = Case(page.state.scan_node, "", Source(tumor, SEGMENT_ID), tracts, Settings(method="deterministic"))
    case.write(owner)
    return case


def check_workflow(worker: Worker) -> None:
    """At its own and a simulated resolution, the cylinder has its FA and its distance."""
    with private(BundleAnalysis) as page, closing(Variants(page)) as logic:
        load_cylinder(page)
        case = plan_cylinder(page)
        logic.change(voxel_sizes="2.5")
        request = logic.request()
        logic.accept(request, worker.run("variants.compare", request.arguments))
        results = logic.current().tracts[0].results
        if ["simulated" in result.variant.name for result in results] != [False, True]:
            raise AssertionError("Only the second of two resolutions should be labelled as simulated.")
        for result in results:
            name, true_mm = result.variant.name, TUMOR_FACE_MM - SEED_RADIUS_MM
            expect(f"The mean FA at {name}", result.mean_fa, float(true_fa(np.zeros(()))), 0.05)
            expect(f"The distance at {name}", result.distance_mm.deterministic, true_mm, 1)
        agreement = volume_from_node(logic.node(nodes.map_role(0)))
        on_axis = np.rint(agreement.grid.to_index(np.zeros((1, 3)))).astype(int)[0]
        expect("The agreement at the seed", float(agreement.data[*on_axis]), 1, 0)
        shift(case.tumor.node, 2)
        logic.refresh()
        if logic.outdated != ["tumor"]:
            raise AssertionError("The comparison should be stale once the tumor has moved.")
