"""Tensorlines: the main eigenvector where tensors are linear, and deflection elsewhere."""

from .record import Method

METHOD = Method("tensorlines", "tensorline tracking", deflects=True, blends_eigenvector=True)
