import nrrd
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from dti_uncertainty import api

UPPER = np.triu_indices(3)
FRAME = Rotation.from_rotvec([0.3, -0.7, 0.5]).as_matrix()
AXIS = np.array([2, 3, 6]) / 7
TENSOR = 0.4e-3 * np.eye(3) + 1.2e-3 * np.outer(AXIS, AXIS)


def write(path, values, kind):
    header = {
        "space": "left-posterior-superior",
        "space directions": [[np.nan] * 3, [0, 2, 0], [2, 0, 0], [0, 0, 3]],
        "space origin": np.zeros(3),
        "kinds": [kind, "space", "space", "space"],
        "measurement frame": FRAME.T,
    }
    nrrd.write(str(path), values, header)
    return path


@pytest.mark.parametrize("kind", ["symmetric-matrix", "masked-symmetric-matrix", "matrix", "masked-matrix"])
def test_every_kind_is_turned_to_ras_once(tmp_path, kind):
    measured = FRAME.T @ (AXIS * [-1, -1, 1])
    stored = 0.4e-3 * np.eye(3) + 1.2e-3 * np.outer(measured, measured)
    entries = stored[UPPER] if "symmetric" in kind else stored.ravel()
    values = np.tile(np.r_[[1] * ("masked" in kind), entries][:, None, None, None], (1, 3, 4, 5))
    expected = np.tile(TENSOR[UPPER], (3, 4, 5, 1))
    if "masked" in kind:
        values[0, 1], expected[1] = 0.2, 0
    found = api.read_source(write(tmp_path / "t.nrrd", values, f"3D-{kind}"))
    np.testing.assert_allclose(found.data, expected, atol=1e-9)


def test_refusals(tmp_path):
    with pytest.raises(api.InputError, match=r"t\.nrrd.*9 values"):
        api.read_source(write(tmp_path / "t.nrrd", np.ones((6, 2, 2, 2)), "3D-matrix"))
    empty = write(tmp_path / "t.nrrd", np.full((9, 2, 2, 2), np.nan), "3D-matrix")
    with pytest.raises(api.InputError, match="holds tensors"):
        api.fit(empty)
    with pytest.raises(api.InputError, match="no usable tensor"):
        api.track(empty, [api.Tract("t", api.Sphere((0, 0, 0), 3))])


def test_the_weakest_axis_of_teems_helix_points_away_from_the_coil(data):
    tensors = api.read_source(data / "formats/slicerdmri/helix-DTI.nhdr")
    values, axes = np.linalg.eigh(tensors.data[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]])
    inside = values[..., 2] > values.max() / 2
    points, turns = tensors.grid.centres()[inside], np.linspace(-1.5, 1.5, 3000)
    core = np.column_stack([50 * np.cos(2 * np.pi * turns), 50 * np.sin(2 * np.pi * turns), 100 * turns])
    gaps, nearest = KDTree(core).query(points)
    cosines = np.abs(np.sum(axes[inside][..., 0] * (points - core[nearest]), axis=1)) / gaps
    assert np.percentile(cosines, 10) > np.cos(np.radians(15))
