"""The numba algorithms. Never imported in Slicer's own process."""
