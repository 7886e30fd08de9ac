"""``plan`` on the reference case beside ``tckgen -algorithm tensor_prob``, both on two threads."""

import json
import sys
import tempfile
from pathlib import Path

from support import reference

from .timing import DATA, run

TRACT = "right corticospinal"


def main(folder):
    seed, include = reference.REGIONS[TRACT]

    def plan(realizations):
        inputs = [DATA / reference.SCAN, "--tumor", f"{DATA}/{reference.TUMOR}", "--seed", seed]
        options = [
            "--include",
            include,
            "--threads",
            2,
            "--realizations",
            realizations,
            "--out",
            folder / "plan",
        ]
        return run(
            [sys.executable, "-m", "dti_uncertainty", "plan", *inputs, *options], NUMBA_CACHE_DIR=str(folder)
        )

    def peer(seeds):
        return run(reference.tckgen_command(DATA, TRACT, "tensor_prob", seeds, folder / "peer.tck", 2))[0]

    first = plan(200)[0]
    (time, memory), (long_time, long_memory) = min(plan(200) for _ in range(3)), plan(2000)
    seeds = json.loads((folder / "plan/result.json").read_text())["tracts"][0]["seeds"]
    peer_start, peer_time = peer(1), peer(seeds * 200)
    ours, theirs = (long_time - time) / (1800 * seeds), (peer_time - peer_start) / (200 * seeds)
    print(f"per fiber: {ours * 1e6:.1f} µs, tckgen {theirs * 1e6:.0f} µs, {theirs / ours:.1f} times")
    print(f"whole command: {time:.1f} s, tckgen {peer_time:.1f} s, a share of {time / peer_time:.2f}")
    print(f"peak memory: {memory:.0f} MB; at ten times the realizations {long_memory:.0f} MB")
    print(f"first-run compilation: {first - time:.0f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
