import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.mask import brain_mask, mean_image
from dti_uncertainty.core.diffusion.scheme import tensor_scheme
from dti_uncertainty.model.geometry.grid import Grid

GRID = Grid.covering([-100, -110, -130], [100, 110, 90], 3.0)
POINTS = GRID.centres()
DEPTH = 70 * (1 - np.linalg.norm(POINTS / (70, 85, 62), axis=-1))
STEM = (np.hypot(POINTS[..., 0], POINTS[..., 1] + 10) < 11) & (POINTS[..., 2] < 0) & (POINTS[..., 2] > -95)
BRAIN = (DEPTH > 0) | STEM
NECK = (np.hypot(POINTS[..., 0], POINTS[..., 1]) < 60) & (POINTS[..., 2] < -45) & ~BRAIN


def mask_of(dwi):
    scheme = tensor_scheme(dwi)
    return brain_mask(dwi, scheme, mean_image(dwi, scheme.volumes[scheme.is_baseline]))


def drawn(brightness):
    """The mask of a head with this brightness in its brain, on a neck that could pass for it."""
    directions = np.random.default_rng(0).normal(size=(7, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    signal = (1000 * (brightness * BRAIN + 0.35 * NECK))[..., None] * np.array([1] + [0.45] * 6)
    return mask_of(api.DWI(signal.astype(np.float32), GRID, np.array([0] + [1000] * 6), directions))


def test_the_neck_goes_and_the_brainstem_stays():
    mask = drawn(1.0)
    assert mask[BRAIN].all()
    assert mask[NECK].mean() < 0.25


@pytest.mark.parametrize(
    ("centre", "brightness"),
    [((20, 10, 10), 0), ((20, 10, 10), 4), ((58, 0, 10), 0.4), ((58, 0, 10), 4), ((0, 65, 25), 0.4)],
)
def test_a_lesion_stays_whether_dark_or_bright_deep_or_at_the_surface(centre, brightness):
    lesion = np.linalg.norm(POINTS - centre, axis=-1) < 20
    mask = drawn(np.where(lesion, brightness, 1))
    assert mask[lesion & (DEPTH > 4.5)].all()
    assert mask[BRAIN & ~lesion].mean() > 0.999


def test_tissue_far_from_the_coil_stays():
    assert drawn(1 - 0.6 / (1 + np.exp(-(POINTS[..., 1] - 40) / 8)))[DEPTH > 3].all()


def test_the_reference_scan_keeps_its_brainstem_and_loses_its_neck(data):
    dwi = api.read_dwi(data / "philips-32dir-b1000/dwi.nii.gz")
    mask = mask_of(dwi)
    assert 1350e3 < mask.sum() * dwi.grid.voxel_volume < 1600e3
    assert mask[np.linalg.norm(dwi.grid.centres() - (1, -12, -22), axis=-1) < 10].all()
