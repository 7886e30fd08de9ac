"""A cohort's statistics, atlas and report, from its subjects' results."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty.api.cohorts import cohort
from dti_uncertainty.formats.volumes import read_volume, write_volume
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.plans.cohort import SubjectResult
from dti_uncertainty.workflows.group import OUTPUTS, write_group
from dti_uncertainty.workflows.group.analysis import analyse
from dti_uncertainty.workflows.group.atlas import write_atlases
from dti_uncertainty.workflows.group.sample import sample_of
from support.groups import noisy_results
from support.lesions import LESION_MM, REACH_MM, write_study

ODD = "=1+1 <script>$\\x$"
ONE = {"tracts": ("Fornix",), "methods": ("fact",)}


def table(folder, name):
    with (folder / "statistics" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def words(folder):
    return re.sub(r'"data:[^"]*"', "", (folder / "group-report.html").read_text(encoding="utf-8"))


def changed(result, **changes):
    return replace(result, tracts=(replace(result.tracts[0], **changes), *result.tracts[1:]))


def with_boxes(results, folder, corners, value=1.0):
    """Each subject's first tract is a cube of 6 mm."""
    for result, corner in zip(results, corners, strict=True):
        grid = Grid.covering(corner, np.add(corner, 5))
        write_volume(Volume(np.full(grid.shape, value, np.float32), grid), folder / f"{result.id}.nii.gz")
    return [changed(result, visits=f"{result.id}.nii.gz") for result in results]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("group")
    results = noisy_results(["control"] * 6 + [ODD] * 6, ("@Left CST", "Right cst"), fa_change=-0.15)
    results = with_boxes(results, folder, [(n % 2, 0, 0) for n in range(12)])
    results[0] = changed(results[0], fiber_count=0)
    results += [
        SubjectResult("-bad<b>", ODD, "failed", "The scan is <truncated>."),
        replace(results[1], id="again", participant="s1"),
        replace(results[1], id="stray", group=""),
    ]
    return folder / "out", write_group(results, folder, folder / "out", same_space=True, random_seed=0)


def test_a_difference_is_found_where_it_is(study):
    rows = [row for row in table(study[0], "along-tract") if float(row["p_study"]) <= 0.05]
    assert {(row["tract"], row["measure"]) for row in rows} == {("'@Left CST", "fa")}
    assert {round(float(row["position_percent"]) * 0.99) for row in rows} == set(range(40, 50))
    assert "40 to 49%" in words(study[0]) and "The groups differ along <bdi>@Left CST</bdi>," in words(
        study[0]
    )


def test_those_left_out_are_named(study):
    messages = {notice.code: notice.message for notice in study[1]}
    assert "s0" in messages["group-incomplete"] and "stray" in messages["group-missing"]
    assert "again" in messages["group-repeated-scans"]
    rows = table(study[0], "anova")
    assert len(rows) == 4 * 7 and {(r["subjects"], r["left_out"]) for r in rows} == {("11", "s0")}
    assert all(4 <= float(r["df_error"]) <= 9 for r in rows)  # Welch's, for groups of 5 and 6
    assert [row["subjects"] for row in table(study[0], "correlations")] == ["12", "12"]
    assert "The scan is &lt;truncated&gt;." in words(study[0])


def test_names_stay_text_and_every_file_is_declared(study):
    out = study[0]
    assert not re.search(r"<script|bad<b>|https?:", words(out))
    assert {p for p in out.rglob("*") if p.is_file()} == {p for pattern in OUTPUTS for p in out.glob(pattern)}
    for path in out.glob("statistics/*.csv"):
        for row in table(out, path.stem):
            assert row["format_version"] == "1"
            assert not any(re.match(r"[=+@]|-(?![\d.e-]+$)|nan$", cell) for cell in row.values())


@pytest.mark.parametrize(
    ("groups", "sentence"),
    [
        ([], "No subject could be analysed"),
        ([""] * 3, "only one group"),
        (["a", "a", "b"], "at least 3 subjects"),
    ],
)
def test_too_little_gives_a_sentence_and_no_p(tmp_path, groups, sentence):
    write_group(noisy_results(groups, **ONE), tmp_path, tmp_path, same_space=True, random_seed=0)
    assert sentence in words(tmp_path) and not re.search(r"\b(nan|None)\b|p = ", words(tmp_path))
    assert all(row["note"] and not row["p"] for row in table(tmp_path, "anova"))


def test_profiles_start_from_one_end_and_odd_ones_are_named():
    results = noisy_results([""] * 4, **ONE)
    results[1] = changed(results[1], ends=("superior", "inferior"))
    results[2] = changed(results[2], ends=("left", "right"), length_mm=40)
    sample = sample_of(results)
    assert np.array_equal(sample.series[0].profiles("fa")[1], results[1].tracts[0].profiles["fa"][::-1])
    assert [(n.code, re.findall(r"s\d", n.message)) for n in sample.notices] == [
        ("group-lengths-differ", ["s2"]),
        ("group-ends-differ", ["s2"]),
    ]


def test_the_atlas_is_the_share_of_subjects(tmp_path):
    corners = np.array([(0, 0, 0), (2, -1, 0), (1, 1, -2)])
    results = with_boxes(noisy_results([""] * 3, **ONE), tmp_path, corners, 0.5)
    (atlas,), notices = write_atlases(sample_of(results), tmp_path, tmp_path)
    shares = read_volume(tmp_path / atlas.file)
    offsets = shares.grid.centres()[..., None, :] - corners
    assert not notices and shares.data.sum() == pytest.approx(6**3)
    assert np.allclose(shares.data, ((offsets >= 0) & (offsets <= 5)).all(axis=-1).mean(axis=-1))


@pytest.mark.parametrize("last", [(40, 0, 0), (5, 5, 5), (9e3, 9e3, 9e3)])
def test_subjects_in_other_spaces_are_noticed(tmp_path, last):
    results = with_boxes(noisy_results([""] * 3, **ONE), tmp_path, [(0, 0, 0), (0, 5, 0), last])
    assert {n.code for n in write_atlases(sample_of(results), tmp_path, tmp_path)[1]} == {
        "atlas-spaces-differ"
    }


def test_a_lost_map_costs_only_its_subject(tmp_path):
    results = with_boxes(noisy_results([""] * 2, **ONE), tmp_path, [(0, 0, 0)] * 2)
    (tmp_path / "s1.nii.gz").unlink()
    (atlas,), (notice,) = write_atlases(sample_of(results), tmp_path, tmp_path)
    assert atlas.subjects == 1 and "lacks s1" in notice.message


def test_a_tract_that_one_group_lacks_is_said_to_be_untested():
    results = noisy_results(["a"] * 4 + ["b"] * 4, methods=("fact",))
    analysis = analyse(sample_of(results[:4] + [changed(r, fiber_count=0) for r in results[4:]]), 0)
    assert "not compared along Left CST (fact)." in analysis.notices[-1].message
    for variance in analysis.variances:
        assert "no groups are compared" in variance.note
        assert [effect.factors for effect in variance.effects] == [("hemisphere",)]


def test_a_cohort_of_scans_finds_a_planted_lesion(tmp_path):
    subjects, protocol = write_study(tmp_path, ["control"] * 6 + ["patient"] * 6, voxel_mm=3, directions=12)
    settings = {"method": "deterministic", "seed_spacing": 2}
    done = cohort(subjects, protocol, tmp_path / "out", settings, processes=1)
    rows = [row for row in table(tmp_path / "out", "along-tract") if float(row["p_study"] or 1) <= 0.05]
    length = sample_of(done.subjects).series[0].length_mm
    heights = np.array([float(row["position_percent"]) / 100 - 0.5 for row in rows]) * length
    assert {row["tract"] for row in rows} == {"Left tract"}
    assert np.abs(heights - LESION_MM).max() < REACH_MM and abs(heights.mean() - LESION_MM) < 3
