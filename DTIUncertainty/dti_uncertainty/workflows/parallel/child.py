"""The process in which tasks run: pickled calls come in on standard input, and their results go out."""

import os
import pickle
import queue
import sys
import threading
import traceback
from dataclasses import dataclass
from typing import IO

from ...model.errors import InputError


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of its result."""

    message: str


def serve() -> None:
    """Run calls until the input closes. Whatever libraries print goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    while True:
        pickle.dump(_answer(calls.get()), replies)
        replies.flush()


def _listen(requests: IO[bytes], calls: queue.SimpleQueue[bytes]) -> None:
    """Queue the calls, and exit when the parent dies: by then the task may be running elsewhere."""
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(call: bytes) -> bytes:
    try:
        function, task = pickle.loads(call)
        return pickle.dumps(function(task))
    except InputError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename or 'A file'} cannot be used ({error.strerror or error}). Check the path."
    except MemoryError:
        message = "There was too little memory. Use fewer processes or seeds."
    except Exception as error:  # noqa: BLE001  One task's fault must not end the others.
        traceback.print_exc(file=sys.stderr)
        message = f"The program failed ({type(error).__name__}: {error}). Please report this."
    return pickle.dumps(Failure(message))
