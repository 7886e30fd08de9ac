"""MRML nodes to the model and back. Nothing here knows of a module."""
