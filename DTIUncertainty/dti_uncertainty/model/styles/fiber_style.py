"""How tracked fibers are drawn, and the values that they carry for it."""

from dataclasses import dataclass

from ..declared import Declared, setting

TENSOR_ARRAY = "tensor"
"""Point data of six components in RAS and mm²/s: xx, xy, xz, yy, yz, zz."""

MEASURE_TOPS = {"fa": 1.0, "md": 0.002, "ad": 0.002, "rd": 0.002, "cl": 1.0, "cp": 1.0, "cs": 1.0}
"""The measures that fibers carry as point data, and where their colour scales end. They start at 0."""

SHAPES = ("lines", "tubes", "anisotropy tubes", "hyperstreamlines")


@dataclass(frozen=True, kw_only=True)
class FiberStyle(Declared):
    """The shape and colour in which fibers are drawn. No measurement depends on them."""

    # fmt: off
    shape: str = setting(
        "lines", "style", "Draw as", "--shape",
        "Anisotropy tubes are thick where FA is high. Hyperstreamlines show the diffusion across the fiber.",
        choices=SHAPES)
    radius: float = setting(
        0.4, "style", "Radius", "--tube-radius",
        "Of a plain tube; of an anisotropy tube at FA 0.5; of a hyperstreamline at 0.0005 mm²/s.",
        unit="mm", low=0.05, high=5)
    colour: str = setting(
        "direction", "style", "Colour by", "--colour",
        "Direction (red left-right, green front-back, blue up-down), FA, mean, axial or radial diffusivity, "
        "or the linear, planar or spherical measure.", choices=("direction", *MEASURE_TOPS))
    # fmt: on
