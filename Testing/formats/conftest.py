import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dti_uncertainty.model.geometry.grid import Grid


@pytest.fixture(params=[1, -1], ids=["right-handed", "left-handed"])
def grid(request):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_rotvec([0.5, -0.9, 0.3]).as_matrix() * [1.5 * request.param, 2, 3]
    affine[:3, 3] = [11, -23, 7]
    return Grid((5, 6, 7), affine)


@pytest.fixture
def slicer():
    return pytest.importorskip("slicer", reason="needs slicer-core")
