"""Geometry in .vtp and .vtk files, with Slicer's SPACE tag."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringArray, vtkStringOutputWindow
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkPolyDataWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLPolyDataWriter

from ..model.errors import InputError
from .vtk_layout import check_layout


def read_polydata(path: Path) -> tuple[vtkPolyData, str | None]:
    """The geometry as stored, and its declared space: 'RAS', 'LPS' or None."""
    xml = path.suffix.lower() == ".vtp"
    check_layout(path.read_bytes(), xml)
    reader = vtkXMLPolyDataReader() if xml else vtkPolyDataReader()
    reader.SetFileName(str(path))
    if not xml:
        reader.ReadAllScalarsOn()
    with _complaints() as complaints:
        reader.Update()
    if complaints.GetOutput() or reader.GetErrorCode():
        raise InputError("The file is truncated, damaged or not VTK polydata. Save it again.")
    polydata = reader.GetOutput()
    tag = polydata.GetFieldData().GetAbstractArray("SPACE")
    declared = "" if xml else str(reader.GetHeader())
    if isinstance(tag, vtkStringArray) and tag.GetNumberOfValues():
        declared += f" SPACE={tag.GetValue(0)}"
    spaces = set(re.findall(r"SPACE=(RAS|LPS)", declared.upper()))
    if len(spaces) > 1:
        raise InputError("The file is tagged as both RAS and LPS. Save it again.")
    return polydata, spaces.pop() if spaces else None


def write_polydata(polydata: vtkPolyData, path: Path) -> None:
    """Write RAS geometry, tagged so. Python does the writing, since VTK can miss a full disk."""
    if path.suffix.lower() == ".vtp":
        tag = vtkStringArray()
        tag.SetName("SPACE")
        tag.InsertNextValue("RAS")
        polydata.GetFieldData().AddArray(tag)
        writer = vtkXMLPolyDataWriter()
        writer.SetCompressorTypeToNone()  # coordinates hardly compress, and trying takes most of the time
        writer.EncodeAppendedDataOff()
        for cells in (polydata.GetLines(), polydata.GetPolys()):
            if cells.GetNumberOfCells():
                cells.ConvertTo32BitStorage()
        output = writer.GetOutputString
    else:
        writer = vtkPolyDataWriter()
        writer.SetHeader("DTI Uncertainty output. SPACE=RAS")
        writer.SetFileTypeToBinary()
        writer.SetFileVersion(42)  # The newest that other tractography tools read.
        output = writer.GetOutputStdString
    writer.SetInputData(polydata)
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise OSError(f"VTK could not encode {path.name}")
    content = output()
    path.write_bytes(content.encode() if isinstance(content, str) else content)


@contextmanager
def _complaints() -> Iterator[vtkStringOutputWindow]:
    """Collect VTK's messages: its readers tell of a truncated file in no other way."""
    previous, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield window
    finally:
        vtkLogger.SetStderrVerbosity(verbosity)
        vtkOutputWindow.SetInstance(previous)
