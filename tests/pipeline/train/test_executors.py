"""Jobs on Dask: a real scheduler and two worker processes, all on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import torch

from helpers import (
    has_ended,
    interruptible,
    make_params,
    read_until,
    run_stages,
    start_stage,
    trained_outputs,
    wait_until,
    write_params,
)
from lungsound.core.errors import InputError
from lungsound.pipeline.train.executors.choice import worker_environments
from lungsound.pipeline.train.executors.local import OnThisMachine

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def settings(both_methods):
    return both_methods | {
        "seeds": [0, 1],
        "train.epochs": 3,
        "compute.threads": 1,
        "compute.checkpoints_gb": 10,
    }


@pytest.fixture(scope="module")
def local(tmp_path_factory, settings):
    return run_stages(tmp_path_factory.mktemp("local"), settings | {"compute.checkpoints_gb": 0})


@pytest.fixture
def start(local, settings, tmp_path):
    """Starts the train stage on the local run's inputs."""
    outputs = shutil.ignore_patterns("model", "training", "predictions.csv")
    folder = shutil.copytree(local, tmp_path / "my project", ignore=outputs)

    def started(changes):
        write_params(folder, settings | changes)
        process = stack.enter_context(start_stage(folder, preexec_fn=interruptible))
        stack.callback(process.kill)
        return process

    started.folder = folder
    with ExitStack() as stack:
        yield started
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """Its machines are offline, and the lungsound installed there is not the project's."""
    folder = tmp_path_factory.mktemp("cluster")
    decoy = folder / "installed" / "lungsound"
    decoy.mkdir(parents=True)
    (decoy / "__init__.py").write_text("raise SystemExit('the wrong lungsound')")
    environment = os.environ | {"PYTHONPATH": str(decoy.parent), "HF_HUB_OFFLINE": "1"}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", start.contact]
        process = subprocess.Popen(
            [*command, *LOOPBACK], cwd=folder, env=environment, stderr=subprocess.DEVNULL
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        return psutil.Process(process.pid)

    start.contact, start.scheduler, start.workers = str(folder / "scheduler.json"), None, []
    with ExitStack() as stack:
        yield start


@pytest.fixture
def cluster(dask):
    """One for all tests. Whatever an earlier test has killed is started again."""
    if not dask.scheduler or has_ended(dask.scheduler):
        Path(dask.contact).unlink(missing_ok=True)
        dask.scheduler, dask.workers = dask("scheduler", "--port", "0"), []
    dask.workers = [worker for worker in dask.workers if not has_ended(worker)]
    while len(dask.workers) < 2:
        dask.workers.append(dask("worker", "--nthreads", "1", "--no-nanny"))
    with distributed.Client(scheduler_file=dask.contact, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        dask.params = {"compute.scheduler": client.scheduler.address}
    return dask


def jobs_of(*parents):
    jobs = []
    for child in (child for parent in parents for child in parent.children()):
        with suppress(psutil.Error):
            jobs += [child] if "run_job" in child.cmdline() else []
    return jobs


def job_of_seed_0(*parents):
    (job,) = (job for job in jobs_of(*parents) if '"seed":0' in job.cmdline()[-1])
    return job


def ending_of(process):
    log = process.stdout.read()
    assert "Traceback" not in log, log
    return process.wait(), log


def test_a_scheduler_gives_the_local_predictions(local, start, cluster):
    process = start(cluster.params)
    wait_until(lambda: all(jobs_of(worker) for worker in cluster.workers))
    status, log = ending_of(process)
    assert (status, log.count("epoch 3/3")) == (0, 2), log
    assert trained_outputs(start.folder) == trained_outputs(local)


@pytest.mark.exhaustive
def test_so_it_does_when_a_worker_is_killed(local, start, cluster):
    process = start(cluster.params)
    read_until(process, "seed 0 fold 0 epoch 1/3")
    job_of_seed_0(*cluster.workers).parent().kill()
    status, log = ending_of(process)
    assert status == 0, log
    assert "seed 0 fold 0: resuming after epoch" in log
    assert trained_outputs(start.folder) == trained_outputs(local)


@pytest.mark.exhaustive
def test_so_do_local_workers_when_a_job_is_killed(local, start):
    process = start({"compute.workers": 2})
    read_until(process, "seed 0 fold 0 epoch 1/3")
    job_of_seed_0(psutil.Process(process.pid)).kill()
    status, log = ending_of(process)
    assert status == 0, log
    assert "seed 0 fold 0: resuming after epoch" in log
    assert trained_outputs(start.folder) == trained_outputs(local)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_run_stops_its_jobs_on_the_cluster(start, cluster, stop):
    process = start(cluster.params | {"train.epochs": 10_000})
    jobs = wait_until(lambda: len(found := jobs_of(*cluster.workers)) == 2 and found)
    process.send_signal(stop)
    assert ending_of(process)[0] != 0
    wait_until(lambda: all(map(has_ended, jobs)))
    assert not any(map(has_ended, cluster.workers))


@pytest.mark.exhaustive
def test_a_lost_scheduler_ends_the_run_with_a_message(start, cluster):
    process = start(cluster.params | {"train.epochs": 10_000})
    wait_until(lambda: jobs_of(*cluster.workers))
    cluster.scheduler.kill()
    status, log = ending_of(process)
    assert status == 1
    assert log.splitlines()[-1].startswith("error: compute.scheduler: the scheduler went away")


@pytest.mark.exhaustive
def test_a_jobs_fault_is_the_runs_one_message(start):
    diverging = {"method": "vanilla", "train.optimizer": "sgd", "train.lr": 1e30}
    status, log = ending_of(start(diverging | {"compute.workers": 2}))
    assert (status, log.count("error:"), log.count("Lower train.lr")) == (1, 1, 1), log


@pytest.mark.exhaustive
def test_a_job_that_is_always_killed_names_the_batch_size(start):
    process = start({"compute.workers": 2, "seeds": [0]})
    for _ in range(3):
        (job,) = wait_until(lambda: jobs_of(psutil.Process(process.pid)))
        job.kill()
        wait_until(lambda job=job: has_ended(job))
    status, log = ending_of(process)
    assert status == 1
    assert "Lower train.batch_size" in log.splitlines()[-1]


def test_a_scheduler_that_does_not_answer_is_named(start, settings, monkeypatch):
    monkeypatch.setattr("lungsound.pipeline.train.executors.cluster.CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            run_stages(start.folder, settings | {"compute.scheduler": address}, first="train")


def test_without_dask_the_extra_is_named(start, settings, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"compute\.scheduler needs Dask.*\[dask\]"):
        run_stages(start.folder, settings | {"compute.scheduler": "127.0.0.1:1"}, first="train")


@pytest.mark.parametrize(
    ("device", "workers", "visible", "expected"),
    [
        ("auto", "gpus", "", ["0", "1"]),
        ("cuda", "gpus", "5,GPU-a1", ["5", "GPU-a1"]),
        ("auto", 3, "", ["0", "1", "0"]),
        ("cpu", 2, "", [None, None]),
    ],
)
def test_local_workers_take_the_gpus_in_turn(monkeypatch, device, workers, visible, expected):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    environments = worker_environments(
        make_params({"compute.device": device, "compute.workers": workers}).compute
    )
    assert [variables.get("CUDA_VISIBLE_DEVICES") for variables in environments] == expected


def test_each_local_job_gets_its_workers_gpu(monkeypatch):
    seen, popen = [], subprocess.Popen

    def watched(command, **options):
        seen.append(options["env"]["CUDA_VISIBLE_DEVICES"])
        return popen([sys.executable, "-c", "import time; time.sleep(2)"], **options)

    executor = OnThisMachine([{"CUDA_VISIBLE_DEVICES": gpu} for gpu in "35"], threads=1)
    monkeypatch.setattr(subprocess, "Popen", watched)
    executor.run(wait_until, {"a": "", "b": ""})
    assert sorted(seen) == ["3", "5"]


def test_a_worker_for_each_gpu_needs_a_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    with pytest.raises(InputError, match="no CUDA GPU"):
        worker_environments(
            make_params({"compute.device": "auto", "compute.workers": "gpus"}).compute
        )
