"""The wild bootstrap: each realization gives the tensor fit's residuals random signs."""

from .record import Method

METHOD = Method(
    "wild-bootstrap",
    "the wild bootstrap",
    needs_signal=True,
    needs_residuals=True,
    has_realizations=True,
    resamples_tensors=True,
    gives_bound=True,
)
