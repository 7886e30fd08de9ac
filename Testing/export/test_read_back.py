"""Exports, read back by other readers than ours."""

import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4
from vtkmodules.vtkIOGeometry import vtkSTLReader

from dti_uncertainty.measure.isosurface import iso_surface
from dti_uncertainty.measure.voxelize import covering_voxels
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask
from dti_uncertainty.model.geometry.surface import Surface
from support.exports import (
    BURNED,
    GRID,
    LEGEND,
    LPS,
    REPORT,
    SEG,
    apart,
    flagged,
    itk_series,
    itk_volume,
    manifest,
    segment_points,
    stem,
)
from support.plans import TUMOR


def test_the_tumor_comes_back_voxel_for_voxel(plan, out):
    drawn = flagged(plan.tumor.occupancy)
    assert apart(segment_points(out / SEG, 1), drawn) < 0.001
    image = nibabel.load(out / "nifti" / f"{stem(out, 'tumor')}.nii.gz")
    assert apart(nibabel.affines.apply_affine(image.affine, np.argwhere(image.get_fdata())), drawn) < 0.001
    layers = sitk.ReadImage(out / "structures_research_use.seg.nrrd")
    first = sitk.VectorIndexSelectionCast(layers, 0) == 1
    assert apart(flagged(itk_volume(first)), drawn) < 0.001


def test_a_margin_does_not_shrink_on_thick_slices(plan, out):
    surface = plan.tracts[0].widened["margin"].surface
    labels = [segment.SegmentLabel for segment in pydicom.dcmread(out / SEG).SegmentSequence]
    number = 1 + next(n for n, label in enumerate(labels) if "margin 5% +1.5 mm" in label)
    flags = np.zeros(GRID.shape, bool)
    flags[*np.rint(GRID.to_index(segment_points(out / SEG, number))).astype(int).T] = True
    points = surface.vertices[surface.triangles].mean(axis=1)
    assert Mask(Volume(flags, GRID)).contains(points[GRID.contains(points)]).all()


@pytest.mark.parametrize("seed", range(4))
def test_covering_voxels_are_those_that_dense_samples_reach(seed):
    rng = np.random.default_rng(seed)
    corners, affine = rng.normal(0, 5, (4, 3)), np.eye(4)
    affine[:3, :3] = Rotation.random(random_state=seed).as_matrix() * rng.uniform(1, 5, 3)
    triangles = np.array([(0, 1, 2), (0, 3, 1), (0, 2, 3), (1, 3, 2)])
    found = covering_voxels(Surface(corners, triangles), Grid((1, 1, 1), affine))
    samples = found.grid.to_index(rng.dirichlet([0.4] * 4, 100_000) @ corners)
    assert found.data[*np.rint(samples).astype(int).T].all()
    assert KDTree(samples).query(np.argwhere(found.data), p=np.inf)[0].max() < 0.56


def test_the_burned_in_series_is_the_anatomy_with_structures(plan, anatomy, out):
    copy, told = itk_series(out / BURNED), manifest(out)["burned_in"]
    there = np.moveaxis(GRID.to_index(copy.grid.centres()), -1, 0)
    assert np.abs(there - np.rint(there)).max() * GRID.spacing.max() < 0.001
    there = tuple(np.rint(there).astype(int))
    values = copy.data * told["slope"] + told["intercept"]
    assert np.abs(values - anatomy.data[there])[75:, 25:65].max() <= told["slope"]
    assert (
        len({line["value"] for line in told["outlines"]}) == len(told["outlines"]) == 2
    )  # the tumor, and the tract as one
    tumor, marked = TUMOR.contains(GRID.centres())[there], copy.data == told["outlines"][0]["value"]
    assert marked[
        tumor & ~ndimage.binary_erosion(tumor, ndimage.generate_binary_structure(2, 1)[..., None])
    ].all()
    assert not (marked & ~tumor).any()
    assert told["outlines"][0]["value"] > copy.data[~marked].max()
    assert told["legend_slice"] is None  # this image has no air to write in


def test_surfaces_and_fibers_keep_their_place(plan, out):
    from trx.trx_file_memmap import load

    reader, tract = vtkSTLReader(), plan.tracts[0]
    reader.SetFileName(str(out / "stl" / f"{stem(out, 'margin')}.stl"))
    reader.Update()
    points = vtk_to_numpy(reader.GetOutput().GetPoints().GetData()) * LPS
    assert apart(points, iso_surface(tract.reproducibility_map, 0.05).vertices) < 0.001
    paths = {path.suffix: str(path) for path in out.glob("fibers/*_fibers_research_use.*")}
    assert set(paths) == {".vtp", ".vtk", ".tck", ".trk", ".trx"}
    for stored in (
        nibabel.streamlines.load(paths[".tck"]),
        nibabel.streamlines.load(paths[".trk"]),
        load(paths[".trx"]),
    ):
        assert np.abs(stored.streamlines.get_data() - tract.fibers.points).max() < 0.001


def test_slicer_puts_the_tumor_on_the_right(plan, out, mrml_scene):
    import slicer

    model = mrml_scene.AddNewNodeByClass("vtkMRMLModelNode")
    storage = mrml_scene.AddNewNodeByClass("vtkMRMLModelStorageNode")
    storage.SetFileName(str(out / "stl" / f"{stem(out, 'tumor')}.stl"))
    storage.SetCoordinateSystem(storage.CoordinateSystemRAS)  # the file's own word must win
    assert storage.ReadData(model)
    assert apart(vtk_to_numpy(model.GetPolyData().GetPoints().GetData()), plan.tumor.surface.vertices) < 0.001
    node = mrml_scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    storage = mrml_scene.AddNewNodeByClass("vtkMRMLSegmentationStorageNode")
    storage.SetFileName(str(out / "structures_research_use.seg.nrrd"))
    assert storage.ReadData(node)
    segments, listed = node.GetSegmentation(), [entry["name"] for entry in manifest(out)["structures"]]
    assert [segments.GetNthSegment(n).GetName() for n in range(segments.GetNumberOfSegments())] == listed
    labels, matrix = slicer.vtkOrientedImageData(), vtkMatrix4x4()
    node.GetBinaryLabelmapRepresentation("Segment_1", labels)
    labels.GetImageToWorldMatrix(matrix)
    flags = vtk_to_numpy(labels.GetPointData().GetScalars()).reshape(labels.GetDimensions(), order="F")
    points = [matrix.MultiplyPoint((*index, 1))[:3] for index in np.argwhere(flags) + labels.GetExtent()[::2]]
    assert apart(np.array(points), flagged(plan.tumor.occupancy)) < 0.001


def test_dicom_keeps_the_patient_and_is_valid(series, out, dciodvfy):
    source, slices = pydicom.dcmread(series / "0001.dcm"), sorted((out / BURNED).iterdir())
    made = [pydicom.dcmread(path) for path in (out / SEG, out / REPORT, *slices)]
    for one in made:
        assert (one.PatientName, one.StudyInstanceUID) == ("Müller^Jörg", source.StudyInstanceUID)
        assert one.Modality == "DOC" or one.FrameOfReferenceUID == source.FrameOfReferenceUID
        assert "research use" in one.SeriesDescription
    assert len({one.SOPInstanceUID for one in (source, *made)}) == len(made) + 1
    assert len({one.SeriesInstanceUID for one in (source, *made)}) == 4
    assert made[1].EncapsulatedDocument.startswith(b"%PDF")
    fibers = next(out.glob("dicom/fibers_*/*.dcm"))
    for path in (series / "0001.dcm", out / SEG, out / REPORT, out / LEGEND, fibers, slices[12]):
        assert dciodvfy(path) == []
