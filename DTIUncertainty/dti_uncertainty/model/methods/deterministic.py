"""Streamlines along the main eigenvector of the interpolated tensor."""

from .record import Method

METHOD = Method("deterministic", "deterministic tracking", uses_integrator=True)
