import numpy as np
import pytest

from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.geometry.markups import box_region


def test_a_box_keeps_its_corners():
    tumor = tumor_from_region(box_region((1, 2, 3), np.eye(3), (20, 30, 40), "box"))
    assert tumor.surface.volume_mm3() == pytest.approx(24000, rel=0.005)
    assert np.linalg.norm(tumor.surface.vertices - (11, 17, 23), axis=1).min() < 0.4
