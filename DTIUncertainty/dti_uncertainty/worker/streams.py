"""Takes the worker's pipes for the protocol alone. It runs before anything heavy is imported."""

import os
from typing import IO


def claim() -> tuple[IO[bytes], IO[bytes]]:
    """Private copies of standard input and output.

    Whatever a library prints then goes to the log. And on Windows, loading a library can hang while another
    thread waits on standard input, so that becomes the null device.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies
