"""The page of the planning module."""
