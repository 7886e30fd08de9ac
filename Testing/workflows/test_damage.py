"""Missing evidence is never clearance: whatever is done to a scan, the bound is withheld or hardly rises."""

from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from support import damage, reference

SETTINGS = api.Settings(realizations=2, threads=1)
MOST_CHANGE_MM = 1.5


@pytest.fixture(scope="module")
def case(data):
    """The reference scan without the air around it, its tumor, and the intact plan of its right tract."""
    dwi = api.read_dwi(data / reference.SCAN)
    signal = np.ascontiguousarray(dwi.signal[20:108, 10:118])
    dwi = replace(dwi, signal=signal, grid=dwi.grid.part([20, 10, 0], signal.shape[:3]))
    tumor, tract = api.read_region(f"{data}/{reference.TUMOR}"), reference.tract("right corticospinal")

    def planned(scan):
        plan = api.plan(scan, tumor, [tract], SETTINGS)
        return plan.tracts[0], {notice.code for notice in plan.warnings + plan.tracts[0].warnings}

    intact = planned(dwi)[0]
    assert intact.distance_mm.lower_bound is not None
    return dwi, intact, planned


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", damage.KINDS)
def test_damage_withholds_the_bound_or_leaves_it(case, kind, seed):
    dwi, intact, planned = case
    random, points = np.random.default_rng(seed), intact.fibers.points
    place = random.choice(points[(points[:, 2] > 0) & (points[:, 2] < 45)])
    try:
        bound = planned(kind(dwi, place, random))[0].distance_mm.lower_bound
    except api.InputError as refusal:  # no distance is given at all
        assert kind is damage.cropping and "outside the scan" in str(refusal)
        return
    assert bound is None or abs(bound - intact.distance_mm.lower_bound) <= MOST_CHANGE_MM


@pytest.mark.parametrize(("radius", "random"), [(6, np.random.default_rng(0)), (13, None)])
def test_a_void_between_tumor_and_tract_is_no_clearance(case, radius, random):
    dwi, _, planned = case
    result, codes = planned(damage.with_void(dwi, (25.6, 2.6, 25.1), radius, random=random))
    assert result.distance_mm.lower_bound is None
    assert "fibers-cut-short" in codes
