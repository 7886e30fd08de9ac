"""Input files: how users name them, whose they are, and whether they have changed."""
