"""Qt widgets. No computation."""
