"""The probabilistic index of connectivity: each step scatters about the tensor's main axis."""

from .record import Method

METHOD = Method("pico", "PICo", has_realizations=True)
