import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.api.comparisons import compare, save_comparison
from dti_uncertainty.cli.compare import compare as command
from dti_uncertainty.core.bundles.sampling import resample
from dti_uncertainty.core.diffusion.coarser import coarser
from dti_uncertainty.core.phantom.schemes import single_shell
from dti_uncertainty.formats.fibers import read_fibers
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.measure.confidence import fiber_confidences
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.analysis.profile import TENSOR_MEASURES
from dti_uncertainty.model.errors import InputError, Notice
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.plans.results import Distances
from dti_uncertainty.model.plans.variants import NO_BOUND, Variant, VariantResult
from dti_uncertainty.model.scans.anatomy import Registration
from dti_uncertainty.model.scans.dwi import DWI
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.worker.codec import decode, encode
from dti_uncertainty.workflows.pooling import TrackedVariant, pooled
from support.resolutions import phantom_at
from support.rings import ring

QUICK = Settings(method="deterministic", seed_spacing=3, realizations=5)
TUMOR = Sphere((13, 0, 0), 4)


@pytest.fixture(scope="module")
def phantom():
    made = phantom_at("pyramidal", 3.0, 0)
    return made.dwi, made.tracts[0]


@pytest.fixture(scope="module")
def methods(phantom):
    dwi, tract = phantom
    return compare(
        dwi, [tract], QUICK, methods=["fact", "wild-bootstrap", "repetition-bootstrap"], tumor=TUMOR
    )


@settings(max_examples=10)
@given(st.floats(2.0, 7.0), st.tuples(*[st.integers(2, 7)] * 3))
def test_a_coarser_voxel_holds_the_mean_of_what_it_covers(size, shape):
    size = round(size * 2) / 2
    affine = np.array([[0, -2, 0, 5], [1, 0, 0, -3], [0, 0, 1.5, 9], [0, 0, 0, 1]])
    signal = np.random.default_rng(0).integers(1, 30000, (*shape, 7), np.int16)
    fine = DWI(signal, Grid(shape, affine), *single_shell(6))
    coarse = coarser(fine, size)
    tiny = (np.indices(np.array(shape) * [4, 8, 6]).reshape(3, -1).T + 0.5) / [4, 8, 6] - 0.5
    homes = np.rint(coarse.grid.to_index(fine.grid.to_ras(tiny))).astype(int)
    cells = np.ravel_multi_index(homes.T, coarse.grid.shape)
    means = np.bincount(cells, signal[*np.rint(tiny).astype(int).T, 3]) / np.bincount(cells)
    assert coarse.grid.spacing == pytest.approx([size] * 3)
    assert coarse.signal[..., 3].ravel() == pytest.approx(means, rel=1e-4)


def test_distances_are_those_of_a_plan(phantom, methods):
    dwi, tract = phantom
    result = methods.tracts[0].results[1]
    plan = api.plan(dwi, TUMOR, [tract], replace(QUICK, method="wild-bootstrap")).tracts[0]
    assert result.distance_mm == plan.distance_mm
    assert result.tracked_mm > 0
    assert result.fiber_count == len(plan.sample) / QUICK.realizations
    assert "per realization" in result.cells(True)[1]


def test_a_variant_without_a_bound_outweighs_those_with_one(methods):
    tract = methods.tracts[0]
    bounded = replace(tract.results[1], distance_mm=Distances(5, 5, 4, 6, 3.09), warnings=())
    unbounded = replace(bounded, distance_mm=Distances(5, 5, 4, 6), warnings=(Notice(NO_BOUND, "Why."),))
    assert "lower bound is 3.0 mm" in replace(tract, results=(bounded,)).summary()[1]
    assert "may touch" in replace(tract, results=(bounded, unbounded)).summary()[1]
    assert "may touch" in unbounded.cells(True)[5]


def test_mean_fa_is_the_map_along_the_fibers(phantom, methods):
    result, fa = methods.tracts[0].results[0], api.fit(phantom[0]).volumes["fa"]
    even = resample(result.fibers, 0.1).points
    expected = ndimage.map_coordinates(fa.data, fa.grid.to_index(even).T, order=1, mode="nearest").mean()
    assert result.mean_fa == pytest.approx(expected, abs=0.004)


def test_a_failed_variant_says_so_and_travels(methods):
    back = decode(encode(methods))
    assert back.rows(back.tracts[0]) == methods.rows(methods.tracts[0])
    row = back.rows(back.tracts[0])[2]
    assert (row[1], row[4]) == ("failed", "unknown")
    assert (back.complete, back.tracts[0].compared, back.tracts[0].agreement.data.max()) == (False, 2, 1)


def test_agreement_and_profiles_of_known_fibers():
    grid = Grid.covering((-9, -9, -9), (19, 9, 49))
    ramp = Volume(grid.centres()[..., 2] / 100, grid)
    maps = dict.fromkeys(TENSOR_MEASURES, ramp) | {"mask": Volume(np.ones(grid.shape, bool), grid)}

    def found(status, heights=()):
        fibers = Bundle.from_fibers([[(x, 0, z) for z in heights] for x in (0, 1, 2)])
        return TrackedVariant(
            VariantResult(Variant("v", "s", "fact", (2, 2, 2)), status, fibers=fibers), None, maps
        )

    parts = (
        found("ok", range(40)),
        found("ok", range(39, 19, -1)),
        found("not-reconstructed"),
        found("failed"),
    )
    tract = pooled("t", parts, 0.0)
    shares = tract.agreement.data[
        *tract.agreement.grid.to_index([(1, 0, 5), (1, 0, 30), (4, 0, 5)]).astype(int).T
    ]
    assert shares == pytest.approx([1 / 3, 2 / 3, 0])
    assert fiber_confidences(tract.pooled) == pytest.approx([1 / 3] * 3 + [2 / 3] * 3)
    long, short = tract.profiles
    both = short.fiber_counts > 0
    assert long.ends == short.ends == ("inferior", "superior")
    assert both.sum() >= 18
    assert short.measures["fa"].mean[both] == pytest.approx(long.centres[both, 2] / 100, abs=0.002)


def test_a_registered_scan_is_measured_in_the_first_ones_space(phantom, monkeypatch):
    dwi, tract = phantom
    turn = np.array([[0.8, 0, 0.6, 40], [0, 1, 0, 90], [-0.6, 0, 0.8, 0], [0, 0, 0, 1]])
    doubt = Notice("registration-doubtful", "It may be wrong.")
    monkeypatch.setattr(
        "dti_uncertainty.workflows.preparation.register.register_brain",
        lambda *_: Registration(np.linalg.inv(turn), (doubt,)),
    )
    scans = {"a": dwi, "b": moved(dwi, turn)}
    found = compare(scans, [tract], QUICK)
    assert found.warnings == (doubt,)
    assert found.tracts[0].shared > 0.99
    assert [r.status for r in compare(scans, [tract], QUICK, register=False).tracts[0].results] == [
        "ok",
        "failed",
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"voxel_sizes": [2.5]}, "cannot be simulated"),
        ({"voxel_sizes": [np.nan]}, "cannot be simulated"),
        ({"voxel_sizes": [3]}, "variants, not 1"),
        ({"methods": ["fact", "magic"]}, "magic"),
        ({"voxel_sizes": [4], "tumor": "500,0,0,5"}, "outside"),
    ],
)
def test_refusals(phantom, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(phantom[0], [phantom[1]], QUICK, **options)


def test_the_command_writes_everything_and_keeps_names_as_text(phantom, tmp_path):
    write_dwi(phantom[0], tmp_path / "dwi.nii.gz")
    name, out = "=1+<script>", tmp_path / "out"
    arguments = [str(tmp_path / "dwi.nii.gz"), "--seed", "0,1,0,5", "--name", name, "--out", str(out)]
    arguments += ["--method", "tend", "--voxel-size", "4", "--seed-spacing", "3", "--label", "@scan"]
    done = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert done.exit_code == 0
    index, page = (
        json.loads((out / "comparison.json").read_text()),
        (out / "comparison.html").read_text("utf-8"),
    )
    assert sorted([*index["files"], "comparison.json"]) == sorted(path.name for path in out.iterdir())
    assert "<script" not in page
    assert page.count("data:image") == 3
    for table in ("comparison.csv", "comparison-profiles.csv"):
        rows = list(csv.reader((out / table).read_text("utf-8").splitlines()))
        assert {row[1] for row in rows[1:]} == {"3 mm", "4 mm simulated"}
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    confidences = fiber_confidences(read_fibers(out / index["tracts"][0]["files"]["pooled"])[0])
    assert 0.5 <= confidences.min() < confidences.max() <= 1

    assert CliRunner().invoke(command, [*arguments, "--min-fa", "0.99", "--tumor", "13,0,0,4"]).exit_code == 3
    row = next(csv.DictReader((out / "comparison.csv").read_text("utf-8").splitlines()))
    assert (row["status"], row["mean_fa"], row["distance_deterministic_mm"]) == ("not-reconstructed", "", "")
    assert not list(out.glob("*.vtp"))


def test_a_failed_save_leaves_nothing(methods, tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left")

    monkeypatch.setattr("dti_uncertainty.workflows.report.variants.render_comparison", full)
    with pytest.raises(InputError, match="No space"):
        save_comparison(methods, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_fa_of_the_thin_bundle_falls_further_with_voxel_size():
    falls = []
    for case in ("cingulum", "pyramidal"):
        fine, coarse = (phantom_at(case, size, 11) for size in (1.6, 3.0))

        found = compare([fine.dwi, coarse.dwi], fine.tracts, replace(QUICK, method="tend"), register=False)
        falls.append(-np.diff([result.mean_fa for result in found.tracts[0].results])[0])
    assert falls[0] > 0.07
    assert falls[0] > falls[1]


def test_a_doubt_about_one_scans_place_withholds_its_bound_and_an_offset_lowers_it(monkeypatch):
    made = ring(4)
    dwi, tract = made.scan(25), made.tract()
    doubts = iter([(Notice("registration-doubtful", "It may be wrong."),), ()])
    monkeypatch.setattr(
        "dti_uncertainty.workflows.preparation.register.register_brain",
        lambda *_: Registration(np.eye(4), next(doubts)),
    )
    monkeypatch.setattr("dti_uncertainty.workflows.registration.check_alignment", lambda *_: (1.0, ()))
    scans, usual = {"first": dwi, "doubted": dwi, "offset": dwi}, Settings(realizations=2)
    results = compare(scans, [tract], usual, tumor=made.tumor(7)).tracts[0].results
    first, doubted, offset = (result.distance_mm.lower_bound for result in results)
    assert doubted is None and results[1].unbounded
    assert first - offset == pytest.approx(1, abs=0.1)
