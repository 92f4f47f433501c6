"""A process that does the jobs on its standard input, and ends the moment that input closes."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any, BinaryIO, NoReturn

from solvedgym.experiments.running.jobs import Job, run_job


def _leave() -> NoReturn:
    """Take along the processes that an agent started."""
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[Job]") -> None:
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        _leave()  # however the parent ended, nobody waits for this run any more


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # An agent may read and print without touching the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform != "win32":  # a fork that kept the pipe open would hide this process's death
        os.register_at_fork(after_in_child=lambda: os.dup2(2, replies.fileno()))
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()

    def reply(message: Any) -> None:
        sys.stdout.flush()
        try:
            pickle.dump(message, replies)
            replies.flush()
        except BrokenPipeError:
            _leave()

    while True:
        reply(run_job(jobs.get(), reply))


if __name__ == "__main__":
    serve()
