"""A process that does the jobs on its standard input, and ends the moment that input closes."""

import os
import pickle
import queue
import sys
import threading
from typing import Any, BinaryIO

from solvedgym.experiments.jobs import Job, perform


def _listen(requests: BinaryIO, jobs: "queue.SimpleQueue[Job]") -> None:
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)  # however the parent ended, nobody waits for this run any more


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # An agent may read and print without touching the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()

    def reply(message: Any) -> None:
        sys.stdout.flush()
        try:
            pickle.dump(message, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)

    while True:
        reply(perform(jobs.get(), reply))


if __name__ == "__main__":
    serve()
