"""The logic and the nodes of the distance explorer."""
