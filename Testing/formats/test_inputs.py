"""Inputs as users bring them: each kind, and the tests that hold it. A bare name is a test of this file.

oblique, sagittal, prone or flipped storage; measurement frame
    test_storage_changes_no_fiber, formats/test_scan.py::test_nrrd
NIfTI with a positive determinant
    formats/test_scan.py::test_nifti, formats/test_scan.py::test_gradients_equal_mrtrix
all gradients negated
    test_negated_gradients_and_a_huge_slope_change_nothing,
    workflows/test_quality.py::test_a_good_scan_passes_negated_tilted_or_scaled
an axis flipped or two swapped
    workflows/test_quality.py::test_flips_and_swaps_are_repaired_on_a_tilted_grid,
    workflows/test_quality.py::test_wrongly_converted_tables_are_found_and_repaired
spellings of gradient tables
    formats/test_scan.py::test_table_spellings, formats/test_scan.py::test_nifti
table length differs from volume count
    formats/test_scan.py::test_bad_nifti, formats/test_scan.py::test_bad_nrrd
gradient length 0.999 or 0.7
    model/test_dwi.py::test_gradient_length
NaN direction
    model/test_dwi.py::test_baselines, model/test_dwi.py::test_refusals
baseline at b = 1.3, 5 or 50
    model/test_dwi.py::test_baselines, test_shells_are_clustered_and_named
zero vector with high b
    model/test_dwi.py::test_brightness_tells_a_trace_image_from_a_baseline
several shells
    test_shells_are_clustered_and_named,
    core/test_fit.py::test_high_shells_are_left_out_and_named
no baseline, under 6 or coplanar directions, a 3D image, a truncated file
    model/test_dwi.py::test_refusals, formats/test_scan.py::test_bad_nifti,
    formats/test_scan.py::test_every_truncation_is_refused
zeros, negatives or NaN in voxels; huge scl_slope
    core/test_fit.py::test_damaged_voxels_and_scale_change_nothing_else,
    workflows/test_warnings.py::test_a_hole_in_the_data_is_reported,
    test_negated_gradients_and_a_huge_slope_change_nothing
VTK fibers with no SPACE tag
    formats/test_fibers.py::test_untagged_space, formats/test_fibers.py::test_through_slicer_and_back
.trk or .tck on an oblique grid
    formats/test_fibers.py::test_mrtrix_reads_tck,
    formats/test_fibers.py::test_trk_stores_millimetres_from_the_grid_corner
a one-slice ROI; a parent transform; overlapping segments
    core/test_tracking.py::test_a_long_step_cannot_jump_over_a_thin_region,
    scene/test_inputs.py::test_voxels_and_fibers_follow_their_transform,
    scene/test_inputs.py::test_segments_match_the_file_reader, formats/test_regions.py::test_real_segments
an empty or misspelt segment; a region outside the scan
    formats/test_regions.py::test_segments, test_a_region_outside_the_scan_is_refused_with_both_extents
no fiber survives
    cli/test_commands.py::test_protocol_with_a_failing_tract_and_a_rerun
fibers stop beside the tumor
    workflows/test_bound.py::test_a_tract_that_edema_blocks_is_recovered
half the fibers reversed
    workflows/test_profile.py::test_reversing_fibers_changes_nothing,
    workflows/test_profile.py::test_ramp_on_a_u_of_uneven_fibers
names with accents, markup, formulas or ../
    workflows/test_report.py::test_users_text_stays_text,
    cli/test_profile_command.py::test_no_name_starts_a_formula,
    formats/test_atomic.py::test_stems_are_unique_and_portable
enormous headers; absurd seed or realization counts
    formats/test_scan.py::test_bad_nifti, formats/test_fibers.py::test_huge_header_and_unknown_extension,
    core/test_tracking.py::test_absurd_seed_counts_are_refused,
    cli/test_commands.py::test_bad_input_exits_2_and_names_the_cause
resampled, soft or scaled masks; several labels or segments
    formats/test_labels.py::test_a_soft_ball_keeps_its_volume, formats/test_labels.py::test_real_masks,
    formats/test_regions.py::test_several_segments_and_names_with_commas
a stray voxel; absurd voxel sizes; a small file that unpacks to gigabytes
    measure/test_specks.py::test_a_speck_that_decides_the_distance_is_named,
    formats/test_sizes.py::test_absurd_voxels,
    formats/test_sizes.py::test_size_is_judged_in_bytes_and_against_the_memory
.mif, .b, .fcsv, and .trx without its last offset
    formats/test_mrtrix.py::test_scan_with_odd_strides,
    formats/test_mrtrix.py::test_table_is_in_scanner_coordinates,
    formats/test_regions.py::test_fcsv_as_slicer_writes_it,
    formats/test_trx_offsets.py::test_the_last_offset_is_optional
a run interrupted, or the disk full
    cli/test_commands.py::test_a_failed_run_leaves_the_earlier_result_whole
50,000 fibers in a view
    display/test_display.py::test_fibers_are_thinned
a scene saved and opened in a new process
    scene/test_planning.py::test_scenes_reopen_in_a_process_without_the_workers_packages,
    scene/test_planning.py::test_other_changes_make_everything_stale
export for navigation
    export/test_read_back.py::test_the_burned_in_series_is_the_anatomy_with_structures,
    export/test_read_back.py::test_dicom_keeps_the_patient_and_is_valid
"""

import dataclasses
import re
from pathlib import Path

import nibabel
import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.scheme import tensor_scheme
from dti_uncertainty.model.errors import InputError
from support.rings import ring

PHANTOM = ring(4)
SETTINGS = api.Settings(seed_spacing=2)


@pytest.fixture(scope="module")
def dwi():
    return PHANTOM.scan(25)


def saved(path, dwi, orientation=((0, 1), (1, 1), (2, 1)), sign=1, slope=1):
    image = nibabel.Nifti1Image(dwi.signal, dwi.grid.affine).as_reoriented(np.array(orientation))
    image.header.set_slope_inter(slope, 0)
    image.to_filename(path)
    axes = image.affine[:3, :3] / np.linalg.norm(image.affine[:3, :3], axis=0)
    vectors = sign * axes.T @ dwi.directions.T
    vectors[0] *= -np.sign(np.linalg.det(axes))
    np.savetxt(path.with_suffix(".bvec"), vectors)
    np.savetxt(path.with_suffix(".bval"), dwi.b_values)
    return api.read_dwi(path)


def assert_same_fibers(read, dwi):
    first, second = (api.track(scan, [PHANTOM.tract()], SETTINGS)[0] for scan in (read, dwi))
    assert len(first.fibers) > 10
    np.testing.assert_allclose(first.fibers.points, second.fibers.points, atol=0.01)
    assert (read.notices, first.warnings) == ((), second.warnings)


@pytest.mark.parametrize(
    "orientation",
    [((2, 1), (0, -1), (1, 1)), ((0, -1), (1, -1), (2, 1)), ((0, -1), (1, 1), (2, 1))],
    ids=["sagittal", "prone", "flipped"],
)
def test_storage_changes_no_fiber(tmp_path, dwi, orientation):
    assert_same_fibers(saved(tmp_path / "a.nii", dwi, orientation), dwi)


def test_negated_gradients_and_a_huge_slope_change_nothing(tmp_path, dwi):
    assert_same_fibers(saved(tmp_path / "a.nii", dwi, sign=-1, slope=1e30), dwi)


def test_shells_are_clustered_and_named(dwi):
    b_values = np.where(dwi.is_baseline, 5, np.resize([995, 1005, 3000], len(dwi.b_values)))
    scheme = tensor_scheme(dataclasses.replace(dwi, b_values=b_values))
    assert sorted(scheme.volumes) == np.flatnonzero(b_values < 3000).tolist()
    assert scheme.shells == (pytest.approx(1000, abs=1),)
    assert "b = 3000 was left out" in scheme.notices[0].message


def test_a_region_outside_the_scan_is_refused_with_both_extents(dwi):
    low, high = dwi.grid.bounds()
    with pytest.raises(InputError, match="outside the scan") as refusal:
        api.track(dwi, [api.Tract("t", api.Sphere((900, 0, 0), 6))], SETTINGS)
    for extent in "894 to 906", f"{low[0]:.0f} to {high[0]:.0f}":
        assert extent in str(refusal.value)


def test_the_listed_tests_exist():
    for file, name in re.findall(r"(?:(\S+\.py)::)?(test_\w+)(?=[,\n])", __doc__):
        assert f"def {name}(" in (Path(__file__).parents[1] / (file or __file__)).read_text(encoding="utf-8")
