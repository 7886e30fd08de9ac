import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.model.plans.wording import answer
from dti_uncertainty.workflows.scan import fit_scan
from support.edema import with_edema
from support.rings import rician, ring

PHANTOM, GAP = ring(11, sign=-1, radius=5), 4.0
TUMOR = PHANTOM.tumor(GAP, 90, radius=6)
SETTINGS = api.Settings(realizations=20, max_length=100)


def planned(share=0.0, thickness=0.0, phantom=PHANTOM, snr=25, **changes):
    wet = with_edema(phantom.scan(), TUMOR, share, thickness)
    dwi = replace(wet, signal=rician(wet.signal, snr, np.random.default_rng(0)))
    return api.plan(dwi, TUMOR, [phantom.tract()], replace(SETTINGS, **changes))


def codes(tract):
    return [notice.code for notice in tract.warnings]


@pytest.mark.parametrize("share", [0, 0.4, 0.75])
def test_the_water_is_estimated_and_leaves_the_peaks_as_they_are(share):
    scan = fit_scan(with_edema(PHANTOM.scan(), TUMOR, share, 40), SETTINGS, Runner(1))
    water, row = (
        volume.data[tuple(np.rint(volume.grid.to_index(PHANTOM.point(0))).astype(int))]
        for volume in (scan.water, scan.peaks.rows)
    )
    assert water == pytest.approx(share, abs=0.05)
    assert abs(scan.peaks.peaks[row, 0, :3] @ PHANTOM.frame[:, 1]) > np.cos(np.radians(5))
    assert 0.6 < scan.peaks.peaks[row, 0, 3] < 1.3


def test_without_edema_the_bound_is_close_and_is_the_distance_to_the_margin():
    plan = planned()
    tract = plan.tracts[0]
    bound = tract.distance_mm.lower_bound
    assert GAP - 2 < bound < min(GAP, tract.distance_mm.low)
    assert tract.distance_mm.boundary == pytest.approx(GAP, abs=0.5)
    gaps = np.linalg.norm(tract.bound.margin.surface.vertices - TUMOR.centre, axis=1) - TUMOR.radius_mm
    assert gaps.min() == pytest.approx(bound, abs=0.03)
    assert api.Mask(tract.bound.margin.mask).contains(tract.fibers.points).mean() > 0.99
    assert not codes(tract)
    assert answer(tract, plan.settings).startswith(f"The tract is at least {int(bound * 10) / 10} mm")


def test_edema_moves_the_fibers_out_but_not_the_bound(tmp_path):
    plan = planned(0.8, 9)
    tract = plan.tracts[0]
    assert tract.distance_mm.low > GAP + 1
    assert GAP - 3 < tract.distance_mm.lower_bound < GAP
    assert "fibers-stop-near-tumor" in codes(tract)
    assert KDTree(plan.tumor.surface.vertices).query(tract.bound.stops)[0].max() < 11
    api.save_plan(plan, tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())["tracts"][0]
    assert stored["distance_mm"]["lower_bound"] == pytest.approx(tract.distance_mm.lower_bound, abs=1e-3)
    assert len(api.read_fibers(tmp_path / stored["files"]["stops"])[0].points) == len(tract.bound.stops)
    assert api.distance(TUMOR, tmp_path / stored["files"]["outer_margin"]).tracts[0].distance_mm.boundary == (
        pytest.approx(tract.distance_mm.lower_bound, abs=0.01)
    )
    assert "No other tract was examined" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tract_that_edema_blocks_is_recovered(tmp_path):
    plan = planned(0.8, 20, snr=40, min_fa=0.3, max_length=70)
    tract = plan.tracts[0]
    assert (tract.status, tract.distance_mm.deterministic, tract.distance_mm.median) == ("ok", None, None)
    assert tract.distance_mm.lower_bound < GAP
    assert GAP - 2 < tract.bound.border_mm < GAP + 0.5
    assert len(tract.bound.stops) > 100
    assert "fibers-stop-near-tumor" in codes(tract)
    api.save_plan(plan, tmp_path)
    assert "recovered through free water" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tract_that_fails_without_edema_is_not_rescued():
    tract = planned(min_fa=0.9).tracts[0]
    assert (tract.status, tract.distance_mm.lower_bound) == ("not-reconstructed", None)


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"phantom": ring(11, sign=-1, radius=5, directions=10)}, "under 12 directions"),
        ({"phantom": ring(11, sign=-1, radius=5, spacing=(2, 2, 5))}, "larger than 3.5 mm"),
        ({"share": 0.97, "thickness": 9, "snr": 60}, "too little signal"),
    ],
)
def test_no_bound_is_given_beyond_what_the_phantoms_cover(case, reason):
    plan = planned(**case)
    assert plan.tracts[0].distance_mm.lower_bound is None
    assert reason in answer(plan.tracts[0], plan.settings)
    assert "volumes-misfit" not in codes(plan)
