import json
from contextlib import closing
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import numpy as np
import pytest

from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.plans.results import Tracked
from dti_uncertainty.model.styles.fiber_style import MEASURE_TOPS, TENSOR_ARRAY

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from vtkmodules.vtkCommonMath import vtkMatrix4x4  # noqa: E402

from dti_uncertainty.scene.bundles import summary  # noqa: E402
from dti_uncertainty.scene.bundles.state import State  # noqa: E402
from dti_uncertainty.scene.module.checking import private, reopen, shift  # noqa: E402
from dti_uncertainty.scene.module.logic import ModuleLogic  # noqa: E402
from dti_uncertainty.scene.module.sources import Source, nodes_in  # noqa: E402
from dti_uncertainty.scene.module.state import Input, ModuleState  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import volume_from_node  # noqa: E402
from dti_uncertainty.scene.mrml.models import add_fibers  # noqa: E402
from dti_uncertainty.scene.mrml.owned import Node  # noqa: E402
from dti_uncertainty.scene.mrml.remarks import stale_caution  # noqa: E402
from dti_uncertainty.scene.tracking.live import live_mark  # noqa: E402
from dti_uncertainty.scene.tracking.logic import Tracker  # noqa: E402
from dti_uncertainty.scene.tracking.self_test import load_ring  # noqa: E402
from support.observers import observers  # noqa: E402

RELEASED = json.loads(Path(__file__).with_name("released_states.json").read_text())
FOLDERS = {"DTITracking": "tracking", "DTIBundleAnalysis": "bundles", "DTIPhantom": "phantom"}


@pytest.fixture(scope="module")
def scene():
    with private(Tracker) as tracker:
        yield tracker.scene


@pytest.fixture
def tracker(scene):
    with closing(Tracker(scene)) as opened:
        load_ring(opened)
        yield opened


def add_bundle(tracker):
    values = {name: np.full(2, 0.5, np.float32) for name in MEASURE_TOPS}
    values[TENSOR_ARRAY] = np.ones((2, 6), np.float32)
    fiber, request = Bundle(np.array([(0, 0, 0), (0, 0, 9.0)]), np.array([0, 2]), values), tracker.request()
    found = Tracked("Line", fiber, {"accepted": 1}, None, request.arguments["scan"].grid, ())
    return tracker.accept(request, found)


@pytest.mark.parametrize("module", FOLDERS)
def test_a_released_state_is_read_and_written_whole(scene, module):
    code = import_module(f"dti_uncertainty.scene.{FOLDERS[module]}.state")
    stored, roles = RELEASED[module]["state"], RELEASED[module]["inputs"]
    old, new = (scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode") for _ in range(2))
    old.SetParameter("state", json.dumps(stored))
    for role in roles:
        old.SetNodeReferenceID(role, scene.AddNewNodeByClass("vtkMRMLModelNode").GetID())
    code.State.read(old).write(new)
    written = json.loads(new.GetParameter("state"))
    assert module == code.State.MODULE and code.State.read(new) == code.State.read(old)
    for key in set(stored) - {"format", "terms", "mask_segment"}:  # a later release may add settings
        assert written[key] == (written[key] | stored[key] if isinstance(stored[key], dict) else stored[key])
    assert set(nodes_in(code.State.read(new))) == set(map(old.GetNodeReference, roles))
    for damaged in ("", "[]", json.dumps(stored | {"format": 99}), json.dumps(stored | {"settings": 1})):
        old.SetParameter("state", damaged)
        with pytest.raises(InputError, match="cannot be read"):
            code.State.read(old)


@dataclass(frozen=True)
class Earlier(ModuleState):
    MODULE, TITLE = "Trial", "Trial"

    count: Annotated[int, Input("count")] = 1


@dataclass(frozen=True)
class Later(Earlier):
    path: Annotated[Node | None, Input("path", ("length",))] = None
    others: Annotated[tuple[Source, ...], Input("others")] = ()


class Trial(ModuleLogic):
    state_type, result_keys = Later, ("length", "width")

    def compute(self):
        for key in self.result_keys:
            self._store(self._request("job", {}, key), 7)
        self.refresh()


def test_one_declaration_saves_watches_and_outdates():
    calls = []
    with private(Trial) as first, private(lambda scene: Trial(scene, lambda: calls.append(1))) as second:
        first.state_type = Earlier
        first.compute()
        first.state_type = Later
        first.refresh()
        assert first.changed == {}  # results from before an input existed hold while it is unused
        path = add_fibers(first.scene, "Path", Bundle.from_fibers([[[0, 0, 0], [0, 0, 9]]]))
        first.change(path=path)
        assert first.changed == {"length": ["path"]}
        first.change(others=(Source(path),))
        first.compute()
        reopen(first.scene, second.scene)
        second.refresh()
        assert (second.changed, second.value("length"), second.state.path.GetName(), calls) == (
            {},
            7,
            "Path",
            [],
        )
        shift(second.state.path, 1)
        second.refresh()
        assert calls and second.changed == {"length": ["path", "others"], "width": ["others"]}


def test_a_bundle_is_stale_while_its_scan_lies_elsewhere(tracker):
    entries, scan = [add_bundle(tracker), add_bundle(tracker)], tracker.state.scan_node
    tracker.change(settings=replace(tracker.state.settings, min_fa=0.3))
    assert not tracker.stale_bundles
    shift(scan, 2)
    entries[1].fibers.SetAndObserveTransformNodeID(scan.GetTransformNodeID())
    tracker.refresh()
    left = entries[0].fibers
    assert list(tracker.stale_bundles) == entries[:1] and left.GetName() == "Bundle 1 (stale)"
    assert stale_caution(left) and stale_caution(left) in summary.input_cautions(State(fibers=left))
    with pytest.raises(InputError, match="'Bundle 1' is stale"):
        tracker.merge(entries)
    left.SetAndObserveTransformNodeID(scan.GetTransformNodeID())
    tracker.refresh()
    assert left.GetName() == "Bundle 1" and not stale_caution(left)
    merged = tracker.merge(entries)
    assert not tracker.stale_bundles
    scan.SetAndObserveTransformNodeID(None)
    tracker.refresh()
    assert list(tracker.stale_bundles) == [merged]
    watched = scan, merged.fibers
    assert all(map(observers, watched))
    tracker.close()
    assert not any(map(observers, watched))


def test_an_edited_gradient_table_outdates_the_fitted_scan(tracker):
    scan, flip = tracker.state.scan_node, vtkMatrix4x4()
    marks = [live_mark(tracker.state), live_mark(tracker.state)]
    flip.SetElement(0, 0, -1)
    scan.SetMeasurementFrameMatrix(flip)
    marks.append(live_mark(tracker.state))
    scan.SetBValue(1, 123)
    assert marks[0] == marks[1] != marks[2] != live_mark(tracker.state)


def test_colour_fa_goes_where_its_scan_goes(tracker, monkeypatch):
    monkeypatch.setattr("dti_uncertainty.scene.module.preview.aim_at_scan", lambda *_: None)
    grid = tracker.state.scan().grid
    ones, colours = Volume(np.ones(grid.shape), grid), Volume(np.ones((*grid.shape, 3), np.uint8), grid)
    mask = Volume(ones.data > 0, grid)
    tracker.accept_preview(SimpleNamespace(name="Ring", baseline=ones, fa=ones, mask=mask, colour_fa=colours))
    shift(tracker.state.scan_node, 7)
    tracker.refresh()
    moved = volume_from_node(tracker.scene.GetFirstNodeByName("Colour FA")).grid
    assert moved.affine[:3, 3] - grid.affine[:3, 3] == pytest.approx((7, 0, 0))
