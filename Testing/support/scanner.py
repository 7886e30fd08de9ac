"""Small DICOM series as a scanner writes them, one slice to a file, with a known place and gradients."""

import tempfile
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from pydicom import dcmread
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, MRImageStorage, generate_uid
from scipy.spatial.transform import Rotation

from dti_uncertainty.model.geometry.grid import Grid

LPS = np.array([-1, -1, 1])
DIRECTIONS = np.vstack([np.zeros(3), Rotation.random(7, 5).apply([1, 0, 0])])
SIGNAL = np.random.default_rng(0).integers(300, 400, (5, 6, 4, 8)) + np.array([600, *[0] * 7])
T1 = np.random.default_rng(1).integers(0, 900, (5, 6, 10))
PLAIN = Grid((5, 6, 4), np.diag([-2.0, -2, 2, 1]))


def write_series(folder, data, grid, number, directions=None, **fields):
    """``data`` is [i, j, k], or [i, j, k, n] with RAS ``directions`` at b = 1000. Returns the files."""
    folder.mkdir(parents=True, exist_ok=True)
    axes = (grid.affine[:3, :3] / grid.spacing).T * LPS
    data, files = data.reshape(*grid.shape, -1), []
    for volume, k in np.ndindex(data.shape[3], data.shape[2]):
        image = Dataset()
        image.file_meta = FileMetaDataset()
        image.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        image.update(
            {
                "SOPClassUID": MRImageStorage,
                "SOPInstanceUID": generate_uid(entropy_srcs=[f"{folder} {number} {volume} {k}"]),
                "SeriesInstanceUID": generate_uid(entropy_srcs=[f"{folder} {number}"]),
                "StudyInstanceUID": "2.25.1",
                "Modality": "MR",
                "Manufacturer": "Philips",
                "ImageType": ["ORIGINAL", "PRIMARY", "M"],
                "PatientName": "Phantom^Water",
                "PatientID": "P4711",
                "PatientBirthDate": "19700102",
                "PatientPosition": "HFS",
                "SeriesNumber": number,
                "SeriesDescription": f"series {number}",
                "InstanceNumber": len(files) + 1,
                "ImagePositionPatient": [f"{x:.5f}" for x in (grid.affine @ [0, 0, k, 1])[:3] * LPS],
                "ImageOrientationPatient": [f"{x:.8f}" for x in axes[:2].ravel()],
                "PixelSpacing": [f"{x:.5f}" for x in grid.spacing[1::-1]],
                "SliceThickness": f"{grid.spacing[2]:.5f}",
            }
            | fields
        )
        if directions is not None:
            image.DiffusionBValue = 1000.0 * directions[volume].any()
            image.DiffusionGradientOrientation = (directions[volume] * LPS).tolist()
        pixels = np.ascontiguousarray(data[:, :, k, volume].T, np.uint16)
        image.set_pixel_data(pixels, "MONOCHROME2", 16, generate_instance_uid=False)
        files.append(folder / f"IM{number}_{len(files):04}")
        image.save_as(files[-1], enforce_file_format=True)
    return files


def diffusion(folder, number=5, grid=PLAIN, **fields):
    return write_series(folder, SIGNAL, Grid(SIGNAL.shape[:3], grid.affine), number, DIRECTIONS, **fields)


def anatomical(folder, number=2, grid=PLAIN, **fields):
    return write_series(folder, T1, Grid(T1.shape, grid.affine), number, **fields)


def assert_in_place(data, grid, expected, expected_grid):
    index = expected_grid.to_index(grid.centres().reshape(-1, 3))
    np.testing.assert_allclose(index, index.round(), atol=1e-3)
    np.testing.assert_array_equal(data.ravel(), expected[tuple(index.round().astype(int).T)].ravel())


def rewrite(files, change):
    """Edit each file in place by ``change(image, its place in the list)``. Returns the files."""
    for number, path in enumerate(files):
        change(image := dcmread(path), number)
        image.save_as(path)
    return files


def lossless_jpeg(image, _=None):
    """Compress the image as JPEG Lossless, by ITK."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "slice.dcm")
        sitk.WriteImage(sitk.GetImageFromArray(image.pixel_array), path, True, compressor="JPEG")
        packed = dcmread(path)
    assert packed.file_meta.TransferSyntaxUID == "1.2.840.10008.1.2.4.70"
    image.file_meta.TransferSyntaxUID, image["PixelData"] = (
        packed.file_meta.TransferSyntaxUID,
        packed["PixelData"],
    )
