"""The maps of a fitted scan that are looked at, and their titles."""

from ..methods import METHODS

GREY_MAPS = {
    "fa": "Fractional anisotropy",
    "ra": "Relative anisotropy",
    "principal": "Principal anisotropy",
    "planar": "Planar anisotropy",
    "cl": "Westin's linear measure",
    "cp": "Westin's planar measure",
    "cs": "Westin's spherical measure",
    "isotropic": "Isotropic image",
    "baseline": "Baseline",
    "md": "Mean diffusivity",
    "ad": "Axial diffusivity",
    "rd": "Radial diffusivity",
}

ANISOTROPIES = ("fa", "ra", "principal", "planar", "cl", "cp")
"""Each also weights a direction colouring, whose name starts with ``COLOURED``."""

COLOURED = "colour_"
SHAPE = "shape"

MAP_TITLES = {
    **{COLOURED + name: f"{GREY_MAPS[name]}, by direction" for name in ANISOTROPIES},
    SHAPE: "Tensor shape",
    **GREY_MAPS,
}

RESAMPLING = tuple(name for name, method in METHODS.items() if method.resamples_tensors)
"""The methods that give maps of uncertainty, and cones."""
