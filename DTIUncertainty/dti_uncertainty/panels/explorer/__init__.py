"""The panel of the distance explorer."""
