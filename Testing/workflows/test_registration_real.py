"""Registration of real scans to T1s from the same sitting, whose headers are therefore nearly right."""

from functools import cache

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.core.registration.images import angle_degrees, blurred, moved
from dti_uncertainty.formats.volumes import read_volume
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.workflows.scan import baseline_and_brain, register
from support.anatomies import apart_mm, random_offset, shaded

SETTINGS = api.Settings(threads=1)


@pytest.fixture(scope="module")
def scan(data):
    return cache(lambda name: api.read_dwi(data / f"{name}.nii.gz"))


@pytest.fixture(scope="module")
def t1(data):
    @cache
    def thinned(folder):
        volume = read_volume(data / folder / "t1.nii.gz")
        return blurred(Volume(volume.data.astype(np.float32), volume.grid), 2.7)

    return thinned


@pytest.mark.parametrize(
    ("seed", "name"),
    list(enumerate(["siemens-distorted/ap", "siemens-distorted/pa", "philips-t1-dwi/dwi", "uih-ap-pa/ap"])),
)
def test_a_shaded_and_displaced_t1_is_put_back_without_doubt(scan, t1, seed, name):
    offset = random_offset(seed)
    anatomy = Anatomy(moved(shaded(t1(name.split("/")[0]), seed), offset))
    result = register(scan(name), anatomy, SETTINGS)
    assert not result.warnings
    assert angle_degrees(np.linalg.inv(offset) @ result.matrix) < 2
    assert apart_mm(result.matrix, offset, baseline_and_brain(scan(name))[1]) < 4.5


def test_a_distorted_scan_stays_by_its_shaded_t1(data, scan):
    anatomy = Anatomy(read_volume(data / "siemens-distorted/t1.nii.gz"))
    result = register(scan("siemens-distorted/ap"), anatomy, SETTINGS)
    assert not result.warnings
    assert angle_degrees(result.matrix) < 2
    assert apart_mm(result.matrix, np.eye(4), baseline_and_brain(scan("siemens-distorted/ap"))[1]) < 3.5


def test_a_mirrored_t1_is_named(scan, t1):
    mirrored = Anatomy(moved(t1("uih-ap-pa"), np.diag([-1.0, 1, 1, 1])))
    [notice] = register(scan("uih-ap-pa/pa"), mirrored, SETTINGS).warnings
    assert notice.code == "registration-doubtful"
    assert "left and right swapped" in notice.message


def test_another_head_is_doubted_although_it_fits_in_outline(scan, t1):
    [notice] = register(scan("philips-t1-dwi/dwi"), Anatomy(t1("siemens-distorted")), SETTINGS).warnings
    assert notice.code == "registration-doubtful"
    assert "different heads" in notice.message
