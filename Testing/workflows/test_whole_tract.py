"""The bound is true of the whole tract: through crossings, and where a part was not found or not scanned."""

from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.core.whole.parts import search_courses, whole_named_tract
from dti_uncertainty.model.plans.wording import answer
from dti_uncertainty.workflows.cohort import subject as cohort_subject
from dti_uncertainty.workflows.named import place_tracts
from dti_uncertainty.workflows.preparation import PreparedScan
from dti_uncertainty.workflows.validation.cases import draw_case
from support import reference

QUICK = api.Settings(realizations=5)
SMALL_HEAD = "siemens-tilted/ortho.nii.gz"
pytestmark = pytest.mark.usefixtures("kept_scans")


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize(("name", "truth"), [("fan", 3.0), ("loop", 2.3)])
def test_the_bound_holds_where_the_tensor_loses_a_branch(data, name, truth):
    folder = data / "hard-phantoms" / name
    tracts = api.read_protocol(folder / "protocol.json").tracts
    (result,) = api.plan(folder / "dwi.nii.gz", folder / "tumor.nii.gz", tracts, QUICK).tracts
    assert truth - 2.5 < result.distance_mm.lower_bound <= truth < result.distance_mm.deterministic


@pytest.mark.parametrize(("tumor", "side"), [("46,-8,43,8", "right"), ("-39,-3,41,8", "left")])
def test_a_tumor_in_the_motor_strip_may_touch_the_named_tract(data, tumor, side):
    tracts = [f"corticospinal-{side}", reference.tract(f"{side} corticospinal")]
    named, drawn = api.plan(data / reference.SCAN, tumor, tracts, QUICK).tracts
    assert named.distance_mm.lower_bound == 0
    assert "may touch" in answer(named, QUICK)
    assert {part.name for part in named.nearest_parts} & {"hand", "face"}
    assert "leg" not in {part.name for part in named.nearest_parts}
    assert drawn.distance_mm.lower_bound < 2 or f"resemble the {side} corticospinal" in answer(drawn, QUICK)


def test_the_far_tract_is_far_whatever_the_random_seed_and_the_realizations(data):
    tracts = ["corticospinal-left", api.Tract("strays", "-9,-10,-9,6", ("-21,-21,55,6",))]
    plans = [
        api.plan(data / reference.SCAN, f"{data}/{reference.TUMOR}", tracts, settings)
        for settings in (QUICK, api.Settings(realizations=10, random_seed=3))
    ]
    first, second = ([tract.distance_mm.lower_bound for tract in plan.tracts] for plan in plans)
    assert first == second
    assert min(first) > 20


@pytest.fixture
def head(data):
    return PreparedScan.of(data / SMALL_HEAD, QUICK).fitted()


def named_whole(scan, peaks, tract):
    return whole_named_tract(tract, search_courses(peaks, tract, scan.runner), [], peaks.limit, scan.runner)


def test_shuffled_peaks_show_no_part_and_leave_the_expected_courses(head):
    peaks, tissue = head.peaks.peaks.copy(), np.flatnonzero(head.peaks.peaks[:, 0, 3])
    peaks[tissue] = peaks[np.random.default_rng(0).permutation(tissue)]
    ids = ["corticospinal-right", "frontal-aslant-left", "uncinate-right", "optic-radiation-left"]
    for tract in place_tracts(head, list(map(api.NamedTract, ids))):
        assert "found" in {part.status for part in named_whole(head, head.peaks, tract).parts}
        whole = named_whole(head, replace(head.peaks, peaks=peaks), tract)
        assert "found" not in {part.status for part in whole.parts}
        assert all(api.Mask(whole.margin.mask).contains(course.points).all() for course in tract.courses)


def test_fibers_that_run_on_through_lost_slices_are_no_evidence(head):
    (tract,) = place_tracts(head, [api.NamedTract("corticospinal-right")])
    rows, leg = head.peaks.rows, tract.courses[0]
    lost, first = rows.data.copy(), round(rows.grid.to_index(leg.points[len(leg.points) // 2])[2])
    lost[:, :, first : first + 2][lost[:, :, first : first + 2] >= 0] = len(head.peaks.peaks) - 1
    whole = named_whole(head, replace(head.peaks, rows=replace(rows, data=lost)), tract)
    intact = named_whole(head, head.peaks, tract)
    assert len(whole.fibers) > 100
    assert "found" not in {part.status for part in whole.parts}
    assert api.Mask(whole.margin.mask).contains(intact.fibers.points).mean() > 0.995


def test_the_whole_tract_does_not_depend_on_the_threads(data):
    one, two = (
        api.track(api.read_dwi(data / SMALL_HEAD), ["ifof-right"], api.Settings(threads=threads))[0]
        for threads in (1, 2)
    )
    np.testing.assert_array_equal(one.fibers.points, two.fibers.points)
    assert [part.status for part in one.parts].count("found") >= 3


def test_a_slab_says_what_it_lacks_and_still_bounds_the_tract(data):
    plan = api.plan(data / "uih-ap-pa/ap.nii.gz", "40,10,20,6", ["corticospinal-right"], QUICK)
    (result,) = plan.tracts
    assert {part.status for part in result.whole.parts} == {"not-scanned"}
    assert all("lower" in part.missing for part in result.whole.parts)
    assert "part-not-scanned" in codes(result)
    lowest = min(course.points[:, 2].min() for course in result.definition.courses)
    assert result.bound.margin.surface.vertices[:, 2].min() < lowest < plan.scan.fa.grid.bounds()[0][2]
    for course in result.definition.courses:  # outside the scan, the template's own place is unsure too
        beyond = course.points[0] - [0, 0, course.radii_mm[0] + course.error_mm + 2.5]
        assert api.Mask(result.bound.margin.mask).contains([beyond]).all()


def test_a_chance_path_between_drawn_regions_gives_no_bound():
    _, phantom, tract = draw_case(20261225, 109)  # a loop that no fiber follows, with white matter all round
    (result,) = api.plan(phantom.dwi, phantom.tumor, [tract], QUICK).tracts
    assert len(result.whole.fibers) > 0
    assert result.distance_mm.lower_bound is None
    assert "too few fibers join the regions" in answer(result, QUICK)


def test_twelve_directions_rest_a_named_bound_on_its_courses_and_give_drawn_regions_none(data):
    scan = data / "canon-12dir/axial_pa_ortho.nii.gz"
    (named,) = api.plan(scan, "45,30,20,6", ["corticospinal-right"], QUICK).tracts
    course = named.definition.courses[0].points
    drawn = api.Tract("drawn", api.Sphere(course[5], 5), (api.Sphere(course[8], 10),))
    (result,) = api.plan(scan, "45,30,20,6", [drawn], QUICK).tracts
    assert "crossings-unresolved" in codes(named) & codes(result)
    widened = [
        course.points[-1] + [0, 0, course.radii_mm[-1] + course.error_mm]
        for course in named.definition.courses
    ]
    assert api.Mask(named.bound.margin.mask).contains(widened).all()
    assert named.distance_mm.lower_bound is not None
    assert result.distance_mm.lower_bound is None


def test_the_users_own_region_narrows_a_named_tract_and_says_so(head):
    (usual,) = place_tracts(head, [api.NamedTract("corticospinal-right")])
    spot = api.Sphere(usual.courses[0].points[-1], 5)
    (narrowed,) = place_tracts(head, [api.NamedTract("corticospinal-right", include=(spot,))])
    whole = named_whole(head, head.peaks, narrowed)
    assert "the face fibers" in whole.left_out
    assert any(f"some of {part.phrase}" in whole.left_out for part in whole.parts)
    assert all(np.linalg.norm(fiber - spot.centre, axis=1).min() < 5.5 for fiber in whole.fibers)
    assert len(whole.fibers) > 50


def test_a_cohort_follows_a_tract_whole_with_or_without_a_tumor(data, tmp_path, monkeypatch):
    monkeypatch.setattr(cohort_subject, "write_plan", lambda plan, folder: None)  # reports are slow to draw
    (tmp_path / "names.json").write_text('{"tracts": ["frontal-aslant-left"]}')
    control = api.Subject("s", data / SMALL_HEAD, protocol=tmp_path / "names.json")
    without, beside = (
        cohort_subject.run_subject(
            cohort_subject.Task(one, tmp_path, ("deterministic",), {}, False, "1")
        ).tracts[0]
        for one in (control, replace(control, tumor="24,3,-35,3"))
    )
    assert beside.distances.deterministic is None  # the tensor finds no fiber of it
    assert without.status == beside.status == "ok"
    assert without.fiber_count == pytest.approx(beside.fiber_count, rel=0.3)
    assert without.means["fa"] == pytest.approx(beside.means["fa"], abs=0.02)
