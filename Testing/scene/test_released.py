"""What users stored with the first release opens whole, and is not stale.

``released.tar.xz`` was written by commit 1bc0246, and must never be written again. It holds a generated scan
of a cylinder with a tumor and a protocol, the folder ``plan`` that the command line made of them, and three
scenes: ``nodes.mrb`` has results of six modules on the scan as a node, ``files.mrb`` has those that can be
made from the scan's and the protocol's files, and ``phantom.mrb`` has a phantom. The scenes' members are as
Slicer wrote them, but left uncompressed, so that the archive as a whole is small.
"""

import contextlib
import json
import tarfile
from pathlib import Path

import pytest

from dti_uncertainty import api
from dti_uncertainty.formats.protocol import read_protocol
from dti_uncertainty.formats.provenance import changes, read_inputs
from dti_uncertainty.model.tracking.settings import Settings

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.bundles.logic import BundleAnalysis  # noqa: E402
from dti_uncertainty.scene.confidence.logic import ConfidenceLogic  # noqa: E402
from dti_uncertainty.scene.explorer.logic import ExplorerLogic  # noqa: E402
from dti_uncertainty.scene.glyphs.logic import GlyphLogic  # noqa: E402
from dti_uncertainty.scene.module.checking import shift  # noqa: E402
from dti_uncertainty.scene.mrml.owned import nodes_of_class  # noqa: E402
from dti_uncertainty.scene.phantom.logic import Phantoms  # noqa: E402
from dti_uncertainty.scene.planning.logic import Planning  # noqa: E402
from dti_uncertainty.scene.sensitivity.logic import ThresholdPlane  # noqa: E402
from dti_uncertainty.scene.tracking.comparison import comparison_lines  # noqa: E402
from dti_uncertainty.scene.tracking.logic import Tracker  # noqa: E402
from dti_uncertainty.scene.variants.logic import Variants  # noqa: E402

BOUNDS_MM = {"nodes.mrb": pytest.approx(0.844028, abs=1e-6), "files.mrb": pytest.approx(0.842721, abs=1e-6)}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name("released.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)  # the scenes name their files from here
    return tmp_path


@pytest.fixture
def opened(mrml_scene):
    """Takes a logic, has it read the scene, and closes it after the test."""

    def take(logic):
        stack.enter_context(contextlib.closing(logic)).refresh()
        assert logic.problem == ""
        return logic

    with contextlib.ExitStack() as stack:
        yield take


def stale_names(scene):
    names = (node.GetName() or "" for node in nodes_of_class(scene, "vtkMRMLNode"))
    return [name for name in names if "stale" in name]


@pytest.mark.parametrize("name", ["nodes.mrb", "files.mrb"])
def test_the_results_of_every_module_are_current_until_the_scan_changes(folder, mrml_scene, opened, name):
    assert mrml_scene.ReadFromMRB(str(folder / name), True)
    planning, tracker, page = (opened(kind(mrml_scene)) for kind in (Planning, Tracker, BundleAnalysis))
    plane, variants = opened(ThresholdPlane(tracker)), opened(Variants(page))
    for logic in (planning, tracker, page, plane, variants):
        before = logic.state
        logic.change()  # writes today's format
        assert logic.state == before

    tract = planning.current_plan().tracts[0]
    assert (tract.distance_mm.deterministic, tract.distance_mm.lower_bound) == (5.5, BOUNDS_MM[name])
    seed, include, exclude = planning.case.tracts[0].slots
    assert [slot.role for slot in (seed, include, exclude)] == ["seed", "include", "exclude"]
    assert planning.case.settings.min_fa == 0.25

    sources = [[slot.source for slot in term] for term in tracker.state.terms]
    assert sources == [[seed.source], [include.source, seed.source], [exclude.source]]
    assert [entry.state.terms for entry in tracker.entries] == [tracker.state.terms] * 2
    assert (tracker.state.fan, tracker.state.style.colour, tracker.stale_bundles) == (3, "fa", {})
    assert "Dice 1.00" in comparison_lines(tracker.owner)[-1]
    assert plane.sensitivity and (plane.state.tumor, plane.state.opacity) == (planning.case.tumor, 0.5)
    assert plane.pick == (0.25, 45)

    assert set(page.stored) == {"edit", "centerline", "sheath", "profile"}
    assert (page.state.regions, page.state.crop) == ((include,), (seed.source, include.source))
    assert (page.state.other, page.state.scalars) == (tracker.entries[1].fibers, planning.node("scan.fa"))
    assert len(variants.current().tracts[0].results) == 2 and variants.state.from_file == (
        name == "files.mrb"
    )
    assert (page.stale, plane.outdated, stale_names(mrml_scene)) == ({}, [], [])

    if name == "files.mrb":
        (folder / "dwi.bval").write_text("0" + " 900" * 12)
    else:
        shift(planning.case.scan_node, 2)
    for logic in (planning, tracker, page, plane, variants):
        logic.refresh()
    assert planning.results.outdated and {"sheath", "profile"} <= set(page.stale)
    assert (plane.outdated, variants.outdated) == (["scan"], ["scans"])


def test_glyphs_intervals_and_the_explorer_return(folder, mrml_scene, opened):
    assert mrml_scene.ReadFromMRB(str(folder / "nodes.mrb"), True)
    glyphs, intervals, explorer = (
        opened(k(mrml_scene)) for k in (GlyphLogic, ConfidenceLogic, ExplorerLogic)
    )
    assert glyphs.wants("glyphs") and glyphs.request() is None
    assert (glyphs.state.map, glyphs.state.style.spacing) == ("fa", 4) and glyphs.state.region.node
    assert len(intervals.fibers.confidences) == 20 and len(intervals.state.style.intervals) == 2
    assert intervals.state.lens.centre == pytest.approx((30, 0, 5)) and intervals.state.lens_on
    assert [finding.pair.distance_mm for finding in explorer.findings] == pytest.approx([5, 22.5])
    assert (explorer.state.settings.level, explorer.state.others) == (40, (intervals.state.tumor,))
    assert stale_names(mrml_scene) == []


def test_a_phantom_and_its_accuracy_return(folder, mrml_scene, opened):
    assert mrml_scene.ReadFromMRB(str(folder / "phantom.mrb"), True)
    logic = opened(Phantoms(mrml_scene))
    assert (logic.stale, logic.disturbance(), logic.state.own_curve) == ({}, "", True)
    assert list(logic.truth.distances_mm.values()) == pytest.approx([4], abs=0.01)
    assert logic.stored["accuracy"].value.margin_mm == pytest.approx(1, abs=0.05)
    shift(logic.state.curve, 1)
    logic.refresh()
    assert logic.stale == {"phantom": "Changed since: curve."}


def test_the_command_lines_scene_is_current(folder, mrml_scene, opened):
    assert mrml_scene.ReadFromMRB(str(folder / "plan/scene.mrb"), True)
    assert (
        opened(Planning(mrml_scene)).current_plan().tracts[0].distance_mm.lower_bound
        == BOUNDS_MM["files.mrb"]
    )


def test_the_plan_folder_is_unchanged_and_exports(folder):
    inputs = read_inputs(folder / "plan")
    assert {one.role for one in inputs} >= {"scan", "tumor", "protocol"} and changes(inputs) == []
    files, _ = api.export(folder / "plan", folder / "out", ["seg-nrrd", "stl", "tck"])
    assert {".nrrd", ".stl", ".tck"} <= {path.suffix for path in files}


def test_the_protocol_reads(folder):
    protocol, stored = read_protocol(folder / "protocol.json"), json.loads(Path("protocol.json").read_text())
    (tract,) = protocol.tracts
    assert (tract.name, len(tract.include), len(tract.exclude)) == ("Cylinder", 1, 1)
    assert stored["settings"].items() <= Settings.from_dict(protocol.settings).to_dict().items()
