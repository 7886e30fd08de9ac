"""The sequence of steps: what runs how often, and that a kept or moved result equals a fresh one."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.boundary.min_cut import MinCut
from dti_uncertainty.core.phantom.anatomy import anatomical_image
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.files.fingerprint import content_fingerprint
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.worker import jobs
from dti_uncertainty.workflows import preparation
from dti_uncertainty.workflows.keeping import Store, keeping_in
from dti_uncertainty.workflows.plan import plan
from dti_uncertainty.workflows.preparation import PreparedScan
from dti_uncertainty.workflows.preparation.step import step
from support.anatomies import random_scan
from support.faults import with_dropout
from support.rings import ring

PHANTOM = ring(11, sign=-1, radius=5)
SCAN, TUMOR = PHANTOM.scan(25), PHANTOM.tumor(4.0, 90, radius=6)
FIRST = replace(PHANTOM.tract(), name="first")
SECOND = replace(FIRST, name="second", seed=api.Sphere(FIRST.seed.centre, 3))
SETTINGS = api.Settings(realizations=5, max_length=100, seed_spacing=1.5, threads=1)
MASK, FIT, CHECK = "Finding the brain", "Fitting tensors", "Checking the scan"
PASSES = 2  # of deterministic tracking: at the thresholds, and without them for the sensitivity


class Work(Counter):
    """A progress callback that counts how often each stage is begun."""

    last = None

    def __call__(self, stage, done, total):
        if not stage.startswith("Compiling"):
            self[stage] += done == 0 and (stage, done) != self.last
            self.last = stage, done


def planned(store, tumor=TUMOR, tracts=(FIRST, SECOND), settings=SETTINGS, scan=SCAN):
    with keeping_in(store):
        return plan(scan, tumor, tracts, settings, progress=(work := Work())), work


@pytest.fixture(scope="module")
def store():
    """It has seen one plan."""
    work = planned(filled := Store())[1]
    assert [work[stage] for stage in (MASK, FIT, CHECK)] == [1, 1, 1]
    assert work["Tracking first"] == work["Tracking second"] == PASSES
    return filled


def test_the_same_plan_is_no_work_whatever_the_threads(store):
    copy = replace(SCAN, signal=SCAN.signal.copy(order="K"))
    assert not planned(store, settings=replace(SETTINGS, threads=2), scan=copy)[1]


def test_a_tumor_edit_repeats_only_what_depends_on_the_tumor(store, monkeypatch):
    cuts, cut = [], MinCut.boundary
    monkeypatch.setattr(MinCut, "boundary", lambda *arguments: cuts.append(1) or cut(*arguments))
    tumor = PHANTOM.tumor(2.0, 90, radius=7)
    kept, work = planned(store, tumor)
    assert not cuts
    assert not {MASK, FIT, CHECK, "Tracking first", "Tracking second"} & set(work)
    assert work["Measuring first"] == work["Measuring second"] == 1
    assert content_fingerprint(kept) == content_fingerprint(plan(SCAN, tumor, [FIRST, SECOND], SETTINGS))
    assert len(cuts) == 2


def test_moving_one_ball_reruns_that_tract_alone(store):
    tracts = FIRST, replace(SECOND, seed=api.Sphere(np.add(SECOND.seed.centre, 0.5), 3))
    kept, work = planned(store, tracts=tracts)
    assert work["Tracking second"] == PASSES
    assert not [stage for stage in work if "first" in stage or stage in (MASK, FIT, CHECK)]
    assert content_fingerprint(kept) == content_fingerprint(plan(SCAN, TUMOR, tracts, SETTINGS))


@pytest.mark.parametrize(
    ("change", "repeated"),
    [
        ({"realizations": 6}, set()),
        ({"allowance": 2}, set()),
        ({"min_fa": 0.3}, {"Tracking first"}),
        ({"fit_method": "ols"}, {FIT, CHECK, "Tracking first"}),
    ],
)
def test_a_setting_repeats_what_it_bears_on(store, change, repeated):
    settings = replace(SETTINGS, **change)
    kept, work = planned(store, tracts=[FIRST], settings=settings)
    assert {MASK, FIT, CHECK, "Tracking first"} & set(work) == repeated
    assert content_fingerprint(kept) == content_fingerprint(plan(SCAN, TUMOR, [FIRST], settings))


def test_one_changed_voxel_is_another_scan(store):
    signal = SCAN.signal.copy(order="K")
    signal[3, 4, 5, 6] += 1
    with keeping_in(store):
        PreparedScan.of(replace(SCAN, signal=signal), SETTINGS, work := Work()).fitted()
    assert work[FIT] == 1


def test_a_new_step_runs_once_and_costs_nothing_where_it_changes_nothing(store, monkeypatch):
    calls = []

    @step(makes="source")
    def brighten(source, allowance):
        calls.append(allowance)
        return replace(source, signal=source.signal * allowance) if allowance else source

    monkeypatch.setattr(preparation, "STEPS", (*preparation.STEPS[:2], brighten, *preparation.STEPS[2:]))
    work = Work()
    with keeping_in(store):
        plain, _, bright = (
            PreparedScan.of(SCAN, replace(SETTINGS, allowance=value), work).fitted() for value in (0, 0, 2)
        )
    assert (calls, work[FIT]) == ([0, 2], 1)
    np.testing.assert_allclose(bright.baseline.data, 2 * plain.baseline.data)


def test_choosing_registering_and_running_fit_and_check_once():
    head = api.phantom(api.PhantomSettings(surroundings="head", directions=12, voxel_size=3.5))
    anatomy = Anatomy(anatomical_image(head.tissues, random_scan(1, "t1", (2.5, 2.5, 2.5))).volume)
    work, common = Work(), {"scan": head.dwi, "settings": SETTINGS}
    jobs.find("scans.inspect")(work, **common)
    registration = jobs.find("scans.register")(work, **common, anatomy=anatomy)["registration"]
    tumor, tract = (moved(thing, registration.matrix) for thing in (head.tumor, head.tracts[0]))
    kept = jobs.find("planning.plan")(
        work,
        **common,
        tumor=tumor,
        tracts=[tract],
        anatomy=anatomy,
        registration=registration,
        placed=registration.matrix,
    )
    assert [work[stage] for stage in (MASK, FIT, CHECK)] == [1, 1, 1]
    fresh = api.plan(head.dwi, tumor, [tract], SETTINGS, anatomy=anatomy, regions_in="anatomy")
    assert kept.tracts[0].fibers
    assert content_fingerprint(kept.tracts) == content_fingerprint(fresh.tracts)


@pytest.mark.parametrize("seed", range(3))
def test_a_moved_fit_equals_the_fit_of_the_moved_scan(seed):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.random(random_state=seed).as_matrix(), (5, -30, 12)
    ours = PreparedScan.of(SCAN, SETTINGS, placed=matrix).fitted().fit
    theirs = PreparedScan.of(moved(SCAN, matrix), SETTINGS).fitted().fit
    np.testing.assert_allclose(ours.rows.grid.affine, theirs.rows.grid.affine)
    np.testing.assert_allclose(ours.scheme.design, theirs.scheme.design, atol=1e-9)
    np.testing.assert_allclose(ours.tensors, theirs.tensors, atol=1e-4)
    np.testing.assert_allclose(ours.residuals, theirs.residuals, atol=1e-4)
    np.testing.assert_allclose(ours.inverses, theirs.inverses, atol=1e-4 * np.abs(theirs.inverses).max())


@pytest.fixture(scope="module")
def sound():
    return api.phantom(api.PhantomSettings(surroundings="head", directions=20, voxel_size=3.5, snr=40)).dwi


def dropout_message(check):
    (message,) = (notice.message for notice in check.warnings if notice.code == "slice-dropout")
    return message


def test_a_plan_is_fitted_without_its_dropped_slices(sound):
    number, volume = sound.grid.shape[2] // 2, int(np.flatnonzero(~sound.is_baseline)[3])
    damaged = with_dropout(sound, [(volume, number)], 0.3)
    prepared = PreparedScan.of(damaged, SETTINGS)
    scan, check = prepared.for_plan()
    others = np.arange(len(sound.b_values)) != volume
    without = api.DWI(sound.signal[..., others], sound.grid, sound.b_values[others], sound.directions[others])
    expected = PreparedScan.of(without, SETTINGS, mask=api.Mask(scan.fit.mask)).fitted().tensors.data
    biased = prepared.fitted().tensors.data
    np.testing.assert_allclose(scan.tensors.data[:, :, number], expected[:, :, number], atol=2e-6)
    assert np.abs(biased - expected)[:, :, number].max() > 1e-4
    np.testing.assert_allclose(*(np.delete(t, number, 2) for t in (scan.tensors.data, biased)), atol=1e-8)
    assert dropout_message(check).endswith("(counted from 0). The tensors were fitted without them.")
    assert "biased" in dropout_message(prepared.result("check"))
    assert scan.notices == prepared.fitted().notices


def test_a_dropped_slice_of_the_only_baseline_stays_in_the_fit(sound):
    kept = ~sound.is_baseline | (np.arange(len(sound.b_values)) == 0)
    lone = api.DWI(sound.signal[..., kept], sound.grid, sound.b_values[kept], sound.directions[kept])
    number = sound.grid.shape[2] // 2
    prepared = PreparedScan.of(with_dropout(lone, [(0, number), (5, number + 4)], 0.5), SETTINGS)
    scan, check = prepared.for_plan()
    assert check.dropouts == ((0, number), (5, number + 4))
    np.testing.assert_array_equal(scan.fit.mask.data, prepared.fitted().fit.mask.data)
    assert "without 1 of them, but could not do without 1 slice" in dropout_message(check)


def test_compared_methods_share_one_fit_and_check():
    work = Work()
    api.compare({"scan": SCAN}, [FIRST], SETTINGS, methods=["deterministic", "tend"], progress=work)
    assert [sum(work[stage] for stage in work if stage.endswith(name)) for name in (FIT, CHECK)] == [1, 1]
