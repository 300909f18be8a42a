"""The folder of checkpoints, and the fingerprints that name them."""

import os
import resource
import threading

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from helpers import wait_until
from lungsound.core.errors import InputError
from lungsound.pipeline.train.checkpoints import claim, fingerprint

CAP = 100_000


def state(size, value=0):
    return {"bytes": torch.full((size,), value, dtype=torch.uint8)}


def save(folder, key, content, cap=CAP):
    with claim(folder, key, cap, key) as checkpoint:
        checkpoint.save(content)


def load(folder, key):
    with claim(folder, key, CAP, key) as checkpoint:
        return checkpoint.take()


def stored(folder):
    return sorted(path.stem for path in folder.glob("*.pt"))


@given(st.lists(st.tuples(st.sampled_from("abcdef"), st.integers(0, 120_000)), max_size=12))
def test_the_folder_never_exceeds_its_cap_even_during_a_write(tmp_path_factory, writes):
    folder, sizes = tmp_path_factory.mktemp("store"), [0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            os, "fsync", lambda _: sizes.append(sum(map(os.path.getsize, folder.iterdir())))
        )
        for key, size in writes:
            save(folder, key, state(size))
    assert max(sizes) <= CAP
    assert len(sizes) > sum(size < 40_000 for _, size in writes[:1])


def test_the_least_recently_used_goes_first_but_never_a_running_job(tmp_path):
    for age, key in enumerate(("running", "reused", "old")):
        save(tmp_path, key, state(30_000))
        os.utime(tmp_path / f"{key}.pt", (age, age))
    load(tmp_path, "reused")
    with claim(tmp_path, "running", CAP, "running"):
        os.utime(tmp_path / "running.pt", (0, 0))
        save(tmp_path, "new", state(30_000))
    assert stored(tmp_path) == ["new", "reused", "running"]


def test_a_checkpoint_over_the_cap_warns_once_and_evicts_nothing(tmp_path, capsys):
    save(tmp_path, "small", state(10))
    with (
        claim(tmp_path, "running", CAP, "a") as other,
        claim(tmp_path, "large", CAP, "b") as checkpoint,
    ):
        other.save(state(CAP // 2))
        checkpoint.save(state(CAP // 2))
        checkpoint.save(state(CAP))
    assert stored(tmp_path) == ["running", "small"]
    assert capsys.readouterr().err.count("compute.checkpoints_gb") == 1


def test_what_a_kill_left_half_written_is_evicted_too(tmp_path):
    save(tmp_path, "killed", state(30_000))
    (tmp_path / "killed.pt.part").write_bytes(bytes(30_000))
    save(tmp_path, "new", state(80_000))
    assert [path.name for path in tmp_path.glob("*.p*t")] == ["new.pt"]


def test_a_failed_write_leaves_the_last_checkpoint(tmp_path):
    save(tmp_path, "a", state(10, value=1))
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with (
        claim(tmp_path, "a", 10**9, "a") as checkpoint,
        pytest.raises(InputError, match="Make room"),
    ):
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, before[1]))
        try:
            checkpoint.save(state(2 * 10**7))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not list(tmp_path.glob("*.part"))
    assert load(tmp_path, "a")["bytes"].tolist() == [1] * 10


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-100], lambda b: b[:5000] + b"x" + b[5001:]]
)
def test_a_damaged_checkpoint_is_reported_and_not_used(tmp_path, capsys, damage):
    save(tmp_path, "a", state(10_000))
    (tmp_path / "a.pt").write_bytes(damage((tmp_path / "a.pt").read_bytes()))
    assert load(tmp_path, "a") == {}
    assert "a.pt is damaged" in capsys.readouterr().err


def test_a_second_run_of_a_job_waits_for_the_first_and_gets_its_result(tmp_path, capsys):
    found = []
    second = threading.Thread(target=lambda: found.append(load(tmp_path, "a")))
    with claim(tmp_path, "a", CAP, "a") as checkpoint:
        second.start()
        wait_until(lambda: "waiting for another run" in capsys.readouterr().out)
        checkpoint.save({"result": 1})
    second.join()
    assert found == [{"result": 1}]


VALUES = st.recursive(
    st.none() | st.integers(0, 2) | st.text("a,'[:1", max_size=3), lambda s: st.lists(s, max_size=3)
)


@given(VALUES, VALUES)
def test_values_share_a_fingerprint_only_if_they_are_equal(a, b):
    assert (fingerprint(a) == fingerprint(b)) == (a == b)


def test_arrays_and_files_count_by_content_and_unknown_values_are_refused(tmp_path):
    numbers = np.arange(6.0)
    assert fingerprint(numbers) == fingerprint(numbers.repeat(2)[::2])
    assert fingerprint(numbers[:2], numbers[2:]) != fingerprint(numbers[:3], numbers[3:])
    for name, text in zip("abc", "xxy", strict=True):
        (tmp_path / name).write_text(text)
    assert fingerprint(tmp_path / "a") == fingerprint(tmp_path / "b") != fingerprint(tmp_path / "c")
    with pytest.raises(TypeError):
        fingerprint(object())
