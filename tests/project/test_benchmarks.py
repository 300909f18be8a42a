"""That the training benchmark runs, and that its baselines get our input. No time is judged."""

import importlib
import json
import sys

import numpy as np
import pandas as pd
import pytest
import torch

from helpers import ROOT, make_blueprint, make_params
from lungsound.nn.member import Member

RATIOS = ("vs_per_item", "vs_precomputed", "share_of_limit", "stochnorm_cost", "cotuning_cost")


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_the_baselines_see_our_input(benchmark_module):
    changes = {"audio.rate": 16_000, "segment.seconds": 8, "frontend.n_fft": 512}
    changes |= {"frontend.hop": 256, "frontend.mels": 50}
    changes |= {"segment.multiple": None, "frontend.normalize": "segment"}
    member = Member(make_blueprint(changes), ["a"])
    clip = np.random.default_rng(0).normal(0, 0.1, 40_000).astype(np.float32)
    ours = member.frontend(*member.batch(member.segments([clip], ["a"]), np.array([0])))
    theirs = benchmark_module("plain").log_mel(clip, make_params(changes))
    assert ours.shape == (1, 50, 501)
    torch.testing.assert_close(ours, theirs, atol=1e-3, rtol=0)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_speed_benchmark_prints_one_json_object_and_names_its_data(
    benchmark_module, demo_folder, checkpoint, monkeypatch, capsys
):
    speed = benchmark_module("speed")
    small = {"segment.seconds": 0.5, "train.batch_size": 4}
    monkeypatch.setattr(speed, "SETTINGS", speed.SETTINGS | small)
    flags = ["--data", demo_folder, "--weights", checkpoint, "--steps", 1, "--json"]
    monkeypatch.setattr(sys, "argv", ["speed.py", *map(str, flags)])
    speed.main()
    figures = json.loads(capsys.readouterr().out)
    assert all(figures[key] > 0 for key in RATIOS)
    assert isinstance(figures["bf16"], bool)
    assert "not the published set" in figures["data"]


def test_a_draw_has_few_recordings_of_patients_who_are_never_tested(benchmark_module):
    patient = np.arange(400) // 20
    items = pd.DataFrame({"patient": patient.astype(str), "recording": np.arange(400) // 2})
    items = items.assign(device="a", split=np.where(np.arange(400) < 50, "test", "train"))
    bench = benchmark_module("few_patients").Bench(None, items, None, {})
    few, more = (bench.draw("a", patients, seed=1) for patients in (5, 17))
    assert list(few.groupby("patient")["recording"].nunique()) == [5] * 5
    assert set(few.index) < set(more.index)
    assert set(more["patient"]) == set(map(str, range(3, 20)))  # patient 2 is on both sides
    assert len(bench.part("a", "test")) == 50
