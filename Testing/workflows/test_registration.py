"""Registration to a generated anatomy, the check beside the tumor, and the patients' names."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.core.phantom.anatomy import anatomical_image
from dti_uncertainty.core.registration.images import moved, rigid_matrix
from dti_uncertainty.formats.volumes import read_volume
from dti_uncertainty.model.files.origin import Origin
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.workflows.registration import check_alignment, patient_warnings
from dti_uncertainty.workflows.scan import register
from support.anatomies import ball, errors, random_scan

SETTINGS = api.Settings(threads=1)


@pytest.fixture(scope="module")
def head():
    return api.phantom(api.PhantomSettings(surroundings="head", directions=6, voxel_size=3.5, tilt=15))


@pytest.fixture(scope="module")
def t1(head):
    return anatomical_image(head.tissues, random_scan(1, "t1", (2.5, 2.5, 2.5)))


def codes(notices):
    return [notice.code for notice in notices]


def test_an_offset_is_recovered_alike_on_any_number_of_threads(head, t1):
    one, three = (register(head.dwi, Anatomy(t1.volume), api.Settings(threads=n)) for n in (1, 3))
    assert max(errors(one.matrix, t1.matrix, head.tissues)) < 0.5
    assert not one.warnings
    np.testing.assert_array_equal(one.matrix, three.matrix)


def test_a_flair_with_a_far_header_and_gaps_is_found(head):
    flair, far = anatomical_image(head.tissues, random_scan(2, "flair", (2.5, 2.5, 3))), np.eye(4)
    far[:3, 3] = 150, -200, 90
    data = flair.volume.data.astype(float)
    data[:5] = np.nan
    found = register(head.dwi, Anatomy(moved(Volume(data, flair.volume.grid), far)), SETTINGS)
    assert max(errors(found.matrix, far @ flair.matrix, head.tissues)) < 0.5


def test_an_image_of_something_else_is_doubted(head):
    blobs = ndimage.gaussian_filter(np.random.default_rng(0).random((36, 36, 36)), 1.5)
    other = Anatomy(Volume(blobs, Grid.covering([-72] * 3, [68] * 3, 4)))
    assert codes(register(head.dwi, other, SETTINGS).warnings) == ["registration-doubtful"]


@pytest.mark.parametrize(
    ("value", "spacing", "words"),
    [
        (0, 8, "nothing"),
        (7, 8, "nothing"),
        (np.nan, 8, "nothing"),
        (None, 0.002, "span"),
        (None, 1, "overlap"),
    ],
)
def test_an_unusable_image_is_refused(head, value, spacing, words):
    data = np.random.default_rng(0).random((20, 20, 20)) if value is None else np.full((20, 20, 20), value)
    anatomy = Anatomy(Volume(data, Grid(data.shape, np.diag([spacing] * 3 + [1]))), "t1.nii")
    with pytest.raises(api.InputError, match=f"t1.nii.*{words}"):
        register(head.dwi, anatomy, SETTINGS)


def test_progress_cancels(head, t1):
    def cancel(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        register(head.dwi, Anatomy(t1.volume), SETTINGS, cancel)


def checked(head, volume, centre=None):
    grid, tumor = head.dwi.grid, head.truth.tumor
    brain = Volume(sum(each.data for each in head.tissues.values()) > 0.5, grid)
    baseline = Volume(head.dwi.signal[..., 0], grid)
    offset, notices = check_alignment(baseline, brain, Anatomy(volume), ball(centre or tumor.centre))
    return offset, codes(notices)


@pytest.mark.parametrize("shift", [(0, 0, 0), (0, -4, 0), (5, 5, -6)])
def test_the_offset_shows_beside_a_tumor_that_is_bright_in_one_and_dark_in_the_other(head, t1, shift):
    offset, found = checked(head, moved(t1.volume, rigid_matrix(shift, (0, 0, 0)) @ np.linalg.inv(t1.matrix)))
    assert offset == pytest.approx(np.linalg.norm(shift), abs=0.7)
    assert found == ["tumor-misaligned"] * any(shift)


def test_a_local_distortion_shows_only_where_it_is(head, t1):
    image = moved(t1.volume, np.linalg.inv(t1.matrix))
    points = image.grid.centres()
    points[..., 1] += 5 * np.exp(-((np.linalg.norm(points - head.truth.tumor.centre, axis=-1) / 45) ** 4))
    places = np.moveaxis(image.grid.to_index(points), -1, 0)
    bent = Volume(ndimage.map_coordinates(image.data, places, order=1), image.grid)
    assert checked(head, bent) == (pytest.approx(5, abs=1), ["tumor-misaligned"])
    assert checked(head, bent, (-12, -55, 30))[1] == []


def test_what_cannot_be_told_is_called_unchecked(head, t1):
    noise = replace(t1.volume, data=np.random.default_rng(0).random(t1.volume.grid.shape))
    elsewhere = moved(t1.volume, rigid_matrix((400, 0, 0), (0, 0, 0)))
    for found in (checked(head, noise), checked(head, elsewhere), checked(head, t1.volume, (300, 0, 0))):
        assert found == (None, ["alignment-unchecked"])


@given(st.text("abcXYZé19", min_size=1), st.text("^= "))
def test_case_and_trailing_separators_make_no_other_patient(name, tail):
    assert not patient_warnings(Origin(name, f"Doe^{name}"), Origin(f"{name} ", f"DOE^{name.upper()}{tail}"))


@pytest.mark.parametrize("field", ["patient_id", "patient_name", "birth_date"])
def test_different_patients_are_told_without_being_named(field):
    first = Origin("4711", "Doe^Jo", "19700101")
    [notice] = patient_warnings(first, replace(first, **{field: "19800202"}))
    assert notice.code == "different-patients"
    assert not any(secret in notice.message for secret in ("4711", "Doe", "19"))
    assert not patient_warnings(first, replace(first, **{field: ""})) + patient_warnings(first, None)


def test_the_command_writes_an_anatomy_with_its_tumor_and_later_removes_them(tmp_path):
    def run(words):
        small = f"phantom --surroundings weak --directions 6 {words} --out"
        return CliRunner().invoke(main, [*small.split(), str(tmp_path)], catch_exceptions=False)

    assert "too little to register" in run("--anatomy flair --anatomy-offset 8,-5,6,0,0,10").output
    matrix = np.array(json.loads((tmp_path / "anatomy-truth.json").read_text())["scan_to_anatomy"])
    turn = Rotation.from_euler("z", 10, degrees=True).as_matrix()
    np.testing.assert_allclose(matrix[:3], np.column_stack([turn, (8, -5, 6)]), atol=1e-12)
    centre = turn @ json.loads((tmp_path / "truth.json").read_text())["tumor"]["centre"] + (8, -5, 6)
    image, tumor = (read_volume(tmp_path / f"{name}.nii.gz") for name in ("anatomy", "anatomy-tumor"))
    for volume, level in ((image, 900), (tumor, 0)):
        found = volume.grid.to_ras(ndimage.center_of_mass(volume.data > level))
        np.testing.assert_allclose(found, centre, atol=0.3)
    assert len(list(tmp_path.glob("anatomy-dicom/*"))) == image.grid.shape[2]
    for words in (
        "--anatomy-offset 1,2,3",
        *(f"--anatomy t1 --anatomy-offset {n}" for n in ("1", "nan,0,0")),
    ):
        assert run(words).exit_code
    assert run("").exit_code == 0
    assert not [*tmp_path.glob("anatomy*.*"), *tmp_path.glob("anatomy-dicom/*")]
