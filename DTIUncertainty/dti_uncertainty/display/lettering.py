"""Text in pictures, drawn by VTK's own fonts. It needs no OpenGL."""

import functools

import numpy as np
from scipy.ndimage import grey_dilation
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkRenderingCore import vtkTextProperty
from vtkmodules.vtkRenderingFreeType import vtkFreeTypeTools

INK = (0.11, 0.145, 0.19)


def write(picture: np.ndarray, text: str, row: float, column: float, size_px: int) -> None:
    """Centre text with a white halo on a float RGB picture, moved as far as it takes to fit."""
    ink = _coverage(text, size_px)[: picture.shape[0], : picture.shape[1]]
    room = np.subtract(picture.shape[:2], ink.shape)
    top, left = np.clip(np.rint([row, column] - np.array(ink.shape) / 2), 0, room).astype(int)
    patch = picture[top : top + ink.shape[0], left : left + ink.shape[1]]
    patch += 0.9 * grey_dilation(ink, 5 if size_px > 14 else 3)[..., None] * (1 - patch)
    patch += ink[..., None] * (INK - patch)


@functools.lru_cache(maxsize=64)
def _coverage(text: str, size_px: int) -> np.ndarray:
    """Return how much ink the text puts on each [row, column], from 0 to 1, with a free border."""
    style, image = vtkTextProperty(), vtkImageData()
    style.SetFontSize(size_px)
    style.BoldOn()
    vtkFreeTypeTools.GetInstance().RenderString(style, text, 72, image, [0, 0])
    width, height, _ = image.GetDimensions()
    alpha = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(height, width, 4)[::-1, :, 3]
    rows, columns = np.nonzero(alpha)
    return np.pad(alpha[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] / 255, 2)
