"""MRML nodes to the model and back. No Qt."""
