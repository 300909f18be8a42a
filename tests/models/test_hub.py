"""The backbone hub, against transformers' own outputs."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
import transformers
from safetensors.torch import load_file

import lungsound
from helpers import run_stages, trained_outputs
from hub_models import RECIPE, opened, saved
from lungsound.core.errors import InputError
from lungsound.core.files import read_json, write_json
from lungsound.models.hub import FAMILIES
from lungsound.nn.member import Member
from lungsound.pipeline.train import probing

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
WAV2VECS = [kind for kind, family in FAMILIES.items() if family == "wav2vec"]


def noise(samples):
    return np.random.default_rng(0).normal(0, 0.1, (2, samples)).astype(np.float32)


@torch.no_grad()
def features_of(member, waves):
    return member.pooled(member.frontend(waves, np.full(2, waves.shape[1]), ["a", "a"]))


def inputs_of(processor, waves, **options):
    return processor(waves, sampling_rate=processor.sampling_rate, return_tensors="pt", **options)


def assert_close(ours, theirs):
    assert theirs.std() > 0.01
    torch.testing.assert_close(ours, theirs, atol=2e-4, rtol=1e-4)


@pytest.mark.parametrize("kind", ["ast", *WAV2VECS])
@torch.no_grad()
def test_the_features_and_the_source_head_give_a_classifiers_own_logits(kind, tmp_path):
    (model, processor), waves = saved(kind, tmp_path), noise(400 + 160 * 209)
    member, head = opened(tmp_path)
    assert_close(head(features_of(member, waves)), model(**inputs_of(processor, waves)).logits)


@torch.no_grad()
def test_a_short_input_gives_what_an_ast_of_that_length_would(tmp_path):
    (model, processor), waves = saved("ast", tmp_path), noise(8000)
    state = model.state_dict()
    (key,) = (key for key in state if "position" in key)
    patches = [2 + 20 * band + frame for band in range(12) for frame in range(4)]
    model.config.max_length = processor.max_length = 48
    short = type(model)(model.config).eval()
    short.load_state_dict(state | {key: state[key][:, [0, 1, *patches]]})
    member, head = opened(tmp_path)
    assert_close(head(features_of(member, waves)), short(**inputs_of(processor, waves)).logits)


@pytest.mark.parametrize("kind", ["clap", "clap-fused"])
@torch.no_grad()
def test_claps_features_are_those_of_its_audio_tower(kind, tmp_path):
    (model, processor), waves = saved(kind, tmp_path), noise(48_000)
    # Under fusion, the processor calls one clip of each batch long, at random.
    mels, is_longer = inputs_of(processor, waves).input_features, torch.zeros(2, 1).bool()
    member, head = opened(tmp_path)
    assert head is None
    assert_close(features_of(member, waves), model.audio_model(mels, is_longer).pooler_output)


def real(name, **options):
    try:
        return opened(name, **options)[0]
    except InputError as fault:
        if "could not fetch" not in str(fault):
            raise
        pytest.skip(f"needs {name} from the Hugging Face hub")


@torch.no_grad()
def test_the_real_whisper_answers_as_under_transformers_and_needs_no_padding():
    member = real(name := "openai/whisper-tiny", seconds=30)
    encoder = transformers.WhisperModel.from_pretrained(name).encoder
    processor = transformers.AutoFeatureExtractor.from_pretrained(name)
    for seconds in (30, 3):
        waves = noise(16_000 * seconds)
        state = encoder.state_dict()
        state["embed_positions.weight"] = state["embed_positions.weight"][: 50 * seconds]
        encoder.config.max_source_positions = 50 * seconds
        (encoder := type(encoder)(encoder.config).eval()).load_state_dict(state)
        theirs = encoder(**inputs_of(processor, waves, padding="longest")).last_hidden_state
        assert theirs.shape[1] == 50 * seconds
        assert_close(features_of(member, waves), theirs.mean(dim=1))


@pytest.mark.slow
@torch.no_grad()
def test_the_real_wav2vec_answers_as_under_transformers():
    member, waves = real(name := "facebook/wav2vec2-base-960h"), noise(8000)
    inputs = inputs_of(transformers.Wav2Vec2FeatureExtractor.from_pretrained(name), waves)
    theirs = transformers.Wav2Vec2Model.from_pretrained(name)(**inputs).last_hidden_state
    assert_close(features_of(member, waves), theirs.mean(dim=1))


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hub")
    for kind in ("ast", "whisper", "hubert", "clap"):
        saved(kind, folder / kind)
    return folder


@pytest.fixture(scope="module")
def values(demo_folder, models):
    data = {"data.name": "icbhi", "data.path": str(demo_folder), "data.keep": ["end < 5"]}
    sizes = {"segment.seconds": 2, "segment.long": "truncate", "split.stratify": []}
    return RECIPE | data | sizes | {"model.weights": str(models / "whisper")}


def backbone_of(folder):
    weights = load_file(folder / "data/model/seed0-fold0.safetensors")
    prefix = "network.backbone.transformer."
    return {key.removeprefix(prefix): t for key, t in weights.items() if key.startswith(prefix)}


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("ast", {"method": "cotuning", "audio.rate": 4000}),
        ("hubert", {"method": "cotuning", "augment.mixup.name": "random"}),
        ("whisper", {"model.freeze": 1, "train.select": "validation"}),
        ("clap", {"method": "stochnorm", "data.keep": ["end < 3"]}),
    ],
)
def test_it_trains_and_its_saved_model_answers_alike_without_the_source(
    kind, changes, values, models, demo_folder, tmp_path
):
    source = shutil.copytree(models / kind, tmp_path / "source")
    run_stages(tmp_path, values | changes | {"model.weights": str(source)})
    shutil.rmtree(source)
    rate = read_json(tmp_path / "data/model/model.json")["audio"]["rate"]
    assert rate == (48_000 if kind == "clap" else 16_000)
    tested = pd.read_csv(tmp_path / "data" / "predictions.csv")
    own = tested[tested["recording"] == (name := tested["recording"][0])]
    found = lungsound.load(tmp_path / "data" / "model").predict(
        next(demo_folder.rglob(f"{name}.wav")), cycles=own[["start", "end"]]
    )
    np.testing.assert_allclose(found.filter(like="p_"), own.filter(like="p_"), atol=1e-4)


def test_a_saved_model_has_the_published_names_and_a_share_of_it_stays_frozen(
    values, models, tmp_path
):
    run_stages(tmp_path, values | {"model.weights": str(models / "ast"), "model.freeze": 0.5})
    ours, theirs = backbone_of(tmp_path), load_file(models / "ast" / "model.safetensors")
    assert theirs.keys() - ours.keys() == {"classifier.dense.weight", "classifier.dense.bias"}
    moved = {key for key in ours if not torch.equal(ours[key], theirs[key])}
    assert any(".layer.1." in key for key in moved)
    assert not any("embeddings" in key or "layer.0.attention" in key for key in moved)
    # transformers 5 has already renamed these layers, so only its converters can load them.
    member, _ = opened(tmp_path / "data" / "model")
    layers = dict(member.network.backbone.transformer.named_parameters())
    assert any("q_proj" in key for key in layers) and not any("q_proj" in key for key in ours)
    assert torch.equal(
        layers["audio_spectrogram_transformer.layers.1.attention.q_proj.weight"],
        ours["audio_spectrogram_transformer.encoder.layer.1.attention.attention.query.weight"],
    )


def test_a_probes_features_are_computed_once_for_all_seeds_folds_and_runs(
    values, tmp_path, monkeypatch
):
    values = values | {"model.freeze": 1, "seeds": [0, 1], "compute.checkpoints_gb": 1}
    values |= {"split.protocol": "patient_folds", "split.folds": 2, "train.lr": 0.002}
    heard, pooled = [], Member.pooled
    monkeypatch.setattr(Member, "pooled", lambda own, *x: heard.append(1) or pooled(own, *x))
    monkeypatch.setattr(probing, "_memo_for", lambda _: {})  # as if each job had its own process
    shared = trained_outputs(run_stages(tmp_path, values, last="evaluate"))
    assert len(heard) == len(pd.read_csv(tmp_path / "data/cycles/cycles.csv"))
    methods = (tmp_path / "plots/paper/methods.md").read_text()
    assert "whisper (Radford et al., 2023)" in methods and "It stayed frozen" in methods
    assert "masks" not in methods and "a learning rate of 0.04 and" in methods

    heard.clear()
    run_stages(tmp_path, values | {"train.epochs": 20, "seeds": [0]}, first="train")
    assert not heard
    losses = pd.read_csv(tmp_path / "data/training/curves.csv")["train_loss"]
    assert losses.iloc[-1] < 0.8 * np.log(4)
    alone = run_stages(tmp_path, values | {"compute.checkpoints_gb": 0, "seeds": [1]}, "train")
    assert trained_outputs(alone)[last := "seed1-fold1.safetensors"] == shared[last]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "cotuning"}, "co-tuning needs the pretrained network's own head"),
        ({"method": "stochnorm"}, "StochNorm needs BatchNorm"),
        ({"method": "cotuning", "model.freeze": 1}, "which model.freeze 1 does not"),
        ({"task": "detection", "data.keep": []}, "task detection answers for frames"),
        ({"segment.fit": "recording"}, "segment.fit recording pools"),
        ({"segment.seconds": 31}, "hears up to 30 s at once"),
        ({"frontend.name": "logmel"}, "work only together"),
        ({"model.backbone": "resnet18"}, "work only together"),
        ({"frontend.colormap": "jet"}, "Set frontend.colormap=null"),
        ({"calibration.reference": "all"}, "Set calibration.reference=none"),
        ({"augment.vtlp.probability": 1}, "Set augment.vtlp.probability=0"),
        ({"model.weights": "none"}, "needs an audio model's id"),
    ],
)
def test_what_cannot_combine_is_refused_in_the_first_stage(changes, message, values, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        run_stages(tmp_path, values | changes, last="download")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"auto_map": {"AutoModel": "theirs.Model"}}, "own code, which lungsound never runs"),
        ({"model_type": "bert"}, "it is a bert"),
        ({"encoder_layers": 3}, "tensors are missing or of another shape"),
        ({"encoder_ffn_dim": 8}, "tensors are missing or of another shape"),
        ({"num_mel_bins": 128}, "takes 128 bands, but its processor gives 80"),
        ({"d_model": "wide"}, "transformers cannot build this model"),
    ],
)
def test_a_model_that_cannot_be_built_is_refused(edit, message, models, tmp_path):
    folder = shutil.copytree(models / "whisper", tmp_path / "model")
    write_json(folder / "config.json", read_json(folder / "config.json") | edit)
    with pytest.raises(InputError, match=message):
        opened(folder)


def test_a_configuration_cannot_choose_code_and_older_files_open(models, tmp_path):
    folder, waves = shutil.copytree(models / "hubert", tmp_path / "model"), noise(8000)
    expected = features_of(opened(folder)[0], waves)
    config = read_json(folder / "config.json") | {"quantization_config": {"quant_method": "gptq"}}
    config |= dict.fromkeys(
        ["_attn_implementation_internal", "attn_implementation"], "no-such-kind"
    )
    write_json(folder / "config.json", config)
    weights = {
        key.removeprefix("hubert.")
        .replace("parametrizations.weight.original0", "weight_g")
        .replace("parametrizations.weight.original1", "weight_v"): tensor.clone()
        for key, tensor in load_file(folder / "model.safetensors").items()
        if key.startswith("hubert.")
    }
    torch.save(weights, folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()
    member, head = opened(folder)
    assert head is None and torch.equal(features_of(member, waves), expected)
