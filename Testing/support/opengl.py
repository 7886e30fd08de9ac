"""Whether this machine can render. Without OpenGL VTK crashes, so the probe is a process of its own."""

import functools
import subprocess
import sys

import pytest

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
"""


@functools.cache
def can_render():
    return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, timeout=120).returncode == 0


def require_opengl():
    if not can_render():
        pytest.skip("needs OpenGL: install Mesa's EGL or OSMesa")
