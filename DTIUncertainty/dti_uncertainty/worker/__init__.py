"""Runs workflows in another process, since Slicer's own must neither import numba nor wait."""
