"""Tumor-to-tract distances with their uncertainty. The public API is ``dti_uncertainty.api``."""

__version__ = "0.1.0"
