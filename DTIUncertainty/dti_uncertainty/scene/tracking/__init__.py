"""The tracking module without Qt."""
