"""`lungsound export`, under onnxruntime and against `predict`."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import soundfile
import soxr
import torch
from hypothesis import given
from hypothesis import strategies as st
from onnx import helper
from torch import nn

import lungsound
from helpers import ROOT, STORED, condition, make_params
from lungsound import InputError
from lungsound.exporting import outputs
from lungsound.exporting.command import export_model, own_answers
from lungsound.exporting.graph import FLOAT, IR_VERSION, OPSET, Value, declared, graph_of
from lungsound.exporting.outputs import _segments
from lungsound.features.segments import cut_points
from lungsound.models.description import read_description, write_description
from lungsound.nn.backend import save_weights
from lungsound.nn.member import Member
from lungsound.tasks.detection.rules import Rule
from trainers import job_for, small

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
SOUND = soxr.resample(*soundfile.read(STORED / "demo.flac", dtype="float32"), 4000)
RULES = {"crackle": Rule(smoothing=0.05, slope=1.5, shift=0.3), "wheeze": Rule(smoothing=0.2)}


def session_of(content):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(content, options)


def running(build):
    """From waves to what `build` makes of them."""
    ends = [declared("x", FLOAT, ["batch", "samples"])], [declared("y", FLOAT, None)]
    graph, opsets = graph_of(lambda: [build(Value("x"))], *ends), [helper.make_opsetid("", OPSET)]
    whole = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)
    session = session_of(whole.SerializeToString())
    return lambda waves: session.run(None, {"x": waves.astype(np.float32)})[0]


def assert_predicts_alike(path, model, **asked):
    tables = [opened.predict(SOUND, 4000, **asked) for opened in (lungsound.load(path), model)]
    pd.testing.assert_frame_equal(*tables, atol=2e-4)
    return tables[0]


def saved(folder, recipe, changes=(), **traits):
    """Two members with random weights and gains, whose answers vary widely with the sound."""
    values = small(recipe) | {"segment.seconds": 2.048, "segment.min_tail": 0.5}
    values["model.options"] |= {"width": 4}
    blueprint = job_for(values | dict(changes)).blueprint.model_copy(update=traits)
    rules = {kind: RULES.get(kind, Rule()) for kind in blueprint.event_kinds}
    about, entries = read_description(STORED / "format1"), []
    for seed, entry in enumerate(about.members):
        torch.manual_seed(seed)
        member = Member(blueprint, ["a", "b"])
        for name, tensor in member.state_dict().items():
            if name.endswith(("gains", "class_weights", "running_var")):
                tensor.uniform_(0.5, 2)
            elif re.search(r"running_mean|attention|head\.weight|answers\.weight", name):
                tensor.normal_(0, 0.3)
        for layer in member.network.modules():
            if isinstance(layer, nn.Conv2d):
                nn.init.kaiming_normal_(layer.weight, a=1)
        own = {"devices": ["a", "b"], "rules": rules if blueprint.task.detects else None}
        entries.append(
            entry.model_copy(update=own | save_weights(folder, entry.name, member.state_dict()))
        )
    spectrum = [0.0] * (blueprint.frontend.n_fft // 2 + 1)
    changed = dict(blueprint) | {"members": entries, "spectrum_db": spectrum}
    write_description(folder, about.model_copy(update=changed))
    return folder


@pytest.mark.parametrize(
    "changes",
    [
        {"audio.highpass": 50},
        {"audio.highpass": None, "audio.normalize": "none"},
        {"audio.highpass": 20, "audio.lowpass": 900, "audio.filter": "bessel", "audio.order": 8},
    ],
)
def test_the_filter_is_scipys(changes):
    params = make_params(changes | {"audio.rate": 4000}).audio
    exported = running(lambda waves: outputs.conditioned(waves, params))
    for length in (2, 128, 129, 9000):
        waves = np.stack([SOUND[1000:][:length] + 0.3, np.zeros(length)])
        expected = [condition(wave, params) for wave in waves]
        np.testing.assert_allclose(exported(waves), expected, atol=2e-4)


@given(st.sampled_from([0, 0.5, 0.9]), st.floats(0, 3), st.integers(1, 90))
def test_the_segments_are_counted_as_they_are_cut(overlap, min_tail, length):
    changes = {"segment.seconds": 2, "segment.overlap": overlap, "segment.min_tail": min_tail}
    params, step = make_params(changes).segment, round(20 * (1 - overlap))
    count = running(lambda waves: _segments(waves.size(1), params, 10, step).float())
    assert count(np.zeros((1, length))) == len(cut_points(length, params, 10))


@pytest.mark.parametrize(
    ("recipe", "changes", "stethoscope"),
    [
        ("default", {}, None),
        ("best", {"segment.multiple": 1.024}, "b"),
        ("compact", {"segment.multiple": 1.024}, None),
        ("best-1", {"segment.fit": "repeat", "frontend.normalize": "segment"}, None),
        (
            "default",
            {
                "segment.fit": "zero",
                "model.backbone": "resnet50",
                "model.options": {"width": 4, "stages": 2},
            },
            "a",
        ),
    ],
)
def test_a_classifier_answers_as_for_one_cycle_of_any_length(
    tmp_path, recipe, changes, stethoscope
):
    export_model(saved(tmp_path, recipe, changes), tmp_path / "m.onnx", None, stethoscope)
    session, model, answers = session_of(tmp_path / "m.onnx"), lungsound.load(tmp_path), []
    for length in (500, 4096, 8191, 8193, 11_000, 30_000):
        wave, asked = SOUND[-length:], {"cycles": [(0, length / 4000)], "stethoscope": stethoscope}
        answers.append(model.predict(wave, 4000, **asked).filter(regex="^p_").iloc[0])
        (found,) = session.run(["probabilities"], {"waveform": wave[None]})
        np.testing.assert_allclose(found[0], answers[-1], atol=1e-4, err_msg=str(length))
    assert np.ptp(answers, axis=0).max() > 0.003
    assert_predicts_alike(tmp_path / "m.onnx", model, stethoscope=stethoscope)
    assert_predicts_alike(
        tmp_path / "m.onnx", model, stethoscope=stethoscope, cycles=[(1, 2), (3, 8)]
    )
    facts = session.get_modelmeta().custom_metadata_map
    assert (json.loads(facts["rate"]), json.loads(facts["classes"])) == (4000, model.classes)
    assert "synthetic" in facts["caveats"]


@pytest.mark.parametrize("recipe", ["detector", "compact-detector"])
def test_a_detector_answers_for_each_frame_and_its_screen_for_each_step(tmp_path, recipe):
    folder = saved(tmp_path, recipe, unit="event", has_screen=True, finds_breaths=True)
    export_model(folder, tmp_path / "m.onnx", None, None)
    session, model = session_of(tmp_path / "m.onnx"), lungsound.load(folder)._ensemble
    for length in (500, 8192, 8193, 30_000):
        waves = np.stack([SOUND[:length], SOUND[-length:]])
        frames, *others = session.run(None, {"waveform": waves})
        for wave, found in zip(waves, zip(frames, *others, strict=True), strict=True):
            for own, expected in zip(found, own_answers(model, wave, ""), strict=True):
                np.testing.assert_allclose(own, expected, atol=1e-4)
    assert np.ptp(frames, axis=1).min() > 0.003


def test_an_export_that_disagrees_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(outputs, "TARGET_RMS", 1e-7)
    with pytest.raises(InputError, match="Nothing was written"):
        export_model(STORED / "format1", tmp_path / "m.onnx", None, None)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "stethoscope", "message"),
    [("format1-custom", None, "pass --trust-code"), ("format1", "x", "Choose from AKG")],
)
def test_what_cannot_be_exported_is_refused_with_the_reason(tmp_path, model, stethoscope, message):
    with pytest.raises(InputError, match=message):
        export_model(STORED / model, tmp_path / "m.onnx", None, stethoscope)


def test_the_manuals_lines_give_the_models_answer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    export_model(saved(tmp_path, "default"), tmp_path / "model.onnx", None, None)
    soundfile.write("a.wav", SOUND[:8000], 4000, "PCM_16")
    _, lines = re.findall(r"```python\n(.*?)```", (ROOT / "docs/predicting.md").read_text(), re.S)
    exec(lines, {})
    found = ast.literal_eval(capsys.readouterr().out.splitlines()[-1])
    expected = lungsound.load(tmp_path).predict("a.wav", cycles=[(0, 2)]).iloc[0]
    assert found == pytest.approx({name: expected[f"p_{name}"] for name in found}, abs=1e-4)


def test_the_shipped_models_file_gives_its_events_without_torch(tmp_path):
    export_model(Path("pretrained"), path := tmp_path / "m.onnx", None, None)
    assert len(assert_predicts_alike(path, lungsound.load("pretrained"), events=True)) > 1
    assert "Creative Commons" in json.loads((tmp_path / "m.onnx.json").read_text())["terms"]
    code = "import sys, lungsound as l; l.load(sys.argv[1]).predict(sys.argv[2]); "
    code += "print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, path, STORED / "demo.flac"])
    assert not {b"torch", b"dvc", b"librosa"} & set(modules.split())
    with pytest.raises(InputError, match="not exported for the stethoscope 'Meditron'"):
        lungsound.load(path).predict(SOUND, 4000, stethoscope="Meditron")
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match="Export the model again"):
        lungsound.load(path)


def test_any_backbone_that_traces_is_exported(tmp_path):
    folder = STORED / "format1-custom"
    export_model(folder, tmp_path / "m.onnx", None, None, trust_code=True)
    assert_predicts_alike(tmp_path / "m.onnx", lungsound.load(folder, trust_code=True))


def test_a_further_kind_of_event_is_reported_and_decides_no_answer(tmp_path):
    folder = saved(tmp_path, "detector", unit="event", event_kinds=["crackle", "wheeze", "breath"])
    export_model(folder, tmp_path / "m.onnx", None, None)
    model = lungsound.load(folder)
    events = assert_predicts_alike(tmp_path / "m.onnx", model, events=True, threshold=0.01)
    assert "breath" in set(events["predicted"]) and "p_breath" in events
    (row,) = model.predict(SOUND, 4000, summary="recordings", threshold=0.01).to_dict("records")
    assert row["breath_events"] == (events["predicted"] == "breath").sum()
    assert "breath" not in row["heard"]
