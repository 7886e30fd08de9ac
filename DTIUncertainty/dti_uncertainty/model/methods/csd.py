"""Constrained spherical deconvolution: fibers follow the peaks of ODFs, through crossings."""

from .record import Method

METHOD = Method(
    "csd", "spherical deconvolution", needs_signal=True, has_realizations=True, follows_peaks=True
)
