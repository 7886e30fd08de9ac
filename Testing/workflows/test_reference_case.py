import numpy as np
import pytest
from scipy import spatial

from dti_uncertainty import api
from support import reference


@pytest.fixture(scope="module")
def plan(data):
    """The figures below are MRtrix's, and so those of the scan as it came."""
    tracts = [reference.tract(name) for name in reference.REGIONS]
    return api.plan(data / reference.SCAN, f"{data}/{reference.TUMOR}", tracts, api.Settings(correct="none"))


def visited(fibers, grid):
    return set(map(tuple, np.rint(grid.to_index(fibers.points)).astype(int)))


@pytest.mark.parametrize(("number", "least_dice"), [(0, 0.8), (1, 0.8), (2, 0.7)])
def test_tracts_overlap_mrtrix(plan, data, mrtrix, tmp_path, number, least_dice):
    tract = plan.tracts[number]
    peer = reference.tensor_det(data, tract.name, tmp_path)
    ours, theirs = visited(tract.fibers, plan.scan.fa.grid), visited(peer, plan.scan.fa.grid)
    dice = 2 * len(ours & theirs) / (len(ours) + len(theirs))
    distance = spatial.KDTree(plan.tumor.surface.vertices).query(peer.points)[0].min()
    print(f"{tract.name}: Dice {dice:.2f}, {tract.distance_mm}, MRtrix {distance:.1f} mm")
    assert dice >= least_dice
    if number == 0:
        assert tract.distance_mm.deterministic == pytest.approx(distance, abs=1.5)


def test_distances(plan):
    right, left, arcuate = plan.tracts
    assert right.distance_mm.median == pytest.approx(3.9, abs=1.5)
    assert left.distance_mm.low >= 28
    assert left.realizations.nearest_stray_mm < 10
    assert arcuate.distance_mm.deterministic == arcuate.distance_mm.high == 0
    assert 0 < arcuate.overlap.length_share < arcuate.overlap.fiber_share <= 1


def test_the_bounds(plan):
    right, left, arcuate = (tract.distance_mm for tract in plan.tracts)
    assert 0 <= right.lower_bound <= 1.5  # MRtrix's probabilistic fibers touch the tumor
    assert 0 < left.lower_bound <= left.low
    assert arcuate.lower_bound == 0


def test_healthy_brain_beside_a_ventricle_is_no_edema_and_a_wrong_side_is_named(data):
    tract = api.Tract("Right optic radiation", "-27,6,0,6", ("-20,-62,-2,6",))
    plan = api.plan(
        data / reference.SCAN, f"{data}/{reference.TUMOR}", [tract], api.Settings(realizations=20)
    )
    codes = {notice.code for notice in plan.tracts[0].warnings}
    assert "side-differs" in codes
    assert plan.correction.motion.applied
    assert not {"motion-between-volumes", "data-seems-interpolated"} & {n.code for n in plan.warnings}
    assert not codes & {"fibers-stop-near-tumor", "fibers-cut-short"}
    assert plan.tracts[0].bound.free_water < 0.3
