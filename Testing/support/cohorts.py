"""Tiny subjects with two upright tracts whose FA rises upwards, and a Dask cluster on loopback."""

import csv
import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np

from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.scans.dwi import DWI

from .rings import table

AXIAL, MASK = 1.7e-3, "0,0,0,100"
TRACTS = [
    {"name": "Left CST", "seed": "-8,0,-8,2", "include": "-8,0,8,4"},
    {"name": "CST_R", "seed": "8,0,-8,2", "include": "8,0,8,4"},
]


def radial(height, right):
    return 0.4e-3 - 0.008e-3 * height + 0.1e-3 * right


def write_subject(path, seed):
    grid = Grid.covering([-16, -8, -16], [16, 8, 16], 2.0)
    x, y, z = np.moveaxis(grid.centres(), -1, 0)[..., None]
    b_values, directions = table(30)
    across = radial(z, x > 0)
    tract = across + (AXIAL - across) * directions[:, 2] ** 2
    signal = 1000 * np.exp(-b_values * np.where(np.hypot(abs(x) - 8, y) < 5, tract, 0.8e-3))
    signal += np.random.default_rng(seed).normal(0, 5, signal.shape)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_dwi(DWI.from_raw_table(signal.astype(np.float32), grid, b_values, directions, path.name), path)


def write_study(folder, count):
    """Returns the table and the protocol."""
    lines = ["subject,group,dwi,mask"]
    for n in range(count):
        write_subject(folder / f"s{n}.nii.gz", n)
        lines.append(f's{n},{("control", "patient")[n % 2]},s{n}.nii.gz,"{MASK}"')
    (folder / "subjects.csv").write_text("\n".join(lines) + "\n")
    (folder / "tracts.json").write_text(json.dumps({"settings": {"realizations": 5}, "tracts": TRACTS}))
    return folder / "subjects.csv", folder / "tracts.json"


def rows(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def halved(number):
    """A task that ends its process at 13, and raises at 7."""
    if number == 13:
        os._exit(9)
    print("Noise on standard output")
    return number // 2 if number != 7 else {}["missing"]


_NODE = """
import asyncio, os, sys, threading

def only_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and arguments[1][0] != "127.0.0.1":
        raise RuntimeError(f"{event} to {arguments[1]}")

sys.addaudithook(only_loopback)
from distributed import Scheduler, Worker
from distributed.comm import inproc

inproc.get_ip = lambda: "127.0.0.1"  # It would look for the route to a public address.

async def main(address):
    where = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    async with Worker(address, nthreads=1, **where) if address else Scheduler(**where) as node:
        print(node.address, flush=True)
        await node.finished()

threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
asyncio.run(main(sys.argv[1]))
"""


@contextmanager
def loopback_cluster(workers):
    """Yields the scheduler's address, and the workers' processes."""
    with ExitStack() as stack:

        def start(address):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            env = os.environ | {
                "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                "DASK_LOGGING__DISTRIBUTED": "error",
            }
            node = subprocess.Popen([sys.executable, "-c", _NODE, address], env=env, **pipes)
            stack.enter_context(node)
            stack.callback(node.kill)
            return node

        address = start("").stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1:")
        nodes = [start(address) for _ in range(workers)]
        assert all(node.stdout.readline().startswith("tcp://127.0.0.1:") for node in nodes)
        yield address, nodes
