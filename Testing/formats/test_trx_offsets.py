import json
import zipfile

import numpy as np
import pytest

from dti_uncertainty.formats.fibers import read_fibers


@pytest.mark.parametrize("kind", ["uint32", "uint64"])
@pytest.mark.parametrize("offsets", [[0, 2, 6], [0, 2, 6, 9]])
def test_the_last_offset_is_optional(tmp_path, kind, offsets):
    points = np.arange(27, dtype=np.float32).reshape(9, 3)
    header = {"VOXEL_TO_RASMM": np.eye(4).tolist(), "DIMENSIONS": [9, 9, 9]}
    with zipfile.ZipFile(tmp_path / "a.trx", "w") as archive:
        archive.writestr("header.json", json.dumps(header | {"NB_VERTICES": 9, "NB_STREAMLINES": 3}))
        archive.writestr("positions.3.float32", points.tobytes())
        archive.writestr(f"offsets.{kind}", np.array(offsets, kind).tobytes())
    fibers, _ = read_fibers(tmp_path / "a.trx")
    assert fibers.offsets.tolist() == [0, 2, 6, 9]
    np.testing.assert_array_equal(fibers.points, points)
