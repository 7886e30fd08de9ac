"""The worker process. Each job has its own thread, so short requests are answered beside a long one."""

import os
import threading
import time
import traceback
from typing import IO, Any, NoReturn

from ..model.errors import InputError
from ..workflows.keeping import Kept
from . import jobs
from .codec import decode, encode, read_frame, write_frame
from .sent_once import put_images

_REPORT_SECONDS = 0.05


class _Cancelled(Exception):
    """Raised in a job by its progress callback."""


class _Server:
    def __init__(self, replies: IO[bytes]) -> None:
        self._replies = replies
        self._lock = threading.Lock()
        self._wanted: set[int] = set()

    def send(self, **message: Any) -> None:
        data = encode(message)
        with self._lock:
            write_frame(self._replies, data)

    def take(self, request: dict[str, Any]) -> None:
        if "cancel" in request:
            self._wanted.discard(request["cancel"])
            return
        number, places, images = request["number"], request["places"], request["images"]
        for _, fingerprint in places:
            if kept := jobs.STORE.get(fingerprint):
                images[fingerprint] = kept.value
        for fingerprint, image in images.items():
            jobs.STORE.put(fingerprint, Kept(image, fingerprint))
        if any(fingerprint not in images for _, fingerprint in places):
            self.send(number=number, lacks_images=True)
            return
        put_images(request["arguments"], places, images)
        self._wanted.add(number)
        job = number, request["name"], request["arguments"]
        threading.Thread(target=self._run, args=job, daemon=True).start()

    def _run(self, number: int, name: str, arguments: dict[str, Any]) -> None:
        last_stage, last_time = "", 0.0

        def progress(stage: str, done: int, total: int) -> None:
            nonlocal last_stage, last_time
            if number not in self._wanted:
                raise _Cancelled
            if stage != last_stage or time.monotonic() > last_time + _REPORT_SECONDS:
                last_stage, last_time = stage, time.monotonic()
                self.send(number=number, progress=(stage, done, total))

        jobs.ANNOUNCER.set(lambda part: self.send(number=number, announced=part))
        try:
            self.send(number=number, result=jobs.find(name)(progress, **arguments))
        except _Cancelled:
            pass
        except InputError as error:
            self.send(number=number, kind="input", message=str(error), details="")
        except MemoryError:
            self.send(
                number=number, kind="input", message="There is too little memory for this job.", details=""
            )
        except Exception as error:  # noqa: BLE001 - the client would otherwise wait for ever
            message = (
                f"DTIUncertainty has a fault ({error!r}). Nothing was changed; the error log has details."
            )
            self.send(number=number, kind="fault", message=message, details=traceback.format_exc())
        finally:
            self._wanted.discard(number)


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Answer requests until the input closes, which it does when Slicer ends in any way."""
    server = _Server(replies)
    server.send(pid=os.getpid())
    while (data := read_frame(requests)) is not None:
        server.take(decode(data))
    os._exit(0)  # without waiting for running jobs
