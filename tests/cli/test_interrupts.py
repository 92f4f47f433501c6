import contextlib
import json
import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")


@contextlib.contextmanager
def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *arguments], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_ctrl_c_gives_the_best_so_far_with_true_bounds():
    line = "solve AdversarialTiger --set horizon=7 --planner cfr --gap 0 --time-limit 100 --json"
    with started("-m", "solvedgym", *line.split(), "--option", "progress=true") as process:
        assert process.stderr.readline().startswith("cfr: [")
        process.send_signal(signal.SIGINT)
        solved = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, solved["interrupted"]) == (0, True)
    assert solved["lower"] <= -5.2990
    assert solved["upper"] >= -5.2998


def test_a_second_ctrl_c_aborts_work_that_never_looks_at_the_clock():
    code = (
        "import hashlib; from solvedgym.cli.interrupts import run_interruptible\n"
        "run_interruptible(lambda: print(flush=True) or hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1))"
    )
    with started("-c", code) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "again" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
