"""The page of the tracking module."""
