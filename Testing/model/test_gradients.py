from dataclasses import replace

import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.scans.gradients import REPAIRS, repair_matrix, repaired, table_text, with_table


def scan(seed=0):
    random = np.random.default_rng(seed)
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(rng=random).as_matrix() * (2, 2, 3 * (-1) ** seed)
    directions = np.r_[np.zeros((1, 3)), Rotation.random(12, rng=random).as_matrix()[:, 0]]
    signal = np.ones((3, 3, 3, 13), np.float32) * np.r_[100, [40] * 12].astype(np.float32)
    return api.DWI(signal, Grid((3, 3, 3), affine), np.r_[0, [1000.0] * 12], directions)


def codes(dwi):
    return [notice.code for notice in dwi.notices]


def test_the_24_repairs_differ_by_more_than_a_sign():
    assert len({(sign * repair_matrix(r) + 0).tobytes() for r in REPAIRS for sign in (1, -1)}) == 48


@pytest.mark.parametrize("seed", [0, 1])
def test_a_repair_equals_editing_the_bvec_file(tmp_path, seed):
    dwi, path = scan(seed), tmp_path / "dwi.nii"
    nibabel.save(nibabel.Nifti1Image(dwi.signal, dwi.grid.affine), path)
    np.savetxt(tmp_path / "dwi.bval", dwi.b_values)
    x, y, z = dwi.directions.T
    np.savetxt(tmp_path / "dwi.bvec", [x, y, z])
    np.savetxt(tmp_path / "edited", [-y, z, x])
    read = api.read_dwi(path)
    found = repaired(read, " -Y, +z x")
    assert np.allclose(found.directions, api.read_dwi(path, bvec=tmp_path / "edited").directions, atol=1e-5)
    assert codes(found) == ["gradient-table-repaired"]
    assert np.allclose(np.loadtxt(table_text(read).splitlines()), np.c_[x, y, z, dwi.b_values], atol=1e-5)


@pytest.mark.parametrize("text", ["", "x,y", "x,x,z", "--x,y,z", "x,y,z,b", "flip y"])
def test_a_malformed_repair_is_refused(text):
    with pytest.raises(InputError, match="x,-y,z"):
        repaired(scan(), text)


@given(
    st.integers(0, 99),
    st.sampled_from([" ", "\t", ",", ", ", ";", "decimal commas"]),
    st.sampled_from(["\n", "\r\n", "\r", " # note\n\n"]),
    st.sampled_from([[0, 1, 2, 3], [3, 0, 1, 2], [0, 1, 2]]),
    st.booleans(),
    st.sampled_from([".8f", ".8e"]),
)
def test_any_layout_gives_the_same_table(seed, gap, end, columns, as_rows, style):
    dwi = scan(seed)
    table = np.loadtxt(table_text(dwi).splitlines())[:, columns]
    rows = [[format(value, style) for value in row] for row in (table.T if as_rows else table)]
    text = end.join(";".join(r).replace(".", ",") if len(gap) > 2 else gap.join(r) for r in rows)
    other = replace(repaired(dwi, "z,x,y"), b_values=dwi.b_values * (1 if len(columns) == 3 else 2))
    found = with_table(other, "\ufeff" + text)
    assert np.allclose(found.directions, dwi.directions, atol=1e-6)
    assert np.allclose(found.b_values, dwi.b_values)
    assert codes(found) == ["gradient-table-entered"]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda rows: rows[:-1], "13 volumes.*12"),
        (lambda rows: [], "no numbers"),
        (lambda rows: ["x y z b", *rows], "Line 1"),
        (lambda rows: [*rows[:-1], "1 0"], "Line 13"),
        (lambda rows: [*rows[:-1], "nan 0 0 1000"], "not a number"),
        (lambda rows: [*rows[:-1], "1 0 0 -5"], "negative"),
        (lambda rows: [f"{row} 1" for row in rows], "13 rows of 5"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(edit, cause):
    with pytest.raises(InputError, match=cause):
        with_table(scan(), "\n".join(edit(table_text(scan()).splitlines())))


@given(st.text("0123456789.,;-e \n#naif", max_size=80))
def test_any_text_is_refused_cleanly(text):
    with pytest.raises(InputError):
        with_table(scan(), text)


def test_a_table_may_still_list_a_dropped_trace_image():
    dwi = scan()
    raw = np.r_[dwi.b_values, 1000], np.r_[dwi.directions, np.zeros((1, 3))]
    read = api.DWI.from_raw_table(dwi.signal[..., [*range(13), 1]], dwi.grid, *raw)
    assert np.allclose(with_table(read, table_text(dwi) + "0 0 0 1000").directions, dwi.directions)
