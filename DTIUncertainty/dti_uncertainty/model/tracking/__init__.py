"""The settings of fitting and tracking, and advice on where to draw a tract's regions."""
