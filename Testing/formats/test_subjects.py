import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.formats.bids import read_bids
from dti_uncertainty.formats.cohort_files import write_tables
from dti_uncertainty.formats.subject_table import read_subject_table
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.plans.cohort import Subject, SubjectResult, split_side
from dti_uncertainty.workflows.cohort.run import folder_name, run_subjects

PLAIN = 'subject,group,dwi,tumor\n007,Gesünder,a/x.nii,"1,-2,3,4"\nb,,b.nii,t.seg.nrrd:Core\n'
SEMICOLONS = "subject;group;dwi;tumor\n007;Gesünder;a/x.nii;1,-2,3,4\nb;;b.nii;t.seg.nrrd:Core\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace("a/x", "a\\x").replace("b,,b.", "b,n/a,{subject}.").encode(),
        f"sep=;\n{SEMICOLONS}".encode("cp1252"),
        SEMICOLONS.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Our study, 2020;;;\n;;;\n" + SEMICOLONS.replace(";", " ; ").replace("\n", ";\n;;\n\n")).encode(),
        PLAIN.replace("subject,group,dwi,tumor", "Subject ID,GROUP,DWI,Tumour").encode(),
        SEMICOLONS.replace(";", "\N{NO-BREAK SPACE};\N{NO-BREAK SPACE}").encode("cp1252"),
        PLAIN.replace("a/x", "\u202aa/x").replace("007", "007\u200b").replace("ü", "u\u0308").encode(),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert read_subject_table(tmp_path / "t.csv") == (
        [
            Subject("007", tmp_path / "a/x.nii", "Gesünder", "1,-2,3,4"),
            Subject("b", tmp_path / "b.nii", "", f"{tmp_path / 't.seg.nrrd'}:Core"),
        ],
        (),
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "No row names the columns subject and dwi"),
        ("subject,dwi\n", "no subject below"),
        ("subject,dwi,tumor\na,a.nii,1,2,3,4\n", "Line 2 has more cells"),
        ("subject,dwi\n\n,a.nii\n", "Line 3 has no subject"),
        ("subject,dwi,DWI\na,b,c\n", "two columns 'dwi'"),
        ('subject,dwi\na,"a.nii\nb,b.nii\n', "quotes"),
        ('subject,dwi,note\na,a.nii,"x\nb,b.nii,y\n', "quotes"),
        ("PK\3\4\0\0", "as CSV"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "t.csv").write_text(content)
    with pytest.raises(InputError, match=f"t.csv: .*{cause}"):
        read_subject_table(tmp_path / "t.csv")


def test_a_misspelt_column_is_pointed_out(tmp_path):
    (tmp_path / "t.csv").write_text("subject,dwi,tumro\na,a.nii,t.nii\n")
    assert "not used: tumro" in read_subject_table(tmp_path / "t.csv")[1][0].message


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2007"])
def test_a_no_break_space_within_a_path_is_a_space(tmp_path, space):
    (tmp_path / "t.csv").write_text(f"subject,dwi\na,my{space}scan.nii\n", encoding="utf-8")
    assert read_subject_table(tmp_path / "t.csv")[0][0].dwi.name == "my scan.nii"


def test_spellings_of_a_group_are_one_group(tmp_path):
    groups = ["MS group", "ms  group", "MS\xa0Group.", "control", ""]
    subjects = [Subject(str(n), tmp_path, group, problem="no scan") for n, group in enumerate(groups)]
    found = [one.group for one in run_subjects(subjects, tmp_path, (), {}, processes=1)]
    assert found[0] == found[1] == found[2] and found[0] in groups[:3] and found[3:] == ["control", ""]


@pytest.mark.parametrize(
    ("scan", "cause"), [("sub-1_acq-x_run-1_dwi.nii", "Keep one"), ("sub-2_dwi.nii", "folder of sub-1")]
)
def test_bids_does_not_guess_a_table_or_a_participant(tmp_path, scan, cause):
    (tmp_path / "sub-1/dwi").mkdir(parents=True)
    for name in (f"sub-1/dwi/{scan}", "acq-x_dwi.bvec", "run-1_dwi.bvec"):
        (tmp_path / name).touch()
    assert cause in read_bids(tmp_path)[0][0].problem


def test_bids_has_sessions_groups_and_inherited_tables(tmp_path):
    second = "sub-2/ses-b/dwi/sub-2_ses-b_acq-x_dwi"
    names = "sub-1/dwi/sub-1_dwi.nii", "sub-2/ses-a/dwi/sub-2_ses-a_dwi.nii.gz", f"{second}.nii.gz"
    for name in (*names, "dwi.bval", "dwi.bvec", "acq-x_dwi.bval", "sub-2/sub-2_dwi.bvec", f"{second}.bvec"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\nsub-1\tn/a\nsub-2\tms\nsub-3\tms\n")
    *found, absent = read_bids(tmp_path)[0]
    assert [(one.id, one.participant, one.group, one.bval.name, one.bvec.name) for one in found] == [
        ("sub-1", "", "", "dwi.bval", "dwi.bvec"),
        ("sub-2_ses-a", "sub-2", "ms", "dwi.bval", "sub-2_dwi.bvec"),
        ("sub-2_ses-b_acq-x", "sub-2", "ms", "acq-x_dwi.bval", "sub-2_ses-b_acq-x_dwi.bvec"),
    ]
    assert absent.id == "sub-3" and "no diffusion scan" in absent.problem
    with pytest.raises(InputError, match="top folder"):
        read_bids(tmp_path / "sub-1")


@given(st.lists(st.text("a./\\:_- ", min_size=1, max_size=4), unique=True, min_size=10))
def test_folders_neither_collide_nor_escape(ids):
    names = [folder_name(one) for one in ids]
    assert len(set(names)) == len(ids)
    assert not any(name.startswith(".") or set(name) & set("/\\:") for name in names)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", "a;=1", "a\n=1"])
def test_no_cell_starts_a_formula(tmp_path, text):
    write_tables([SubjectResult(text, text, "failed", text)], tmp_path)
    for delimiter in ",;":
        lines = csv.reader((tmp_path / "cohort.csv").read_text().splitlines(), delimiter=delimiter)
        assert not any(cell.strip().startswith(tuple("=+-@")) for line in lines for cell in line)


def test_left_and_right_pair_up():
    assert {split_side(name) for name in ("Left SLF", "SLF_L", "lh.SLF", "leftSLF")} == {("SLF", "left")}
    assert split_side("Bright lemniscus") == ("Bright lemniscus", "")
