import json
import shutil
from dataclasses import asdict, replace

import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.api.cohorts import Subject, SubjectResult, TractSummary, cohort
from dti_uncertainty.cli.cohort import cohort as command
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.workflows.cohort.subject import Task, run_subject
from dti_uncertainty.workflows.cohort.summary import in_one_direction
from support.cohorts import AXIAL, MASK, TRACTS, radial, rows, write_study, write_subject


@pytest.fixture
def task(tmp_path):
    subject = Subject("s0", tmp_path / "s0.nii.gz", protocol=write_study(tmp_path, 1)[1], mask=MASK)
    return Task(subject, tmp_path / "out" / "s0", ("deterministic",), {}, False, "1")


def test_an_interrupted_cohort_resumes_and_reports_its_failures(tmp_path):
    table, protocol = write_study(tmp_path, 4)
    out = tmp_path / "out"

    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cohort(table, protocol, out, methods=["deterministic"], processes=1, progress=interrupt)
    finished = out / "subjects/s0/deterministic/summary.json"
    written = finished.stat().st_mtime_ns
    text = table.read_text().replace("s0,control", "s0,Patient").replace("s3,", "../../s3,")
    table.write_text(text + "lost,control,lost.nii.gz,\n")
    arguments = [table, "--protocol", protocol, "--out", out, "--method", "deterministic", "--processes", 1]
    said = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert said.exit_code == 3 and "Failed: lost" in said.output and finished.stat().st_mtime_ns == written
    found = rows(out / "cohort.csv")
    assert [row["status"] for row in found] == ["ok"] * 8 + ["failed"]
    assert found[0]["group"] == found[2]["group"] == "patient" and "no such file" in found[-1]["message"]
    assert [(row["structure"], row["side"]) for row in found[:2]] == [("CST", "left"), ("CST", "right")]
    assert all((out / row["folder"]).resolve().parents[1] == out / "subjects" for row in found[:8])
    assert (out / "group-report.html").is_file()


def test_profiles_and_means_follow_the_tissue(task):
    for tract, right in zip(run_subject(replace(task, crop=True)).tracts, (0, 1), strict=True):
        assert tract.ends == ("inferior", "superior") and 9 < tract.length_mm < 18
        assert tract.means["ad"] == pytest.approx(AXIAL, rel=0.02)
        assert tract.means["rd"] == pytest.approx(radial(0, right), rel=0.04)
        slope = np.polyfit(np.linspace(0, tract.length_mm, 100), tract.profiles["rd"], 1)[0]
        assert slope == pytest.approx(radial(1, 0) - radial(0, 0), rel=0.2)
        visits = api.read_volume(task.folder.parent / tract.visits)
        centre = visits.grid.to_ras(np.argwhere(visits.data == 1)).mean(axis=0)
        assert centre == pytest.approx([16 * right - 8, 0, 0], abs=1)


def test_distances_are_the_plans_and_counts_do_not_depend_on_a_tumor(task):
    task = replace(task, methods=("wild-bootstrap",))
    without = run_subject(task).tracts
    task = replace(task, subject=replace(task.subject, tumor="-1,0,0,2.5"))
    tracts = api.read_protocol(task.subject.protocol).tracts
    planned = api.plan(task.subject.dwi, "-1,0,0,2.5", tracts, api.Settings(realizations=5), mask=MASK)
    fresh, stored = run_subject(task), run_subject(task)
    assert stored.reused and not fresh.reused
    for tract, expected, plain in zip(stored.tracts, planned.tracts, without, strict=True):
        assert asdict(tract.distances) == asdict(expected.distance_mm) and tract.distances.median > 1
        assert (tract.fiber_count, tract.means) == (plain.fiber_count, plain.means)


def test_only_a_change_is_redone(task, tmp_path):
    def region(radius):
        grid = api.read_dwi(task.subject.dwi).grid
        inside = np.linalg.norm(grid.centres() - [8, 0, 0], axis=-1) < radius
        api.write_volume(api.Volume(inside, grid), tmp_path / "s0-seed.nii")

    def protocol(*tracts):
        task.subject.protocol.write_text(json.dumps({"tracts": tracts}))

    run_subject(task)
    assert run_subject(replace(task, settings={"threads": 1, "realizations": 9})).reused
    for change in (
        lambda: write_subject(task.subject.dwi, 99),
        lambda: (bval := tmp_path / "s0.bval").write_text(bval.read_text().replace("1000", "1010")),
        lambda: protocol(TRACTS[0]),
        lambda: (region(3), protocol({"name": "a", "seed": {"any_of": ["{subject}-seed.nii"]}})),
        lambda: region(4),
        (task.folder / "deterministic/a.visits.nii.gz").unlink,
        lambda: (task.folder / "deterministic/summary.json").write_text("{"),
    ):
        change()
        assert not run_subject(task).reused and run_subject(task).reused
    assert not list(task.folder.rglob("*CST*"))
    moved = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved"))
    subject = replace(task.subject, dwi=moved / "s0.nii.gz", protocol=moved / "tracts.json")
    assert run_subject(replace(task, subject=subject, folder=moved / "out/s0")).reused
    for changes in ({"version": "2"}, {"settings": {"min_fa": 0.99}}):
        task = replace(task, **changes)
        assert not (result := run_subject(task)).reused
    assert result.tracts[0].status == "not-reconstructed" and np.isnan(result.tracts[0].means["fa"])


def test_a_diagonal_tract_runs_one_way_in_all_subjects():
    def subject(ends, span, values):
        profiles = {"fa": np.array(values)}
        return SubjectResult(
            "", tracts=(TractSummary("t", "", "t", "", 1, {}, profiles, ends, span_mm=span),)
        )

    up = subject(("inferior", "superior"), (0, -30, 31), [1, 2])
    forwards = subject(("posterior", "anterior"), (0, 31, -30), [2, 1])
    for one in in_one_direction([forwards, up, up]):
        assert (one.tracts[0].ends[0], list(one.tracts[0].profiles["fa"])) == ("inferior", [1, 2])


def test_faults_of_the_whole_cohort_are_told_before_any_subject_runs(task, tmp_path):
    one, out = task.subject, tmp_path / "out"
    with pytest.raises(InputError, match="'s0' and 'S0' have the same ID"):
        cohort([one, replace(one, id="S0")], None, out)
    with pytest.raises(InputError, match="has no protocol"):
        cohort([replace(one, protocol=None)], None, out)
    with pytest.raises(InputError, match="Minimum FA"):
        cohort([one], None, out, {"min_fa": 2})
    with pytest.raises(InputError, match="would replace it"):
        cohort((tmp_path / "subjects.csv").rename(tmp_path / "cohort.csv"), one.protocol, tmp_path)
    assert not out.exists()


def test_a_far_tract_gets_its_realizations_in_a_cohort(task, monkeypatch):
    monkeypatch.setattr("dti_uncertainty.workflows.plan._SURVEY_TRACTS", 0)
    monkeypatch.setattr("dti_uncertainty.workflows.plan.FAR_MM", -1)
    task = replace(task, methods=("wild-bootstrap",), subject=replace(task.subject, tumor="-1,0,0,2.5"))
    assert all(tract.distances.median > 1 for tract in run_subject(task).tracts)
