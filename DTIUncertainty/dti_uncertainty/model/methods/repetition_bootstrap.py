"""The repetition bootstrap: each realization draws from the scan's repeated measurements."""

from .record import Method

METHOD = Method(
    "repetition-bootstrap",
    "the repetition bootstrap",
    needs_signal=True,
    has_realizations=True,
    resamples_tensors=True,
)
