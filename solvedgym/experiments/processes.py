"""Worker processes, which keep runs apart from each other and from the caller.

They are plain subprocesses. Those of `multiprocessing` would run the caller's script again, could not
take a lambda, and would lose every running job when one of them crashes.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError

from solvedgym.experiments.jobs import Job
from solvedgym.experiments.records import Run

# One thread each: a second gains nothing on small networks, and changes the last digits.
_SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
_LINGER = 30.0  # seconds
_WATCH_EVERY = 0.2  # seconds


class _Worker:
    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "solvedgym.experiments.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_SETTINGS, "PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for the caller, which then ends its workers
        )

    def run(self, job: Job, progress: Callable[[float], None]) -> Run | None:
        """None if the process died."""
        requests, replies = self.process.stdin, self.process.stdout
        assert requests is not None
        assert replies is not None
        try:
            pickle.dump(job, requests)
            requests.flush()
            while not isinstance(message := pickle.load(replies), Run):
                progress(message)
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
        return message

    @contextlib.contextmanager
    def killed_if(self, cancelled: Callable[[], bool]) -> Iterator[None]:
        """Ask from a thread, since an agent may go for hours without a word."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(_WATCH_EVERY):
                if cancelled():
                    self.kill()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()

    def kill(self) -> None:
        """End the process with those that an agent started in it, which share its new session's group."""
        if sys.platform != "win32":
            with contextlib.suppress(OSError):  # none is left
                os.killpg(self.process.pid, signal.SIGKILL)
        else:
            self.process.kill()

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self.kill()
        with contextlib.suppress(OSError), self.process:  # closes the pipes
            pass
        code = self.process.wait()
        return f"status {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


class Processes:
    """Gives each thread that calls `run` a process, and keeps it for the next call."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job, progress: Callable[[float], None], cancelled: Callable[[], bool] = bool) -> Run:
        """A job whose process dies gets a second, fresh one, since the cause may lie outside it."""
        for fresh in (False, True):
            with self._lock:
                if self._closed or cancelled():
                    raise CancelledError
                worker = _Worker() if fresh or not self._idle else self._idle.pop()
                self._busy.add(worker)
            run = None
            try:
                with worker.killed_if(cancelled):
                    run = worker.run(job, progress)
            finally:
                with self._lock:
                    self._busy.remove(worker)
                    if kept := run is not None and not (self._closed or cancelled()):
                        self._idle.append(worker)
                ending = "" if kept else worker.stop()
            if run is not None:
                return run
        return job.record(error=f"The worker process died twice in this run, the second time with {ending}.")

    def retire_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
        self.retire_idle()


_shared = Processes()


def _forget_workers() -> None:
    """A forked child must not talk to its parent's workers, nor wait for a lock that nobody holds."""
    global _shared
    _shared = Processes()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_workers)


def run_apart(job: Job, cancelled: Callable[[], bool]) -> Run:
    """For another executor's workers, whose threads would share the global random generators."""
    try:
        return _shared.run(job, lambda share: None, cancelled)
    finally:
        timer = threading.Timer(_LINGER, _shared.retire_idle)
        timer.daemon = True
        timer.start()
