import base64
import io
import json
import zlib
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty.model.analysis.sensitivity import FeatureMaps
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.worker.codec import read_frame, write_frame
from support.plans import synthetic_plan

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.planning.loading import open_plan  # noqa: E402
from dti_uncertainty.scene.planning.logic import Planning  # noqa: E402

DISTANCES = np.array([[5.0], [np.nan]])


@pytest.fixture
def planning(mrml_scene):
    plan = synthetic_plan(("fibers-only",), scan=False)
    values = {"fiber_count": np.array([[40], [0]]), "distance_mm": DISTANCES}
    maps = FeatureMaps("fa", np.array([0.2, 0.21]), np.array([45.0]), values)
    tract = replace(plan.tracts[0], definition=Tract("Tract 1", Sphere((10, 5, -20), 4)), sensitivity=maps)
    open_plan(mrml_scene, replace(plan, tracts=(tract,)))
    planning = Planning(mrml_scene)
    planning.open()
    yield planning
    planning.close()


def test_the_sensitivity_is_stored_and_holds_only_for_its_own_tumor(planning):
    node, matrix = planning.scene.AddNewNodeByClass("vtkMRMLLinearTransformNode"), np.eye(4)
    matrix[0, 3] = 4
    slicer.util.updateTransformMatrixFromArray(node, matrix)
    planning.case.tumor.node.SetAndObserveTransformNodeID(node.GetID())
    with pytest.raises(InputError, match="Run first"):
        planning.current_plan()
    assert planning.results.plan.tracts[0].sensitivity is None
    planning.case.tumor.node.SetAndObserveTransformNodeID(None)
    np.testing.assert_array_equal(
        planning.current_plan().tracts[0].sensitivity.values["distance_mm"], DISTANCES
    )


def test_a_record_from_before_the_sensitivity_opens_whole_and_current(planning):
    distances = planning.current_plan().tracts[0].distance_mm
    node = planning.owner.GetNodeReference("DTIUncertainty.stored.plan")
    heading, _, packed = node.GetText().partition("\n")
    stored, earlier = io.BytesIO(zlib.decompress(base64.b64decode(packed))), io.BytesIO()
    header = json.loads(read_frame(stored))
    del header["value"]["dict"]["value"]["tuple"][0]["fields"]["tracts"]["tuple"][0]["fields"]["sensitivity"]
    write_frame(earlier, json.dumps(header).encode())
    node.SetText(
        f"{heading}\n{base64.encodebytes(zlib.compress(earlier.getvalue() + stored.read())).decode()}"
    )
    planning.open()
    tract = planning.current_plan().tracts[0]
    assert (tract.sensitivity, tract.distance_mm, len(tract.fibers)) == (None, distances, 40)
