"""The command line."""

import os

# Before numpy loads: its library's own threads would spin beside ours, which costs a plan half as much again.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
