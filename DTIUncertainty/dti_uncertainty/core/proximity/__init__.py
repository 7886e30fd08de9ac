"""Exact distances from the tumor to the nearest of many fibers, quick enough for every realization."""
