"""The export for navigation, of tracts whose outer margins are known tubes."""

import json
from dataclasses import replace

import nibabel
import numpy as np
import pydicom
import pytest
from click.testing import CliRunner

from dti_uncertainty.api.exports import export
from dti_uncertainty.cli.exports import export as command
from dti_uncertainty.formats.dicom_writer import write_mr_series
from dti_uncertainty.formats.provenance import fingerprints, write_inputs
from dti_uncertainty.measure.analysis import widened_margins
from dti_uncertainty.measure.clearances import with_resection, with_trajectories
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.course import beyond_tube
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.model.plans.results import Bound, Plan
from dti_uncertainty.model.plans.surgical import Trajectory
from dti_uncertainty.model.scans.anatomy import Alignment
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows import outputs, report
from dti_uncertainty.workflows.surgical_inputs import with_surgical_inputs
from support.exports import BURNED, LEGEND, SEG, edited, itk_series, manifest, segment_points, stem
from support.margins import tube_tract
from support.plans import oblique_grid

HEAD = Grid.covering([-60, -60, -40], [60, 60, 40])
BALL, RADIUS, ALLOWANCE = Sphere((0, 0, 0), 10), 5, 1
LINES = {
    "corticospinal-left": [(-14, 0, -22), (-14, 0, 22)],
    "arcuate-left": [(-22, 24, 0), (22, 24, 0)],
    "ifof-left": [(-22, -26, 0), (22, -26, 0)],
    "slf-left": [(28, -4, -20), (28, -4, 20)],
    "ilf-right": [(-45, 0, -10), (-45, 0, 10)],
}
NEEDLE = Trajectory((0, 0, 30), (0, 0, 0), 0, "biopsy")
NAMES = [
    "side unknown tumor",
    "left corticospinal, +1 mm",
    "left arcuate, +1 mm, part assumed",
    "left ifof, +1 mm",
    "left slf, +1 mm",
    "tumor clear by 5 mm",
    "trajectory biopsy",
]


def beyond(points, key):
    return beyond_tube(points, np.array(LINES[key], float), np.full(2, RADIUS + ALLOWANCE))


def names(folder):
    return [entry["name"].removesuffix(", research use") for entry in manifest(folder)["structures"]]


@pytest.fixture(scope="module")
def case():
    tumor, settings, tracts = tumor_from_region(BALL), Settings(allowance=ALLOWANCE), []
    for key, line in LINES.items():
        tract = tube_tract(name := key.rpartition("-")[0], RADIUS, tumor, main=line)
        whole = replace(tract.whole, density=tract.whole.margin.mask)
        if name == "arcuate":
            whole = replace(whole, parts=(replace(whole.parts[0], status="thin"),))
        tract = replace(tract, whole=whole, definition=Tract(name, BALL, id=key), allowance_mm=ALLOWANCE)
        tracts.append(replace(tract, widened=widened_margins(tract, settings)))
    depth = np.linalg.norm(HEAD.centres() / [56, 56, 37], axis=-1)
    image = Volume(np.where(depth < 1, np.where(depth < 0.95, 401, 3000), 0).astype(np.int16), HEAD)
    made = Plan(settings, tumor, tuple(tracts), alignment=Alignment("t1", image, None, None))
    return with_trajectories(with_resection(made), [NEEDLE])


@pytest.fixture(scope="module")
def head_series(case, tmp_path_factory):
    write_mr_series(case.alignment.volume, (folder := tmp_path_factory.mktemp("head")) / "written")
    window = {"WindowCenter": [500, 1], "WindowWidth": [900, 2]}
    return edited(folder / "written", folder / "t1", lambda image: image.update(window))


@pytest.fixture(scope="module")
def theatre(case, head_series, tmp_path_factory):
    export(case, folder := tmp_path_factory.mktemp("theatre"), reference=head_series, purpose="navigation")
    return folder


def test_one_object_for_each_near_tract(theatre, dciodvfy):
    told, seg = manifest(theatre), pydicom.dcmread(theatre / SEG)
    assert told["kinds"] == ["dicom-seg", "burned-in", "dicom-tracts", "dicom-report"]
    assert [segment.SegmentLabel for segment in seg.SegmentSequence] == [f"{n}, research use" for n in NAMES]
    assert [tract["left_out"] for tract in told["tracts"]] == [None] * 4 + ["far"]
    assert [(n["code"], "ilf" in n["message"]) for n in told["warnings"]] == [("far-left-out", True)]
    assert told["burned_in"]["cautions"] == ["Left out, over 20 mm away: ilf."]
    assert "expected course" in seg.SegmentSequence[2].SegmentDescription
    assert "whole tract" in seg.SegmentSequence[1].SegmentDescription
    fibers = sorted(theatre.glob("dicom/fibers_*/*.dcm"))
    assert len(fibers) == 4
    assert "parts missing" in pydicom.dcmread(fibers[0]).TrackSetSequence[0].TrackSetLabel
    for path in theatre / SEG, theatre / LEGEND, *fibers:
        assert dciodvfy(path) == []


def test_the_objects_lie_where_the_closed_forms_put_them(theatre):
    centres = HEAD.centres().reshape(-1, 3)
    for number, key in enumerate(list(LINES)[:4], 2):
        gaps = beyond(segment_points(theatre / SEG, number), key)
        assert gaps.max() < 0.9  # half a voxel's diagonal
        assert (gaps < -0.1).sum() == (beyond(centres, key) < -0.1).sum()
    clear, needle = segment_points(theatre / SEG, 6), segment_points(theatre / SEG, 7)
    assert min(beyond(clear, key).min() for key in LINES) >= 4.9
    assert (BALL.contains(centres) & (beyond(centres, "corticospinal-left") > 6)).sum() < len(clear)
    assert np.abs(needle[:, :2]).max() <= 1 and set(range(31)) <= set(np.rint(needle[:, 2]))


def test_the_burned_in_series_keeps_window_and_head(case, theatre):
    copy, header = itk_series(theatre / BURNED), pydicom.dcmread(theatre / BURNED / "0001.dcm")
    assert (header.WindowCenter, header.WindowWidth) == (500, 900)
    changed, points = copy.data != case.alignment.volume.data, HEAD.centres()
    gaps = [beyond(points, key) for key in list(LINES)[:4]]
    gaps += [np.linalg.norm(points, axis=-1) - 10, np.hypot(points[..., 0], points[..., 1]) - 0.5]
    lettering = changed & (np.min(gaps, axis=0) > 2)
    assert manifest(theatre)["burned_in"]["legend_slice"] == 1
    assert lettering[:, :, 0].sum() > 500 and not lettering[:, :, 1:].any()
    assert not case.alignment.volume.data[lettering].any()


@pytest.mark.parametrize("axis", range(3))
def test_each_structure_has_its_own_greys_in_every_plane(theatre, axis):
    greys, points = np.clip((itk_series(theatre / BURNED).data - 50) / 900, 0, 1), HEAD.centres()
    looks = []
    for key in list(LINES)[:4]:
        middle = np.mean(LINES[key], axis=0)
        cut = (beyond(points, key) < 0) & (points[..., axis] == middle[axis]) & ~BALL.contains(points * 0.9)
        looks.append((greys[cut].min(), greys[cut].max()))
        assert greys[cut].max() < 0.75 and len(np.unique(greys[cut])) <= 2
    assert min(np.abs(np.subtract(a, b)).max() for n, a in enumerate(looks) for b in looks[:n]) > 0.1
    assert [low < high for low, high in looks] == [False, True, True, True]
    white = (greys == 1) & (points[..., axis] == 0) & BALL.contains(points)
    assert white.sum() > 100
    assert greys[*np.rint(HEAD.to_index([5, 0, 0])).astype(int)] == (401 - 50) / 900  # the clear part


def test_a_tract_without_a_bound_says_so_and_nothing_is_clear(case, tmp_path):
    withheld = replace(case.tracts[4], bound=Bound(None, "the gradient table is suspect", 0), widened={})
    doubtful = with_resection(replace(case, tracts=(case.tracts[0], withheld), trajectories=()))
    _, notices = export(doubtful, tmp_path, "nifti", purpose="navigation")
    assert names(tmp_path) == [*NAMES[:2], "right ilf, +1 mm, NO BOUND"]
    assert "is known to lie" in next(n.message for n in notices if n.code == "no-clear-part")
    mask = nibabel.load(tmp_path / "nifti" / f"{stem(tmp_path, 'widened_tracked')}.nii.gz").get_fdata()
    assert mask[beyond(HEAD.centres(), "ilf-right") < 0].all()


def test_a_tract_beside_a_trajectory_is_not_far(case, tmp_path):
    corridor = Trajectory((-45, 9, 0), (0, 0, 0), 2)
    export(with_trajectories(case, [corridor]), tmp_path, "stl", purpose="navigation")
    assert "right ilf, +1 mm" in names(tmp_path)


def test_no_clear_voxel_of_thick_slices_reaches_near_a_tract(case, tmp_path):
    grid = oblique_grid((60, 60, 9), (0.7, 0.7, 5))
    thick = replace(case, alignment=Alignment("t1", Volume(np.zeros(grid.shape), grid), None, None))
    (path, _), _ = export(thick, tmp_path, "nifti", structures="clear-8")
    voxels = np.argwhere(nibabel.load(path).get_fdata())
    within = grid.to_ras(voxels[:, None] + np.random.default_rng(0).uniform(-0.5, 0.5, (40, 3)))
    assert len(voxels) > 200 and beyond(within[BALL.contains(within)], "corticospinal-left").min() > 7.4


def test_structures_can_be_chosen(case, tmp_path):
    words = ["Tumor", "ilf-right", "corticospinal"]
    _, notices = export(case, tmp_path, purpose="navigation", structures=words)
    assert names(tmp_path) == [*NAMES[:2], "right ilf, +1 mm"]
    assert manifest(tmp_path)["kinds"] == ["seg-nrrd", "nifti", "stl"]
    assert "arcuate, ifof and slf" in next(n.message for n in notices if n.code == "tract-not-chosen")
    with pytest.raises(InputError, match=r"no structure 'cst'.*corticospinal-left.*clear-8, biopsy"):
        export(case, tmp_path, structures="cst")
    with pytest.raises(InputError, match="not a purpose"):
        export(case, tmp_path, purpose="theatre")


def test_a_bare_export_holds_the_whole_tract(case, tmp_path):
    files, _ = export(case, tmp_path, ["stl", "tck"])
    assert {"right_ilf_whole_tract_research_use.tck", "tumor_clear_by_8_mm_research_use.stl"} <= {
        path.name for path in files
    }
    assert "left arcuate, outer margin +1 mm" in names(tmp_path)


def test_the_command_exports_a_folder_as_its_plan(case, head_series, theatre, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "render_report", lambda plan: "")
    outputs.write_plan(case, tmp_path)
    write_inputs(fingerprints("anatomy", head_series), tmp_path, tmp_path)
    out = tmp_path / "out"
    ran = CliRunner().invoke(
        command, [str(tmp_path), "--out", str(out), "--for", "navigation", "--as", "dicom-seg"]
    )
    assert ran.exit_code == 0 and "left out" in ran.stderr
    assert names(out) == NAMES and json.loads((out / "export.json").read_text())["purpose"] == "navigation"
    for number in range(2, 8):
        assert np.array_equal(segment_points(out / SEG, number), segment_points(theatre / SEG, number))


def test_each_compartment_is_a_segment_of_its_own(case, head_series, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "render_report", lambda plan: "")
    balls = Sphere((3, 0, 0), 4, "enhancing"), replace(BALL, name="FLAIR")
    planned = with_surgical_inputs(replace(case, tracts=case.tracts[:1]), balls, [])
    (tmp_path / "plan").mkdir()
    outputs.write_plan(planned, tmp_path / "plan")
    for number, source in enumerate([planned, tmp_path / "plan"]):
        out = tmp_path / str(number)
        export(source, out, ["dicom-seg", "burned-in"][: 1 + number], head_series, structures=["tumor"])
        assert names(out)[1:] == ["tumor part 1 enhancing", "tumor part 2 FLAIR"]
        enhancing = segment_points(out / SEG, 2)
        assert enhancing.mean(axis=0) == pytest.approx([3, 0, 0], abs=0.2)
        assert len(enhancing) == pytest.approx(4 / 3 * np.pi * 4**3, rel=0.12)
