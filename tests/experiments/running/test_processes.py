"""Real worker processes, real kills and a real cluster."""

import contextlib
import inspect
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import solvedgym as sg
from solvedgym.experiments.grid import make_grid
from solvedgym.experiments.running import serialization
from tests.planners.process import examples

pytestmark = pytest.mark.usefixtures("without_page")

# Seed 1 waits at the gate, so that a kill lands in the middle of a run.
GATED = """
import os, pathlib, time

def gated(env, seed, folder):
    with open(f"{folder}/started", "a") as log:
        print(seed, os.getpid(), os.getppid(), file=log)
    while seed == 1 and not pathlib.Path(folder, "gate").exists():
        time.sleep(0.02)
    return lambda observation: seed % 2
"""


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def started(folder):
    lines = (folder / "started").read_text().splitlines() if (folder / "started").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return not state.strip() or state.strip().startswith("Z")


def values(report):
    return [(row["env"], row["method"], row["seed"], row["value"]) for row in report.curves()]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_the_command_resumes_after_a_kill(tmp_path, ending):
    (tmp_path / "waiting.py").write_text(GATED)
    (tmp_path / "grid.toml").write_text(
        'envs = ["Hazing-v0"]\nseeds = 3\nagents = [{agent = "waiting:gated", name = "gated", folder = "."}]'
    )
    command = [sys.executable, "-m", "solvedgym", "compare", "grid.toml", "--workers", "1", "--out", "out"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    ) as first:
        try:
            wait_for(lambda: len(started(tmp_path)) == 2 == len(list(tmp_path.glob("out/runs/*.json"))))
            first.send_signal(ending)
            messages = first.communicate(timeout=120)[1]
        finally:
            first.kill()
    assert ending == signal.SIGKILL or (first.returncode, "Traceback" in messages) == (130, False)
    wait_for(lambda: has_ended(started(tmp_path)[-1][1]))
    before = sg.Report.load(tmp_path / "out").runs
    assert [run.key[1:] for run in before] == [("planner", 0), ("gated", 0)]
    if ending == signal.SIGKILL:
        (tmp_path / "gate").touch()
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        after = sg.Report.load(tmp_path / "out").runs
        assert (after[:2], len(after)) == (before, 5)
        assert [seed for seed, *_ in started(tmp_path)] == [0, 1, 1, 2]


def test_a_script_without_a_guard_a_lambda_that_prints_and_no_torch(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, solvedgym as sg\n"
        "print('once')\n"
        "agent = lambda env: print('noise') or ('torch' not in sys.modules and 'random')\n"
        "report = sg.compare('Hazing-v0', ['q-learning', agent], seeds=1, steps=50, workers=1)\n"
        "print(len(report.runs), report.failures, 'torch' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "once\n4 [] False\n", done.stderr
    assert "noise" in done.stderr


def test_a_crash_takes_down_only_its_own_run_and_workers_change_no_number(compare):
    def crashing(env, seed):
        return os._exit(9) if seed == 0 else "random"

    report = compare("Hazing-v0", ["q-learning", crashing], workers=2)
    assert [(run.key, "status 9" in run.error) for run in report.failures] == [
        (("Hazing-v0", "crashing", 0), True)
    ]
    here = values(compare("Hazing-v0", "q-learning"))
    assert [row for row in values(report) if row[1] != "crashing"] == here


def test_an_agents_own_processes_hide_no_crash_and_end_with_the_worker(compare, tmp_path):
    def forking(env, seed):
        if not (child := os.fork()):
            time.sleep(300)
            os._exit(0)
        with (tmp_path / "started").open("a") as log:
            print(child, file=log)
        return os._exit(9) if seed == 0 else "random"

    began = time.monotonic()
    report = compare("Hazing-v0", forking, workers=1)
    assert time.monotonic() - began < 200
    assert [(run.seed, "status 9" in run.error) for run in report.failures] == [(0, True)]
    assert len(started(tmp_path)) == 3
    wait_for(lambda: all(has_ended(child) for (child,) in started(tmp_path)))


def test_what_cannot_travel_is_refused_at_once(compare):
    lock = threading.Lock()
    with pytest.raises(sg.InvalidModel, match="cannot be sent to a worker"):
        compare("Hazing-v0", lambda env: lock)


def test_a_module_that_cannot_travel_is_left_to_the_workers(tmp_path, monkeypatch):
    (tmp_path / "locking.py").write_text("import threading\nLOCK, POLICY = threading.Lock(), 'random'\n")
    (tmp_path / "locked.py").write_text("import locking\ndef make(env):\n    return locking.POLICY\n")
    monkeypatch.syspath_prepend(tmp_path)
    job = serialization.make_jobs(make_grid("Hazing-v0", agents="locked:make"), remote=True)[1]
    assert pickle.loads(job.spec)[0](None) == "random"


def test_a_broken_executor_records_no_failures(compare, tmp_path):
    class Broken(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(lambda: 1 / 0)

    with Broken() as executor, pytest.raises(ConnectionError, match="the same call resumes"):
        compare("Hazing-v0", "random", executor=executor, workers=None, out=tmp_path)
    assert sg.Report.load(tmp_path).runs == []


def test_a_cluster_with_no_shared_disk_loses_a_worker(compare, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    home = tmp_path / "home"
    home.mkdir()
    (home / "beside.py").write_text("def choose(seed):\n    return seed % 2\n")
    (home / "travelling.py").write_text("import beside" + GATED.replace("seed % 2", "beside.choose(seed)"))
    (home / "table.json").write_text('{"rewards": [[1, 0], [0, 1], [0.4, 0.4]], "horizon": 4}')
    (home / "store.py").write_text(inspect.getsource(examples) + "sg.register('Shop-v0', Inventory)")
    env = "Fairness-v0", {"file": home / "table.json"}
    agents = {"gated": ("travelling:gated", {"folder": str(tmp_path)}), "table": "q-learning"}
    with contextlib.ExitStack() as stack:
        options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
        options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options))
        client = stack.enter_context(distributed.Client(cluster))
        workers = client.run(os.getpid).values()
        # Only now does the module come into reach, and only for this process.
        monkeypatch.syspath_prepend(home)
        own = compare("store:Shop-v0", [], executor=client, workers=None)
        assert own.results[0].value == pytest.approx(examples.inventory_optimum())
        thread = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback((tmp_path / "gate").touch)
        call = thread.submit(compare, env, agents, executor=cluster.scheduler_address, workers=None)
        _, child, victim = wait_for(lambda: next((row for row in started(tmp_path) if row[0] == 1), None))
        for file in home.glob("*.*"):
            file.rename(tmp_path / file.name)
        assert victim in workers
        os.kill(victim, signal.SIGKILL)
        wait_for(lambda: has_ended(child))
        (tmp_path / "gate").touch()
        report = call.result(240)
        assert compare("Hazing-v0", [], executor=client, workers=None).results[0].value == -7
    assert report.failures == []
    assert [seed for seed, *_ in started(tmp_path)].count(1) == 2
    assert values(report) == values(compare(("Fairness-v0", {"file": tmp_path / "table.json"}), agents))


@pytest.mark.parametrize("kind", ["dask", "threads"])
def test_ctrl_c_frees_an_executors_workers(compare, tmp_path, monkeypatch, kind):
    def interrupt(futures):
        wait_for(lambda: any(seed == 1 for seed, *_ in started(tmp_path)))
        raise KeyboardInterrupt

    (tmp_path / "stuck.py").write_text(GATED)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("solvedgym.experiments.running.executors.as_completed", interrupt)
    with contextlib.ExitStack() as stack:
        if kind == "dask":
            options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
            options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            options |= {"processes": False, "protocol": "tcp", "n_workers": 1, "threads_per_worker": 1}
            executor = stack.enter_context(pytest.importorskip("distributed").Client(**options))
        else:
            executor = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback((tmp_path / "gate").touch)
        agent = {"gated": ("stuck:gated", {"folder": str(tmp_path)})}
        with pytest.raises(KeyboardInterrupt):
            compare("Hazing-v0", agent, seeds=[1], executor=executor, workers=None)
        assert executor.submit(abs, -1).result(60) == 1
        ((_, process, _),) = started(tmp_path)
        assert has_ended(process)
