"""Named tracts in a head whose true tracts are known, beside a mass that pushes them."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from benchmarks.virtual_patients import TRUE_RADIUS_MM, atlas, patient, patterns
from dti_uncertainty import api

NEAR = ("corticospinal-right", "slf-right", "ifof-right")
CUT_OUT = "arcuate-left"


@pytest.fixture(scope="module")
def planned(data):
    phantom = patient(0, atlas(), cut_out=tuple(patterns(CUT_OUT)))
    plan = api.plan(phantom.dwi, phantom.tumor, [*NEAR, CUT_OUT], api.Settings(method="deterministic"))
    return phantom.truth, {result.definition.id: result for result in plan.tracts}


@pytest.mark.parametrize("tract_id", NEAR)
def test_the_fibers_follow_the_true_tract_and_the_bound_holds(planned, tract_id):
    truth, results = planned
    result, true = results[tract_id], KDTree(np.concatenate(truth.lines_of(*patterns(tract_id))))
    assert np.mean(true.query(result.whole.fibers.points)[0] <= TRUE_RADIUS_MM + 4) >= 0.85
    assert 0 <= truth.distance_to(*patterns(tract_id)) - result.distance_mm.lower_bound < 8


def test_no_part_of_a_tract_that_was_cut_out_reads_found(planned):
    result = planned[1][CUT_OUT]
    assert "found" not in {part.status for part in result.whole.parts}
    assert result.distance_mm.lower_bound > 20
