"""Geometry in .vtp and .vtk files, with Slicer's SPACE tag."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringArray, vtkStringOutputWindow
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkIOLegacy import vtkPolyDataReader, vtkPolyDataWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLPolyDataWriter

from ..model.errors import InputError
from ..model.limits import MAX_FIBER_POINTS
from .files import parsing

_XML_COUNT = re.compile(rb'NumberOf(?:Points|Lines|Verts|Polys|Strips|Tuples)="\s*(\d{1,30})')
_LEGACY_COUNT = re.compile(rb"\n(?:POINTS|LINES|POLYGONS|VERTICES|POINT_DATA) +(\d{1,30})(?: +(\d{1,30}))?")
_LEGACY_CELLS = re.compile(rb"\b(?:LINES|POLYGONS|TRIANGLE_STRIPS)\s+(\d+)\s+(\d+)[^\n]*\n(?!\s*OFFSETS)")


def read_polydata(path: Path) -> tuple[vtkPolyData, str | None]:
    """The geometry as stored, and its declared space: 'RAS', 'LPS' or None."""
    xml = path.suffix.lower() == ".vtp"
    _check_content(path.read_bytes(), xml)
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
        writer.SetCompressionLevel(1)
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


def _check_content(content: bytes, xml: bool) -> None:
    matches = (_XML_COUNT if xml else _LEGACY_COUNT).finditer(content)
    claimed = max((int(count) for match in matches for count in match.groups() if count), default=0)
    if claimed > MAX_FIBER_POINTS:
        raise InputError(
            f"The header claims {claimed:,} points, above the limit of {MAX_FIBER_POINTS:,}. Save fewer."
        )
    for header in () if xml else _LEGACY_CELLS.finditer(content):
        _check_legacy_cells(content, header)


def _check_legacy_cells(content: bytes, header: re.Match[bytes]) -> None:
    """Each cell is stored as its length and its points. VTK trusts the lengths, and crashes on wrong ones."""
    with parsing("VTK polydata"):
        count, size = int(header[1]), int(header[2])
        if re.search(rb"\n\s*BINARY\s", content[:1024], re.IGNORECASE):
            cells = np.frombuffer(content, ">u4", size, header.end())
        else:
            cells = np.array(
                [int(word) for word in content[header.end() :].split(None, size)[:size]], np.uint32
            )
        position = 0
        for _ in range(count):
            position += 1 + int(cells[position])
    if position != size:
        raise InputError(
            "The lines' or polygons' lengths do not add up, so the file is damaged. Save it again."
        )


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
