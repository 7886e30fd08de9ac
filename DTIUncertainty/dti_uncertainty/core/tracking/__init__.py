"""The one tracker, its sources of directions, and what accumulates over realizations."""
