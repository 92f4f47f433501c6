"""Worker processes, which keep runs apart from each other and from the caller.

They are plain subprocesses. Those of `multiprocessing` would run the caller's script again. A loky pool
misses a crash while a process that the agent forked lives on, and fails every running job for one crash.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import BinaryIO, cast

from solvedgym.experiments.records import Run
from solvedgym.experiments.running.jobs import Job

# One thread each: a second gains nothing on small networks, and changes the last digits.
_SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
_POLL_SECONDS = 0.2


class _Worker:
    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "solvedgym.experiments.running.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_SETTINGS, "PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for the caller, which then ends its workers
        )

    def run(self, job: Job, progress: Callable[[float], None], cancelled: Callable[[], bool]) -> Run | None:
        """None if the process died."""
        with ThreadPoolExecutor(1) as thread:  # an agent may go for hours without a word
            reply = thread.submit(self._request, job, progress)
            try:
                while wait([reply], _POLL_SECONDS).not_done:
                    if cancelled():
                        raise CancelledError
                return reply.result()
            except (EOFError, OSError, pickle.UnpicklingError):
                return None
            except BaseException:
                self.stop()
                raise

    def _request(self, job: Job, progress: Callable[[float], None]) -> Run:
        requests, replies = cast(BinaryIO, self._process.stdin), cast(BinaryIO, self._process.stdout)
        pickle.dump(job, requests)
        requests.flush()
        while not isinstance(message := pickle.load(replies), Run):
            progress(message)
        return message

    def stop(self) -> str:
        """End the process and those that an agent started in its group, and say how it ended."""
        with contextlib.suppress(OSError), self._process:  # closes the pipes
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
        code = self._process.wait()
        return f"status {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


class Pool:
    """Gives each thread that calls `run` a process, and keeps it for the next call."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()

    def run(self, job: Job, progress: Callable[[float], None], cancelled: Callable[[], bool]) -> Run:
        """A job whose process dies gets a second, fresh one, since the cause may lie outside it."""
        for fresh in (False, True):
            if cancelled():
                raise CancelledError
            with self._lock:
                worker = _Worker() if fresh or not self._idle else self._idle.pop()
            if (run := worker.run(job, progress, cancelled)) is not None:
                self._idle.append(worker)
                return run
            ending = worker.stop()
        return job.record(error=f"The worker process died twice in this run, the second time with {ending}.")

    def close(self) -> None:
        """Stop the idle processes."""
        with self._lock:
            while self._idle:
                self._idle.pop().stop()
