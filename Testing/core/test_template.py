import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.template.icbm import Template, in_brainstem, in_cerebellum, load_template
from dti_uncertainty.core.template.images import read
from dti_uncertainty.core.template.push import Push, masses_of
from dti_uncertainty.core.template.warp import shifted, unfolded, unshifted
from dti_uncertainty.measure.tumor import tumor_from_occupancy, tumor_from_region
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume, transform_points
from dti_uncertainty.model.geometry.region import Sphere
from support.heads import Head, apart, at, thick_slices, waves, white_points, with_mass

PEDUNCLES = [(-14, -18, -12), (14, -18, -12)]


@pytest.fixture(scope="module")
def dwi(data):
    return api.read_dwi(data / "philips-15dir-b2000/dwi.nii.gz")


@pytest.fixture(scope="module")
def head(dwi):
    return Head.of(dwi)


@pytest.fixture(scope="module")
def fitted(head):
    return head.template()


@pytest.fixture(scope="module")
def scanned(head, fitted):
    """Points of the head's white matter."""
    points = fitted.to_patient(white_points())
    return points[head.grid.contains(points)]


def test_the_template_is_read_without_importing_nilearn():
    program = (
        "import sys; from dti_uncertainty.core.template.icbm import load_template;"
        "assert 600e3 < load_template().white.data.sum() < 750e3; assert 'nilearn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_missing_or_damaged_template_says_what_to_install(tmp_path):
    (tmp_path / "mni_icbm152_t1_tal_nlin_sym_09a_converted.nii.gz").write_bytes(b"no image")
    for image in ("t1", "grey"):
        with pytest.raises(InputError, match=r"pip install .*nilearn"):
            getattr(Template(tmp_path), image)


def test_the_labels_hold_what_their_names_say():
    pons, dentate, fusiform, lingual = places = [(0, -25, -32), (16, -58, -34), (38, -50, -18), (8, -75, -4)]
    assert in_brainstem([*PEDUNCLES, pons]).all()
    assert not in_brainstem([dentate, fusiform, lingual]).any()
    assert in_cerebellum(places).tolist() == [False, True, False, False]
    assert at(load_template().cerebellum, places).tolist() == [0, 1, 0, 0]
    assert at(load_template().side, PEDUNCLES).tolist() == [-1, 1]


@given(st.integers(0, 1000), st.floats(0.1, 12))
def test_any_shifts_are_unfolded_and_then_have_an_inverse(seed, height_mm):
    random = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(random.normal(size=(14, 14, 14, 3)), (2, 2, 2, 0))
    grid = Grid.covering([0, 0, 0], [39, 39, 39], 3.0)
    shifts = unfolded(Volume((height_mm * field / field.std()).astype(np.float32), grid))
    points = random.uniform(-20, 60, (300, 3))
    assert apart(unshifted(shifts, shifted(shifts, points)), points).max() < 0.05
    inner = points[grid.contains(points)]
    expected = at(Volume(shifts.data[..., 1], grid), inner.clip(0, 39))
    np.testing.assert_allclose(read(shifts, inner)[:, 1], expected, atol=1e-4)


@given(st.floats(5, 25), st.floats(0.05, 0.98))
def test_a_ball_pushes_as_the_closed_form_says(radius, share):
    push = Push(masses_of(tumor_from_region(Sphere((5, -3, 8), radius))), share)
    pushed = push.apply(np.array([5, -3, 8]) + 1.3 * radius * np.eye(3))
    np.testing.assert_allclose(
        apart(pushed, np.array([5, -3, 8])), radius * np.cbrt(1.3**3 + share), rtol=0.01
    )


def test_a_tumor_in_two_parts_pushes_from_each_and_can_be_undone():
    grid = Grid.covering([-60, -15, -15], [60, 15, 15])
    centres = np.array([(-45.0, 0, 0), (45.0, 0, 0)])
    inside = (apart(grid.centres()[..., None, :], centres) < 12).any(axis=-1)
    push = Push(masses_of(tumor_from_occupancy(Volume(inside, grid), "Two")), 0.9)
    assert apart(push.apply(np.array([0.0, 3, 0])), np.array([0, 3, 0])) < 0.2
    beside = centres + np.array([0, 8, 0])
    assert (push.apply(beside)[:, 1] > 12).all()
    np.testing.assert_allclose(push.undo(push.apply(beside)), beside, atol=1e-9)


def test_the_fit_finds_fluid_in_the_ventricles_and_fibers_along_their_known_axes(head, fitted):
    assert not fitted.doubt
    xx, yy, zz = (Volume(head.tensors[..., n], head.grid) for n in (0, 3, 5))

    def diagonal(places):
        return np.array([at(image, fitted.to_patient(places)) for image in (xx, yy, zz)])

    assert (diagonal([(0, -38, 16), (0, 26, 6)]).argmax(axis=0) == 0).all()  # the corpus callosum
    assert (diagonal([(-34, -58, 4), (34, -58, 4)]).argmax(axis=0) == 1).all()  # the optic radiations
    assert (diagonal([(-22, -16, 10), (22, -16, 10), *PEDUNCLES]).argmax(axis=0) == 2).all()
    assert (diagonal([(-6, 4, 16), (6, 4, 16)]).mean(axis=0) > 1.1).all()
    left, right = fitted.to_patient(PEDUNCLES)
    assert left[0] < right[0] - 15


def test_the_two_maps_undo_each_other_also_outside_the_scan(fitted):
    points = np.random.default_rng(0).uniform(-200, 200, (50, 400, 3))
    assert apart(fitted.to_patient(fitted.to_template(points)), points).max() < 0.01
    np.testing.assert_array_equal(fitted.pushed(points), points)
    assert fitted.error_mm(fitted.to_patient(np.empty((0, 3)))).shape == (0,)


@pytest.mark.parametrize("degrees", [(0, 90, 0), (0, 0, 180), (-70, 100, 45)])
def test_a_turned_head_gives_the_same_anatomy(head, fitted, scanned, degrees):
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([Rotation.from_rotvec(degrees, degrees=True).as_matrix(), (80, -120, 300)])
    turned = head.moved(matrix).template()
    assert not turned.doubt
    assert apart(turned.to_template(transform_points(matrix, scanned)), fitted.to_template(scanned)).max() < 1


def test_a_planted_warp_is_recovered(head, fitted, scanned):
    source_of = waves(1)
    errors = apart(
        head.warped(source_of).template().to_patient(fitted.to_template(source_of(scanned))), scanned
    )
    assert np.median(apart(source_of(scanned), scanned)) > 2.5
    assert np.median(errors) < 1
    assert np.percentile(errors, 90) < 2


@pytest.mark.parametrize("kind", ["thick slices", "slab", "tensors with air"])
def test_poorer_scans_of_the_head_give_the_same_anatomy(dwi, head, fitted, scanned, kind):
    if kind == "tensors with air":
        everywhere = Head.of(dwi, mask=Sphere((0, 0, 0), 400))
        poorer = Head.of(Volume(everywhere.tensors * 1e-3, dwi.grid))
    else:
        poorer = head.cropped(np.s_[:, :, 18:]) if kind == "slab" else Head.of(thick_slices(dwi))
    result, points = poorer.template(), scanned[poorer.grid.contains(scanned)]
    assert not result.doubt
    assert np.percentile(apart(result.to_patient(fitted.to_template(points)), points), 90) < 2.5
    if kind == "slab":
        assert (result.error_mm(result.to_patient(PEDUNCLES)) > 4).all()
        assert (fitted.error_mm(fitted.to_patient(PEDUNCLES)) < 3).all()


def test_two_scans_of_one_head_agree_down_to_the_peduncles(data):
    straight, tilted = (
        Head.of(data / f"siemens-tilted/{stem}.nii.gz").template() for stem in ("ortho", "2axis")
    )
    assert not straight.doubt + tilted.doubt
    assert np.median(apart(straight.to_patient(white_points()), tilted.to_patient(white_points()))) < 1.2
    assert apart(straight.to_patient(PEDUNCLES), tilted.to_patient(PEDUNCLES)).max() < 2


@pytest.mark.parametrize("pushing", [0, 0.6])
def test_beside_a_mass_one_of_the_two_places_is_right(head, fitted, scanned, pushing):
    centre = fitted.to_patient((32, -5, 32))
    lesioned, tumor, source_of = with_mass(head, fitted.brain, centre, 45, pushing)
    result = lesioned.template(tumor)
    assert not result.doubt
    placed = result.to_patient(fitted.to_template(source_of(scanned)))
    errors = apart(result.pushed(placed) if pushing else placed, scanned)
    gaps = apart(scanned, centre) - 22
    beside = (gaps > 0) & (gaps < 10)
    assert np.median(errors[beside]) < 3
    assert np.median(apart(placed, scanned)[gaps > 30]) < 0.7
    assert np.mean(errors[beside] < result.error_mm(placed[beside])) > 0.9
    assert result.error_mm(placed[beside]).mean() > 1.5 * result.error_mm(placed[gaps > 30]).mean()
    if pushing:
        np.testing.assert_array_equal(lesioned.template(tumor, threads=3).shifts.data, result.shifts.data)


def test_what_is_no_brain_is_doubted(data, head):
    everywhere = np.ones(head.grid.shape, bool)
    for other, reason in (
        (Head.of(data / "hard-phantoms/fan/dwi.nii.gz"), "too little"),
        (head.cropped(np.s_[25:55, 25:55, 5:35]), "too little"),
        (head.cropped(np.s_[:, :, 20:21]), "too little"),
        (head.shuffled(everywhere), "does not match"),
    ):
        assert reason in other.template().doubt
    assert head.template(tumor_from_region(Sphere((0, 0, 0), 110))).doubt


def test_a_midbrain_that_does_not_match_is_doubted_though_the_whole_agrees(head, fitted):
    result = head.shuffled(apart(head.grid.centres(), fitted.to_patient((0, -21, -16))) < 25).template()
    assert result.agreement > 0.55
    assert "midbrain" in result.doubt
