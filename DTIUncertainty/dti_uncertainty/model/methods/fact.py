"""Fiber assignment by continuous tracking: straight through each voxel."""

from .record import Method

METHOD = Method("fact", "FACT", steps_by_voxel=True)
