"""Reading the phase encoding and a reversed scan, and finding one in a DICOM study."""

import json
import shutil

import numpy as np
import pytest

from dti_uncertainty.formats.dicom_study import propose_series
from dti_uncertainty.formats.reversed_scan import in_study_of, read_reversed
from dti_uncertainty.formats.scan import read_dwi
from dti_uncertainty.formats.sidecar import read_phase_encoding
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.progress import silent
from dti_uncertainty.model.scans.phase import PhaseEncoding, compare_encodings
from dti_uncertainty.model.scans.series import REVERSED_OFFER
from dti_uncertainty.worker import codec, jobs
from support.scanner import PLAIN, SIGNAL, anatomical, assert_in_place, diffusion, rewrite, write_series


def offers(scan):
    return [notice.message for notice in scan.notices if notice.code == REVERSED_OFFER]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"PhaseEncodingDirection": "j-"}, PhaseEncoding(1, -1)),
        ({"PhaseEncodingDirection": "i"}, PhaseEncoding(0, 1)),
        ({"PhaseEncodingDirection": "y-"}, PhaseEncoding(1, -1)),
        ({"PhaseEncodingDirection": "?", "PhaseEncodingAxis": "k"}, PhaseEncoding(2)),
        ({"PhaseEncodingDirection": ["j"]}, None),
        ([], None),
    ],
)
def test_a_sidecar_gives_the_phase_encoding(tmp_path, fields, expected):
    (tmp_path / "a.json").write_text(json.dumps(fields))
    assert read_phase_encoding(tmp_path / "a.nii.gz") == expected


def test_polarities_are_compared_in_space_and_not_by_index():
    flipped, up = Grid(PLAIN.shape, PLAIN.affine * [1, -1, 1, 1]), PhaseEncoding(1, 1)
    assert compare_encodings(up, PLAIN, up, PLAIN) == "same"
    assert compare_encodings(up, PLAIN, up, flipped) == "reversed"
    assert compare_encodings(up, PLAIN, PhaseEncoding(1), PLAIN) == "unknown"
    assert compare_encodings(up, PLAIN, PhaseEncoding(0), PLAIN) == "other-axis"


def test_dicom_gives_the_phase_encoding_of_its_converted_twin(data):
    twin = read_dwi(data / "siemens-tilted/2axis.nii.gz")
    assert (
        read_dwi(data / "dicom/siemens-2axis").phase_encoding == twin.phase_encoding == PhaseEncoding(1, -1)
    )


@pytest.mark.parametrize("name", ["b0.nii.gz", "b0.nrrd"])
@pytest.mark.parametrize("volumes", [0, [0], [0, 1, 2], [2, 1, 0]])
def test_a_baseline_needs_no_table(tmp_path, name, volumes):
    write_volume(Volume(SIGNAL[..., volumes].astype(np.int16), PLAIN), tmp_path / name)
    baseline = read_reversed(tmp_path / name).baseline
    assert_in_place(baseline.data, baseline.grid, SIGNAL[..., 0], PLAIN)


def test_a_table_without_a_baseline_is_refused(tmp_path):
    write_volume(Volume(SIGNAL[..., 1:3].astype(np.int16), PLAIN), tmp_path / "pa.nii")
    (tmp_path / "pa.bval").write_text("1000 1000")
    with pytest.raises(InputError, match=r"pa\.nii has no baseline"):
        read_reversed(tmp_path / "pa.nii")


def test_a_lone_baseline_in_the_study_is_offered_with_a_flag_that_reads_it(tmp_path):
    files = diffusion(tmp_path)
    anatomical(tmp_path, SeriesDescription="T1 MPRAGE")
    write_series(tmp_path, SIGNAL[..., 0] + 1, PLAIN, 7, SeriesDescription="b0 PA")
    [offer] = offers(read_dwi(tmp_path))
    assert "--reverse :7 " in offer and tmp_path.name not in offer
    for scan in (tmp_path, f"{tmp_path}:5", files[0]):
        baseline = read_reversed(in_study_of(":7", scan)).baseline
        assert_in_place(baseline.data, baseline.grid, SIGNAL[..., 0] + 1, PLAIN)
    proposal = codec.decode(codec.encode(jobs.find("files.propose_series")(silent, folder=tmp_path)))
    assert [one.number for one in (proposal.diffusion, proposal.reverse, proposal.anatomy)] == [5, 7, 2]
    with pytest.raises(InputError, match="no DICOM"):
        in_study_of(":7", tmp_path / "dwi.nii.gz")


@pytest.mark.parametrize(
    "fields",
    [
        {"PatientID": "another"},
        {"StudyInstanceUID": "2.25.2"},
        {"ImageType": ["DERIVED", "PRIMARY", "ADC"]},
        {"InPlanePhaseEncodingDirection": "ROW"},
        {"EchoTime": 30},
    ],
)
def test_what_cannot_be_the_reversed_series_is_not_offered(tmp_path, fields):
    shared = {"InPlanePhaseEncodingDirection": "COL", "EchoTime": 80}
    diffusion(tmp_path, **shared)
    write_series(tmp_path, SIGNAL[..., 0], PLAIN, 7, **shared | fields)
    assert not offers(read_dwi(f"{tmp_path}:5"))


def test_an_anatomy_of_other_slices_is_not_offered(tmp_path):
    diffusion(tmp_path)
    anatomical(tmp_path)
    assert not offers(read_dwi(tmp_path))
    assert propose_series(tmp_path).anatomy.number == 2


@pytest.mark.parametrize("is_reversed", [True, False])
def test_siemens_polarity_decides(data, tmp_path, is_reversed):
    def second_series(image, _):
        image.SeriesNumber, image.SeriesInstanceUID = 99, "2.25.99"
        if is_reversed:
            header = image[0x00291010].value
            value = header.index(b"PhaseEncodingDirectionPositive") + 100
            assert header[value : value + 1] == b"1"
            image[0x00291010].value = header[:value] + b"0" + header[value + 1 :]

    for name in "ab":
        shutil.copytree(data / "dicom/siemens-2axis", tmp_path / name, copy_function=shutil.copyfile)
    rewrite(sorted((tmp_path / "b").iterdir()), second_series)
    assert (propose_series(tmp_path).reverse is not None) == is_reversed
