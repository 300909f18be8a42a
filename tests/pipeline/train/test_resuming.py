"""The train stage when it is stopped, repeated, run twice at once, or short of memory."""

import errno
import os
import resource
import shlex
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
import torch
from safetensors.torch import load_file, save_file

from helpers import (
    ROOT,
    copy_of_the_code,
    has_ended,
    interruptible,
    read_until,
    run_stages,
    start_stage,
    trained_outputs,
    wait_until,
    write_params,
)
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.stages import code_now
from lungsound.pipeline.train import memory, worker
from lungsound.pipeline.train.checkpoints import Checkpoint
from lungsound.pipeline.train.loop import HeldOut

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this limit")


@pytest.fixture(scope="module")
def settings(both_methods):
    """With every kind of state: a source head, random draws in the network, moments, a schedule."""
    return both_methods | {
        "train.epochs": 3,
        "compute.threads": 1,
        "compute.checkpoints_gb": 10,
    }


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, settings):
    return run_stages(tmp_path_factory.mktemp("unbroken"), settings)


@pytest.fixture
def fresh(unbroken, tmp_path):
    """Ready to train, with no checkpoint."""
    outputs = shutil.ignore_patterns(".cache", "model", "training", "predictions.csv")
    yield shutil.copytree(unbroken, tmp_path / "fresh", ignore=outputs)
    shutil.rmtree(tmp_path / "fresh")


@pytest.fixture
def finished(unbroken, fresh):
    shutil.copytree(unbroken / ".cache", fresh / ".cache")
    return fresh


@pytest.fixture
def train(settings, capsys):
    def run(folder, changes=(), first="train"):
        capsys.readouterr()
        run_stages(folder, settings | dict(changes), first=first)
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_run_resumes_and_ends_as_an_unbroken_one(unbroken, fresh, train, stop):
    with start_stage(fresh, preexec_fn=interruptible) as process:
        read_until(process, "epoch 1/3")
        process.send_signal(stop)
        assert "Traceback" not in process.stdout.read()
    assert process.returncode in (130, -signal.SIGKILL)
    log = train(fresh)
    assert "resuming after epoch" in log
    assert "epoch 1/3" not in log
    assert trained_outputs(fresh) == trained_outputs(unbroken)


def test_a_full_disk_costs_one_epoch(unbroken, fresh, train, monkeypatch):
    room = iter([True, True, False])

    def fsync(_):
        if not next(room):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        train(fresh)
    assert "resuming after epoch 2" in train(fresh)
    assert trained_outputs(fresh) == trained_outputs(unbroken)


@pytest.mark.parametrize(("optimizer", "precision"), [("sgd", "auto"), ("adam", "fp32")])
def test_an_earlier_best_epoch_survives_a_stop_after_every_epoch(
    fresh, train, monkeypatch, optimizer, precision
):
    changes = {"method": "vanilla", "train.optimizer": optimizer, "train.precision": precision}
    changes |= {"train.select": "validation"}
    scores, save = iter([60, 70, 65] * 2), Checkpoint.save
    monkeypatch.setattr(HeldOut, "merit", lambda *_: next(scores))
    train(fresh, changes | {"compute.checkpoints_gb": 0})
    expected = trained_outputs(fresh)

    def save_and_stop(checkpoint, state):
        save(checkpoint, state)
        raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", save_and_stop)
    for _ in ("epoch 1", "epoch 2", "epoch 3", "result"):
        with pytest.raises(KeyboardInterrupt):
            train(fresh, changes)
    train(fresh, changes)
    assert read_json(fresh / "data/training/run.json")["kept_epochs"] == [[2]]
    assert trained_outputs(fresh) == expected


def test_one_more_seed_trains_one_network(unbroken, finished, train):
    log = train(finished, {"seeds": [0, 1]})
    assert "seed 0 fold 0: reusing" in log
    assert (log.count("seed 0 fold 0 epoch"), log.count("seed 1 fold 0 epoch")) == (0, 3)
    member = "seed0-fold0.safetensors"
    assert trained_outputs(finished)[member] == trained_outputs(unbroken)[member]


class NotReused(Exception):
    pass


@pytest.fixture
def no_training(monkeypatch):
    def refuse(trainer, held_out, checkpoint):
        assert not checkpoint.saved
        raise NotReused

    monkeypatch.setattr(worker, "run_epochs", refuse)


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({"method": "cotuning"}, "train"),
        ({"train.epochs": 4}, "train"),
        ({"train.precision": "bf16"}, "train"),
        ({"stochnorm.p": 0.4}, "train"),
        ({"augment.flip.probability": 0.2}, "train"),
        ({"segment.fit": "repeat"}, "train"),
        ({"compute.threads": 2}, "train"),
        ({"compute.checkpoints_gb": 0}, "train"),
        ({"calibration.max_gain_db": 1}, "calibrate"),
        ({"split.validation": 0.4}, "split"),
    ],
)
def test_nothing_is_reused_under_other_params(finished, train, no_training, changes, first):
    with pytest.raises(NotReused):
        train(finished, changes, first)


def test_nothing_is_reused_under_other_audio(finished, train, no_training):
    with (finished / "data/cycles/audio.f32").open("r+b") as file:
        file.write(bytes(4))
    with pytest.raises(NotReused):
        train(finished)


def test_weights_count_by_content_and_not_by_name(finished, train, no_training, narrow):
    checkpoint = narrow["model.weights"]
    moved = {
        "model.weights": str(shutil.copy(checkpoint, finished / "moved")),
        "model.keep": "first",
    }
    assert "reusing" in train(finished, moved)
    save_file(load_file(checkpoint) | {"fc.bias": torch.ones(20)}, finished / "moved")
    with pytest.raises(NotReused):
        train(finished, moved)


def test_nothing_is_reused_under_other_code(finished, train, no_training, monkeypatch):
    for function in ("stage.code_at_start", "worker.code_now"):
        monkeypatch.setattr(f"lungsound.pipeline.train.{function}", lambda _: {"a.py": "other"})
    with pytest.raises(NotReused):
        train(finished)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_two_runs_that_share_a_checkout_train_their_common_job_once(unbroken, fresh):
    other = shutil.copytree(fresh, fresh / "other")
    shared = os.environ | {"DVC_ROOT": str(fresh)}
    runs = [start_stage(folder, env=shared) for folder in (fresh, other)]
    log = "".join(run.communicate()[0] for run in runs)
    assert (log.count("epoch 1/3"), log.count("reusing")) == (1, 1)
    assert trained_outputs(fresh) == trained_outputs(other) == trained_outputs(unbroken)


@pytest.mark.slow
def test_an_edit_during_a_stage_fails_it_and_loses_nothing(fresh, settings, train, tmp_path):
    source = copy_of_the_code(tmp_path)
    with start_stage(fresh, source=source) as process:
        read_until(process, "epoch 1/3")
        write_params(fresh, settings | {"train.lr": 0.5, "compute.device": "auto"})
        (source / "lungsound/features/spectra.py").write_text("")
        last = process.stdout.read().splitlines()[-1]
    assert process.returncode == 1
    assert last.startswith("error: src/lungsound/features/spectra.py, train.lr changed while train")
    assert "reusing" in train(fresh)


def test_a_job_that_loads_other_code_than_its_stage_began_with_keeps_nothing(
    fresh, train, monkeypatch
):
    monkeypatch.setattr(worker, "code_now", lambda stage: code_now(stage) | {"new.py": ""})
    with pytest.raises(InputError, match=r"new\.py changed while train ran"):
        train(fresh)
    assert not list(fresh.rglob("checkpoints/*.pt"))


@pytest.mark.slow
def test_a_stage_does_not_outlive_a_killed_dvc(fresh, settings):
    write_params(fresh, settings | {"train.epochs": 10_000})
    start = "import os, subprocess; subprocess.run(os.environ['COMMAND'], shell=True)"
    command = shlex.join([sys.executable, str(ROOT / "src/run.py"), "train"])
    environment = os.environ | {
        "DVC_STAGE": "train",
        "COMMAND": f"{command}; exit",
    }  # the shell stays
    with subprocess.Popen(
        [sys.executable, "-c", start], cwd=fresh, env=environment, stdout=subprocess.PIPE, text=True
    ) as parent:
        read_until(parent, "weights:")
        _, stage = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        try:
            wait_until(lambda: has_ended(stage), seconds=30)
        finally:
            if not has_ended(stage):
                stage.kill()


@on_linux
def test_running_out_of_memory_names_the_batch_size(fresh, train, monkeypatch):
    """Real allocations, in a container that has 500 MB left."""
    own, limit = psutil.Process().memory_info(), resource.getrlimit(resource.RLIMIT_DATA)
    monkeypatch.setattr(memory, "group_limits", lambda: [own.rss - own.shared + 5 * 10**8])
    huge = {"method": "vanilla", "segment.seconds": 120, "frontend.hop": 4}
    huge |= {"segment.multiple": None}  # or batches are only as long as their items
    with pytest.raises(InputError, match=r"ran out of memory on cpu\. Lower train\.batch_size"):
        train(fresh, huge)
    assert resource.getrlimit(resource.RLIMIT_DATA) == limit


def test_a_gpus_shortage_is_explained_and_other_faults_are_not():
    gpu = torch.device("cuda")
    for error in (torch.OutOfMemoryError("..."), RuntimeError("MPS backend out of memory")):
        with pytest.raises(InputError, match="batch_size"), memory.shortage_explained("job", gpu):
            raise error
    with pytest.raises(RuntimeError, match="a bug"), memory.shortage_explained("job", gpu):
        raise RuntimeError("a bug")


@pytest.mark.parametrize(
    ("listing", "files"),
    [
        ("0::/slurm/job/step", {"slurm/job/step/memory.max": "max", "slurm/job/memory.max": "123"}),
        ("4:memory:/docker/a\n3:cpu:/docker/a", {"memory/memory.limit_in_bytes": "123"}),
    ],
)
def test_the_limit_of_a_container_or_batch_job_is_found(tmp_path, listing, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": listing}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(memory.group_limits(tmp_path)) == [123]
