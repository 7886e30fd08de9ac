"""Tensor deflection: each tensor bends the incoming direction."""

from .record import Method

METHOD = Method("tend", "tensor deflection", deflects=True)
