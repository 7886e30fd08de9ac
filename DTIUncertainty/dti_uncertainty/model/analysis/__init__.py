"""The settings and results of analysing a bundle: its boundary, profile and sensitivity."""
