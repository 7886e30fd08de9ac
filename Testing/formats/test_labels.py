"""Masks as segmentation tools leave them: resampled, soft, scaled, or with several labels."""

import nibabel
import numpy as np
import pytest
from scipy import ndimage

from dti_uncertainty.formats.labels import image_mask
from dti_uncertainty.formats.regions import read_region
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume

GRID = Grid((40, 40, 40), np.eye(4))
RADII = np.linalg.norm(GRID.centres() - [19.3, 19.6, 20.1], axis=-1)
NESTED = np.select([RADII < 5, RADII < 10, RADII < 15], [1, 4, 2])


def mask_of(data, choice="", grid=GRID):
    return image_mask(Volume(data, grid), choice, "m")


def millilitres(mask):
    return mask.volume.data.sum() * mask.volume.grid.voxel_volume / 1000


def codes(mask):
    return [notice.code for notice in mask.notices]


def resampled(data, order):
    return ndimage.shift(data.astype(float), (0.3, 0.45, -0.2), order=order)


SOFT = {
    "linear": lambda ball: resampled(ball, 1),
    "cubic": lambda ball: resampled(ball, 3),
    "quintic": lambda ball: resampled(ball, 5),
    "smoothed": lambda ball: ndimage.gaussian_filter(ball.astype(float), 1),
    "network": lambda ball: 0.004 + 0.99 / (1 + np.exp((RADII - 12) / 2)),
}


@pytest.mark.parametrize("kind", SOFT)
@pytest.mark.parametrize(
    ("height", "whole"), [(1, False), (3, False), (100, False), (100, True), (255, True), (1000, True)]
)
def test_a_soft_ball_keeps_its_volume(kind, height, whole):
    data = SOFT[kind](RADII < 12) * height
    mask = mask_of(np.rint(data).astype(np.int16) if whole else data)
    assert millilitres(mask) == pytest.approx(4 / 3 * np.pi * 1.2**3, rel=0.04)
    assert codes(mask) == ["region-thresholded"]


@pytest.mark.parametrize("order", [1, 3])
def test_resampled_labels_keep_the_lowest_and_cannot_be_chosen(order):
    data = resampled(NESTED, order)
    mask = mask_of(data)
    assert mask.contains(GRID.centres()[RADII < 14]).all()
    assert not mask.contains(GRID.centres()[RADII > 16.5]).any()
    assert "labels 1, 2, 4 after resampling" in mask.notices[0].message
    with pytest.raises(InputError, match="nearest neighbour"):
        mask_of(data, "1,4")


def test_the_one_label_of_a_resampled_mask_is_the_whole_mask():
    data = resampled(RADII < 12, 1)
    assert millilitres(mask_of(data, "1")) == millilitres(mask_of(data))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [5, 20, 100, 255])
def test_an_atlas_is_never_cut(seed, count):
    centres = np.random.default_rng(seed).integers(8, 32, (count, 3))
    marks = np.zeros(GRID.shape, np.uint8)
    marks[*centres.T] = np.linspace(1, max(count, 100), count)
    nearest = ndimage.distance_transform_edt(marks == 0, return_indices=True)[1]
    for labels in (marks, marks[*nearest] * (RADII < 18)):
        mask = mask_of(labels)
        assert mask.volume.data.sum() == np.count_nonzero(labels)
        assert codes(mask) == ["labels-merged"]


@pytest.mark.parametrize("value", [1, 255, 0.3, 0.001, -1, np.inf])
def test_a_plain_mask_gets_no_notice(value):
    mask = mask_of(np.where(RADII < 12, value, np.nan))
    assert mask.volume.data.sum() == (RADII < 12).sum() and not mask.notices


def test_a_stripped_brain_is_still_a_mask():
    data = (RADII < 18) * np.random.default_rng(0).lognormal(6, 0.5, GRID.shape)
    coarse = Grid(GRID.shape, np.diag([4, 4, 4, 1]))
    assert mask_of(data, grid=coarse).volume.data.sum() == (RADII < 18).sum()
    for soft in (resampled(RADII < 12, 3), (RADII < 18) * (0.03 + 0.97 / (1 + np.exp(4 * (RADII - 12))))):
        assert mask_of(soft, grid=coarse).volume.data.sum() == pytest.approx((RADII < 12).sum(), rel=0.02)


def test_a_mask_of_bytes_that_moved_along_one_axis():
    data = np.rint(ndimage.shift(255.0 * (RADII < 12), (0.2, 0, 0), order=1)).astype(np.uint8)
    assert mask_of(data).volume.data.sum() == (RADII < 12).sum()


@pytest.mark.parametrize(
    ("choice", "labels"),
    [("1,4", [1, 4]), ("4 , 1,1", [1, 4]), ("0", [0]), (">1", [2, 4]), (">=2", [2, 4]), ("> 2,5", [4])],
)
def test_choices_among_nearly_whole_labels(choice, labels):
    mask = mask_of(NESTED * 1.00002, choice)
    assert (mask.contains(GRID.centres()) == np.isin(NESTED, labels)).all() and not mask.notices


@pytest.mark.parametrize(
    ("choice", "cause"),
    [("1,3", "label '3'.*1, 2, 4"), (">4", "highest value is 4"), (">x", "threshold"), ("1,", "label '1,'")],
)
def test_bad_choices(choice, cause):
    with pytest.raises(InputError, match=cause):
        mask_of(NESTED, choice)


def test_real_masks(data):
    for name in ("cubic", "probability"):
        mask = read_region(f"faults/tumor-{name}.nii.gz", data)
        assert millilitres(mask) == pytest.approx(15.2, abs=0.05) and codes(mask) == ["region-thresholded"]
    soft = data / "faults/tumor-probability.nii.gz"
    assert read_region(f"{soft}:>0.3").volume.data.sum() == (nibabel.load(soft).get_fdata() > 0.3).sum()
    for name in ("brats", "brats-scaled"):
        path = data / f"faults/tumor-{name}.nii.gz"
        assert "1 (4.2 ml), 2 (64.0 ml), 4 (11.0 ml)" in read_region(path).notices[0].message
        assert millilitres(read_region(f"{path}:1,4")) == pytest.approx(15.2, abs=0.05)
        assert read_region(f"{path}:1").volume.data.sum() == 4215
