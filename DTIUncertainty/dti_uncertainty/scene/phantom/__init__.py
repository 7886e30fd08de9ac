"""The phantom module's logic."""
