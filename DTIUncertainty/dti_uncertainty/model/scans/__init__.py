"""Scans, measured or generated: their signal, gradient tables, anatomy and quality."""
