"""Speed and memory beside a peer, in one run. From Testing/: ``python -m benchmarks.NAME``."""
