"""The border of a bundle, by a minimum cut and by simpler methods."""
