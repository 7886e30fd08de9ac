"""The logic of the planning module: its inputs, its results, and whether they still belong together."""
