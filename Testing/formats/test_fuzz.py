"""Seeded mutations of good files: a reader returns or raises InputError. FUZZ_ROUNDS=5000 runs it long."""

import json
import os
import random
import re

import numpy as np
import pytest
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

from dti_uncertainty.formats.fibers import read_fibers, write_fibers
from dti_uncertainty.formats.protocol import read_protocol
from dti_uncertainty.formats.regions import read_region, read_union
from dti_uncertainty.formats.scan import read_dwi
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.formats.vtk_files import read_polydata
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.styles.intervals import Interval, IntervalStyle
from dti_uncertainty.scene.confidence.style_file import read_style
from support.scanner import DIRECTIONS, write_series

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
GRID = Grid((3, 3, 3), np.diag([-2.0, -2, 2, 1]))
SIGNAL = np.full((3, 3, 3, 8), 400, np.int16) + np.array([600, *[0] * 7], np.int16)
WORDS = [
    *b'0 -1 1 2 7 1e308 -1e308 1e-320 1e9 99999999 nan inf NaN Infinity null true none [] {} "" "x"'.split(),
    *(b"", b"9" * 30, b"9" * 400, b"9" * 5000, b"[[1]]", b"\0", b"\n", b"\xff", b"(", b",", b":"),
    *(b"|", b'"\\ud800"', b'"\\u0000.nii"', b"x" * 300 + b".nii", "²".encode(), b"1,5"),
]  # fmt: skip
TOKEN = re.compile(rb'-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|"[^"\n]*"|[A-Za-z_]+|\[[^][]*\]')
NRRD = (
    "NRRD0005\ntype: short\ndimension: 4\nspace: left-posterior-superior\nsizes: 3 3 3 8\n"
    "space directions: (2,0,0) (0,2,0) (0,0,2) none\nkinds: domain domain domain list\nendian: little\n"
    'encoding: raw\nspace origin: (0,0,0)\nspace units: "mm" "mm" "mm"\nbyte skip: 0\nline skip: 0\n'
    "measurement frame: (1,0,0) (0,1,0) (0,0,1)\n"
)
MIF = (
    "mrtrix image\ndim: 3,3,3,8\nvox: 2,2,2,nan\nlayout: -0,+1,+2,+3\ndatatype: Int16LE\nscaling: 0,1\n"
    "transform: 1,0,0,0\ntransform: 0,1,0,0\ntransform: 0,0,1,0\nfile: . 1000\n"
)
GRADIENTS = "".join(
    f"DWMRI_gradient_{n:04}:={x:.4f} {y:.4f} {z:.4f}\n" for n, (x, y, z) in enumerate(DIRECTIONS)
)
SEGMENTS = "".join(
    f"Segment{n}_ID:=S{n}\nSegment{n}_Name:=N{n}\nSegment{n}_Layer:={n}\nSegment{n}_LabelValue:=400\n"
    for n in (1, 2)
)
CORNERS = [{"position": p, "positionStatus": "defined"} for p in ([0, 0, 0], [9, 0, 0], [9, 9, 0], [0, 9, 1])]
MARKUP = {"coordinateSystem": "LPS", "coordinateUnits": "mm", "controlPoints": CORNERS}
BOX = {"center": [1, 2, 3], "size": [4, 5, 6], "orientation": [1, 0, 0, 0, 1, 0, 0, 0, 1]}
PROTOCOL = {
    "format": 3,
    "settings": {"realizations": 50, "min_fa": 0.15},
    "tracts": [{"name": "a", "seed": "1,2,3,4", "include": [{"any_of": ["5,6,7,8", "labels.nii:3"]}]}],
}
READERS = {
    "dwi.bval": lambda path: read_dwi(path.with_suffix(".nii")),
    "dwi.bvec": lambda path: read_dwi(path.with_suffix(".nii")),
    "dwi.json": lambda path: read_dwi(path.with_suffix(".nii")),
    "dwi.nii": read_dwi,
    "dwi.nrrd": read_dwi,
    "dwi.nhdr": read_dwi,
    "case.seg.nrrd": lambda path: read_region(f"{path}:N2"),
    "dwi.mif": read_dwi,
    "dwi.b": lambda path: read_dwi(path.with_suffix(".nii"), bvec=path),
    "points.fcsv": read_region,
    "ROI.mrk.json": read_region,
    "Fiducial.mrk.json": read_region,
    "ClosedCurve.mrk.json": read_region,
    "protocol.json": read_protocol,
    "style.json": read_style,
    "region.txt": lambda path: read_union(path.read_text("utf-8", "surrogateescape")),
    **{f"fibers.{suffix}": read_fibers for suffix in ("vtk", "vtp", "tck", "trk", "trx")},
    "text.vtk": read_fibers,
    "packed.vtp": read_fibers,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    write_volume(Volume(SIGNAL, GRID), folder / "dwi.nii")
    write_volume(Volume(np.full(GRID.shape, 3, np.uint8), GRID), folder / "labels.nii")
    np.savetxt(folder / "dwi.bval", [[0, *[1000] * 7]], "%d")
    np.savetxt(folder / "dwi.bvec", DIRECTIONS.T, "%.4f")
    table, voxels = f"DWMRI_b-value:=1000\nDWMRI_NEX_0000:=1\n{GRADIENTS}", SIGNAL.tobytes("F")
    (folder / "dwi.raw").write_bytes(voxels)
    (folder / "dwi.nrrd").write_bytes(f"{NRRD}{table}\n".encode() + voxels)
    (folder / "case.seg.nrrd").write_bytes(f"{NRRD}{SEGMENTS}\n".encode() + voxels)
    rows = [f"{x:.4f},{y:.4f},{z:.4f},{1000 * bool(n)}\n" for n, (x, y, z) in enumerate(DIRECTIONS)]
    scheme = "".join(f"dw_scheme: {row}" for row in rows)
    (folder / "dwi.mif").write_bytes(f"{MIF}{scheme}END\n".encode().ljust(1000) + voxels)
    texts = {
        "dwi.b": "".join(rows).replace(",", " "),
        "points.fcsv": "# CoordinateSystem = LPS\n1,2,3,4,0,0,0,1,1,1,0,F-1,,,2,0\n2,5,3,4\n",
        "dwi.nhdr": f"{NRRD}data file: dwi.raw\n{table}",
        "dwi.json": json.dumps({"PatientID": "7", "PatientName": "A^B"}),
        "protocol.json": json.dumps(PROTOCOL),
        "style.json": IntervalStyle((Interval(),)).to_json(),
        "region.txt": f"1,2,3,4|{folder}/labels.nii:3|{folder}/case.seg.nrrd:N1",
        "text.vtk": "# vtk DataFile Version 4.2\nSPACE=RAS\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n"
        "0 0 0 1 1 1 2 2 2\nLINES 1 4\n3 0 1 2\nPOINT_DATA 3\nFIELD FieldData 1\nfa 1 3 float\n1 2 3\n",
    }
    for kind in "ROI", "Fiducial", "ClosedCurve":
        texts[f"{kind}.mrk.json"] = json.dumps({"markups": [{"type": kind} | MARKUP | BOX]})
    for name, text in texts.items():
        (folder / name).write_text(text)
    bundle = Bundle(np.arange(18), [0, 2, 6], {"fa": np.ones(6, np.float32)})
    for name in filter(lambda name: name.startswith("fibers"), READERS):
        write_fibers(bundle, folder / name)
    writer = vtkXMLPolyDataWriter()  # compressed and in base64, as other tools write it
    writer.SetInputData(read_polydata(folder / "fibers.vtp")[0])
    writer.SetFileName(str(folder / "packed.vtp"))
    writer.Write()
    return folder


def mutated(content, chance):
    for _ in range(chance.choice([1, 1, 2, 3])):
        at, kind = chance.randint(0, len(content)), chance.random()
        if kind < 0.6 and (tokens := list(TOKEN.finditer(content))):
            token = chance.choice(tokens)
            content = content[: token.start()] + chance.choice(WORDS) + content[token.end() :]
        elif kind < 0.8:
            content = content[:at] + chance.randbytes(size := chance.choice([1, 2, 4])) + content[at + size :]
        elif kind < 0.95:
            lines = content.split(b"\n")
            line = chance.randrange(len(lines))
            content = b"\n".join(lines[:line] + [lines[line]] * chance.choice([0, 2]) + lines[line + 1 :])
        else:
            content = content[:at]
    return content


def outcome(read, path):
    try:
        return read(path)
    except InputError as error:
        return error


@pytest.mark.parametrize("name", READERS)
def test_mutated_files_are_read_or_refused(folder, name):
    path, chance, read = folder / name, random.Random(name), READERS[name]
    good = path.read_bytes()
    read(path)
    try:
        for _ in range(ROUNDS):
            path.write_bytes(mutated(good, chance))
            outcome(read, path)
    finally:
        path.write_bytes(good)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("fibers.vtk", b"POINTS 6", b"POINTS 99999999"),
        ("text.vtk", b"fa 1 3", b"fa x 3"),
        ("text.vtk", b"2 2 2", b"2 2 1e30"),
        ("packed.vtp", b"_AQAAAACAAAA", b"_AQAAAAAAAAA"),
        ("packed.vtp", b"_AQAA", b"AQAA"),
        ("region.txt", b"1,2,3,4", b"1,2,3,1e308"),
    ],
)
def test_what_would_crash_a_later_step_is_refused(folder, tmp_path, name, good, bad):
    (tmp_path / name).write_bytes((folder / name).read_bytes().replace(good, bad))
    with pytest.raises(InputError, match=r"damaged|from the origin"):
        READERS[name](tmp_path / name)


def test_a_dicom_folder_with_stray_empty_or_cut_files_is_read_whole_or_refused(tmp_path):
    files, chance = write_series(tmp_path, SIGNAL, GRID, 1, DIRECTIONS), random.Random(0)
    whole = read_dwi(tmp_path)
    for number in range(ROUNDS // 6):
        good = (path := chance.choice(files)).read_bytes()
        cut = good[: chance.choice([0, len(good) - 2, chance.randrange(len(good))])]
        (tmp_path / "stray").write_bytes(chance.choice([b"", b"notes", good[:200], good[:132] + cut[::-1]]))
        path.write_bytes([good, cut, mutated(good, chance)][number % 3])
        scan = outcome(read_dwi, tmp_path)
        if number % 3 == 0 or (number % 3 == 1 and not isinstance(scan, InputError)):
            np.testing.assert_array_equal(scan.signal, whole.signal)
        path.write_bytes(good)
