"""A real scheduler and real workers, on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import crbfsim
from tests.helpers import ROOT, counts_in, estimates_in, frames_in, run, tiny_code, wait_until, write_config

distributed = pytest.importorskip("distributed")
OUT = Path("results/c.h5")
QUIET = {"module": "dask", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Cluster:
    def __init__(self, spawn):
        self.spawn, card = spawn, Path("scheduler.json").absolute()
        options = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file"
        self.scheduler = spawn("scheduler", *options.split(), card, **QUIET)
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, folder="elsewhere"):
        Path(folder).mkdir(exist_ok=True)
        options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
        return self.spawn("worker", self.address, *options.split(), cwd=folder, **QUIET)


@pytest.fixture
def cluster(spawn):
    return Cluster(spawn)


def test_workers_join_and_die_and_the_counts_are_those_of_a_local_run(cluster, spawn):
    write_config('name = "soft-crbf"\n[[decoder]]\nname = "pgdbf"', channel="ebn0_db = 3.5", stop="frame_errors = 150")
    run(output="local.h5")
    process = spawn("run", "c.toml", "--scheduler", cluster.address)
    assert "waiting for Dask workers" in process.stderr.readline()
    first = cluster.add_worker()
    wait_until(OUT.exists)  # the first task is saved at once, while the worker has the next two
    first.kill()
    assert frames_in(OUT) < frames_in("local.h5")
    cluster.add_worker(), cluster.add_worker()
    assert process.wait() == 0, process.stderr.read()
    assert counts_in(OUT) == counts_in("local.h5")


def test_estimates_on_a_cluster_outlast_kill_9_and_are_those_of_a_local_run(cluster, spawn):
    stop = "[estimate]\nbelow_fer = 1e-2\nprecision = 0.5"
    write_config('name = "wbf"\nmax_iterations = 0', code=tiny_code(), channel="ebn0_db = [16, 18]", stop=stop)
    run(output="local.h5")
    cluster.add_worker(), cluster.add_worker()
    process = spawn("run", "c.toml", "--scheduler", cluster.address)
    wait_until(lambda: len(list(OUT.parent.glob(".c.h5.work/*/*.entry"))) > 20)  # in the middle of the first pilot
    process.kill()
    process.wait()
    assert not OUT.exists() or estimates_in(OUT) != estimates_in("local.h5")
    assert spawn("run", "c.toml", "--scheduler", cluster.address).wait() == 0
    assert estimates_in(OUT) == estimates_in("local.h5")


def test_a_client_runs_a_users_decoder_without_a_shared_disk(cluster, monkeypatch):
    from crbfsim.simulation import worker

    shutil.copytree(ROOT / "docs" / "examples", "mine")
    run("mine/my_decoder.toml", output="local.h5")
    cluster.add_worker()
    sizes, pack = [], worker.pack

    def pack_without_the_file(task):
        shutil.rmtree("mine", ignore_errors=True)
        sizes.append(len(packed := pack(task)))
        return packed

    monkeypatch.setattr(worker, "pack", pack_without_the_file)
    with distributed.Client(cluster.address) as client:
        run("mine/my_decoder.toml", output="cluster.h5", client=client)
        assert counts_in("cluster.h5") == counts_in("local.h5")
        assert max(sizes) < 4 * 1512, "the matrix must not travel with each task"
        plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
        assert not any("crbfsim" in name for names in plugins.values() for name in names)

        Path("bad.py").write_text("def decode(y):\n    return 1 / 0\n")
        with pytest.raises(crbfsim.CrbfsimError, match=r"on worker .*ZeroDivisionError on line 2"):
            run(write_config('name = "bad.py:decode"'), client=client)


def loopback_cluster(**options):
    return distributed.LocalCluster(
        processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0", **options
    )


SLEEPY = """
import time
busy = []
def decode(y):
    busy.append(1)
    time.sleep(len(y) / 1000)
    assert len(busy) == 1, "called by two threads at once"
    busy.pop()
    return y * 0, 1
"""


def test_an_adaptive_cluster_grows():
    from crbfsim.simulation.run import Run, RunOptions

    Path("sleepy.py").write_text(SLEEPY)
    config = write_config('name = "sleepy.py:decode"', top='codewords = "zero"', stop="max_frames = 1e9")
    with loopback_cluster(n_workers=0, threads_per_worker=1) as cluster, distributed.Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=3, interval="100ms")
        options = RunOptions(client=client, max_time=90, progress=False)
        Run(config, options, interrupted=lambda: len(cluster.scheduler.workers) == 3).execute()
        assert len(cluster.scheduler.workers) == 3


def test_a_plain_decoder_runs_on_one_thread_of_a_worker_at_a_time():
    Path("sleepy.py").write_text(SLEEPY)
    config = write_config('name = "sleepy.py:decode"', top='codewords = "zero"', stop="max_frames = 384")
    with loopback_cluster(n_workers=1, threads_per_worker=4) as cluster, distributed.Client(cluster) as client:
        assert [point.frames for point in run(config, client=client)] == [384, 384]


def test_a_run_outlasts_a_restart_of_the_cluster():
    from crbfsim.simulation.run import Run, RunOptions

    Path("sleepy.py").write_text(SLEEPY)
    config = write_config('name = "sleepy.py:decode"', top='codewords = "zero"', stop="max_frames = 384")
    with loopback_cluster(n_workers=1, threads_per_worker=1) as cluster, distributed.Client(cluster) as client:
        restarts = []

        def restart_once():
            if not restarts and cluster.scheduler.tasks:
                restarts.append(client.restart(wait_for_workers=False))
                cluster.scale(2)

        assert Run(config, RunOptions(client=client, progress=False), interrupted=restart_once).execute()
    assert restarts and frames_in(OUT) == 2 * 384


def test_a_worker_with_another_version(cluster, spawn):
    shutil.copytree(Path(crbfsim.__file__).parent, "old/crbfsim", ignore=shutil.ignore_patterns("__pycache__"))
    Path("old/crbfsim/version.py").write_text('__version__ = "0.1"\n')
    cluster.add_worker("old")
    process = spawn("run", write_config(), "--scheduler", cluster.address)
    assert "has crbfsim 0.1" in process.communicate()[1] and process.returncode == 1


@pytest.mark.parametrize("accident", ["lost scheduler", "signal"])
def test_saved_work_outlasts(cluster, spawn, accident):
    cluster.add_worker()
    process = spawn(
        "run", write_config(channel="ebn0_db = 30", stop="max_frames = 1e15"), "--scheduler", cluster.address
    )
    wait_until(OUT.exists)
    before = frames_in(OUT)
    os.kill(*((process.pid, signal.SIGTERM) if accident == "signal" else (cluster.scheduler.pid, signal.SIGKILL)))
    error = process.communicate()[1]
    assert (process.returncode, "lost the Dask scheduler" in error) == (
        (143, False) if accident == "signal" else (1, True)
    )
    assert "saved in" in error and "Traceback" not in error and frames_in(OUT) >= before


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr("crbfsim.simulation.cluster.CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler answered" in cli("run", write_config(), "--scheduler", address, status=1).stderr


def test_without_dask(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[cluster]"' in cli("run", write_config(), "--scheduler", "tcp://127.0.0.1:1", status=2).stderr


def test_the_coordinators_cost_is_measured(cluster, cli, monkeypatch):
    monkeypatch.setattr("crbfsim.bench.coordinator._TASKS", 50)
    cluster.add_worker()
    (cost,) = json.loads(cli("bench", "--scheduler", cluster.address, "--format", "json").stdout)
    assert cost["coordinator_ms_per_task"] > 0 and cost["scheduler_ms_per_task"] > 0
