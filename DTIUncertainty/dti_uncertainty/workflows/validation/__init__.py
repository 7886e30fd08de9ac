"""The study that measures whether the lower bound holds, on random phantoms."""
