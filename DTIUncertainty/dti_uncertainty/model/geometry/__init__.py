"""Grids, surfaces, fibers and regions, all in RAS millimetres."""
