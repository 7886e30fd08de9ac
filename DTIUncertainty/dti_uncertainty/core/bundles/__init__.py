"""Tools for whole bundles: order, sampling, strays, the centerline and profiles along it."""
