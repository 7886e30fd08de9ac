"""The grid of the export tests, and other readers than ours."""

import json

import numpy as np
import pydicom
import SimpleITK as sitk
from scipy.spatial import KDTree

from dti_uncertainty.model.geometry.grid import Grid, Volume
from support.plans import oblique_grid

LPS = np.array([-1, -1, 1])
GRID = oblique_grid((101, 91, 16), (1.1, 1.3, 4.0), centre=(15, 5, 10), sign=-1)
SEG, REPORT, BURNED = (
    f"dicom/{n}_research_use{e}" for n, e in [("segments", ".dcm"), ("report", ".dcm"), ("burned-in", "")]
)
LEGEND = "dicom/legend_research_use.dcm"


def manifest(folder):
    return json.loads((folder / "export.json").read_text())


def stem(folder, role):
    return next(entry["stem"] for entry in manifest(folder)["structures"] if entry["role"] == role)


def segment_points(path, number):
    """RAS centres of a segment's pixels, by the standard's own formula."""
    seg, points = pydicom.dcmread(path), []
    shared = seg.SharedFunctionalGroupsSequence[0]
    for flags, frame in zip(seg.pixel_array, seg.PerFrameFunctionalGroupsSequence, strict=True):
        if (frame.get("SegmentIdentificationSequence") or shared.SegmentIdentificationSequence)[
            0
        ].ReferencedSegmentNumber == number:
            along, down = np.reshape(shared.PlaneOrientationSequence[0].ImageOrientationPatient, (2, 3))
            steps = np.array([down, along]) * np.array(shared.PixelMeasuresSequence[0].PixelSpacing)[:, None]
            points.append(frame.PlanePositionSequence[0].ImagePositionPatient + np.argwhere(flags) @ steps)
    return np.vstack(points) * LPS


def itk_volume(image):
    affine = np.eye(4)
    affine[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    affine[:3, 3] = image.GetOrigin()
    return Volume(sitk.GetArrayFromImage(image).T, Grid(image.GetSize(), np.diag([*LPS, 1]) @ affine))


def itk_series(folder):
    return itk_volume(sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder))))


def flagged(volume):
    return volume.grid.to_ras(np.argwhere(volume.data))


def apart(a, b):
    return max(KDTree(a).query(b)[0].max(), KDTree(b).query(a)[0].max())


def edited(series, folder, change):
    folder.mkdir()
    for path in sorted(series.iterdir()):
        change(image := pydicom.dcmread(path))
        image.save_as(folder / path.name)
    return folder
