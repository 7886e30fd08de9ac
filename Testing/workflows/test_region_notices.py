"""What was decided about a region reaches the plan, and the patient's name does not."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.formats.result_json import write_result
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.files.origin import Origin
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.scans.dwi import DWI
from dti_uncertainty.worker.codec import encode

GRID = Grid((24, 10, 16), np.diag([2, 2, 2, 1]))


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("regions"), np.random.default_rng(0)
    vectors = np.vstack([np.zeros(3), random.normal(size=(20, 3))])
    vectors[1:] /= np.linalg.norm(vectors[1:], axis=1, keepdims=True)
    b_values = np.array([0] + [1000] * 20)
    signal = 1000 * np.exp(-b_values * (vectors**2 @ [3e-4, 3e-4, 17e-4])) + random.normal(
        0, 5, (*GRID.shape, 21)
    )
    dwi = DWI(signal, GRID, b_values, vectors, origin=Origin("4711", "Quiroga^Ana"))

    def around(*centre):
        return np.linalg.norm(GRID.centres() - centre, axis=-1)

    images = {
        "Quiroga_tumor": np.select(
            [around(38, 10, 16) < 4, around(38, 10, 16) < 7, around(18, 10, 16) < 1], [1, 2, 1]
        ),
        "seed-4711": np.exp(-(around(8, 10, 10) ** 2) / 12),
        "cortex": 1 * (around(8, 10, 22) < 4) + (around(8, 10, 22) < 7),
        "quiroga ana brain": 1 + (around(0, 0, 0) < 9),
    }
    for name, data in images.items():
        api.write_volume(Volume(data.astype(np.float32), GRID), folder / f"{name}.nii")
    tumor, seed, include, mask = (api.read_region(folder / f"{name}.nii") for name in images)
    tract = moved(api.Tract("T", seed, (api.AnyOf((include, seed)),)), np.eye(4))
    return api.plan(dwi, tumor, [tract], api.Settings(method="deterministic"), mask=mask)


def test_each_regions_notice_reaches_the_plan(planned):
    assert {(notice.code, notice.message.partition(":")[0]) for notice in planned.warnings} >= {
        ("labels-merged", "'tumor'"),
        ("labels-merged", "'mask'"),
        ("labels-merged", "'cortex'"),
        ("region-thresholded", "'seed'"),
    }
    assert "tumor-speck" in [notice.code for notice in planned.tracts[0].warnings]


def test_the_patients_name_and_id_are_left_out(planned, tmp_path):
    write_result(planned, tmp_path / "result.json", [], [{}])
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert result["tumor"]["name"] == "tumor"
    assert result["tracts"][0]["regions"] == {
        "seed": "seed",
        "include": ["cortex or include-1"],
        "exclude": [],
    }
    stored = encode(replace(planned, inputs=())).lower()
    assert b"quiroga" not in stored and b"seed-4711" not in stored
