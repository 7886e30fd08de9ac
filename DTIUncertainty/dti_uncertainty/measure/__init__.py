"""Distances that a slider can drive: no compiled kernels, only what Slicer bundles."""
