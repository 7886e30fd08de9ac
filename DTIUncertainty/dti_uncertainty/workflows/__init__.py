"""Whole jobs made of core steps, and the report."""
