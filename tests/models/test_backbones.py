"""The other papers' networks, against their makers' code or layout, and the SVM."""

import hashlib
import re

import librosa
import numpy as np
import pytest
import torch
import torchvision
import transformers
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from torch import nn

from helpers import make_params, network_of
from lungsound.core.errors import InputError
from lungsound.models import weights
from lungsound.nn.backbones.ast import Ast
from lungsound.nn.backbones.base import set_width
from lungsound.nn.backbones.lightcnn import LightCnn
from lungsound.nn.backbones.lungrn import LungRn, NonLocal
from lungsound.nn.backbones.vgg import DenseTopped
from lungsound.nn.backbones.wavegram import WavegramCnn14
from lungsound.nn.heads import CubicSvm
from lungsound.recipes.book import load_recipe

WAVEGRAM = load_recipe("wavegram").values | {"model.options": {"width": 2}}


def shapes(module):
    return {k: tuple(v.shape) for k, v in module.state_dict().items() if "num_batches" not in k}


def saved(module, path):
    torch.save(module.state_dict(), path)
    return path


@pytest.mark.parametrize(("name", "fc6"), [("vgg16", 1), ("alexnet", 2)])
@pytest.mark.parametrize("head", ["linear", "svm"])
def test_vgg_and_alexnet_compute_what_torchvision_does(name, fc6, head, tmp_path):
    with torch.device("meta"):
        reference = torchvision.models.get_model(name, num_classes=7)
        published = shapes(DenseTopped(name, (3, 224, 224), is_frozen=False))
    assert published == {k: v for k, v in shapes(reference).items() if "classifier.6" not in k}

    set_width(reference, 4)
    changes = {"model.backbone": name, "model.options": {"width": 4}, "model.head": head}
    network = network_of(changes | {"frontend.size": [64, 64]}).eval()
    source_head, x = (
        network.load_pretrained(saved(reference, tmp_path / "w")),
        torch.randn(2, 3, 64, 64),
    )
    if head == "svm":
        reference.classifier = reference.classifier[:fc6]
    ours = network.pooled(x) if head == "svm" else source_head(network.pooled(x))
    torch.testing.assert_close(ours, reference.eval()(x))


@pytest.mark.parametrize("head", ["linear", "svm"])
def test_vgg_computes_what_timms_layout_does_with_its_dense_layers_as_convolutions(head, tmp_path):
    with torch.device("meta"):
        torchvisions = torchvision.models.vgg16()
    set_width(torchvisions, 4)
    dense = nn.ModuleDict({"fc1": nn.Conv2d(32, 256, 7), "fc2": nn.Conv2d(256, 256, 1)})
    last = nn.ModuleDict({"fc": nn.Linear(256, 9)})
    timms = nn.ModuleDict({"features": torchvisions.features, "pre_logits": dense, "head": last})
    changes = {"model.backbone": "vgg16", "model.options": {"width": 4}, "model.head": head}
    network, x = network_of(changes | {"frontend.size": [224, 224]}), torch.randn(1, 3, 224, 224)
    source_head = network.eval().load_pretrained(saved(timms, tmp_path / "w"))
    fc6 = dense["fc1"](timms["features"](x))
    if head == "svm":
        torch.testing.assert_close(network.pooled(x), fc6.flatten(1))
    else:
        logits = last["fc"](dense["fc2"](fc6.relu()).relu().flatten(1))
        torch.testing.assert_close(source_head(network.pooled(x)), logits)


def test_chens_resnet_keeps_its_pretrained_outputs_as_features(tmp_path):
    reference, x = torchvision.models.resnet18().eval(), torch.randn(2, 3, 32, 32)
    network = network_of({"model.options": {"outputs": 1000}}).eval()
    source_head = network.load_pretrained(saved(reference, tmp_path / "w"))
    torch.testing.assert_close(source_head(network.pooled(x)), reference(x), atol=1e-4, rtol=0)
    assert network.head.in_features == 1000


@pytest.fixture(scope="module")
def small_ast(tmp_path_factory):
    sizes = {"hidden_size": 128, "num_attention_heads": 2, "intermediate_size": 512}
    config = transformers.ASTConfig(**sizes, num_hidden_layers=2, max_length=106, num_labels=5)
    reference = transformers.ASTForAudioClassification(config).eval()
    for parameter in reference.parameters():  # positions and biases start at 0
        nn.init.normal_(parameter, std=0.1)
    reference.save_pretrained(folder := tmp_path_factory.mktemp("ast"))
    return reference, folder / "model.safetensors"


def ast_of(frames):
    changes = {"model.options": {"width": 128, "layers": 2}, "frontend.size": [128, frames]}
    return network_of(load_recipe("ast").values | changes).eval()


def test_ast_computes_what_transformers_does(small_ast):
    (reference, path), network, x = small_ast, ast_of(106), torch.randn(2, 128, 106)
    source_head = network.load_pretrained(path)
    expected = reference(x.mT).logits
    torch.testing.assert_close(source_head(network.pooled(x)), expected, atol=1e-5, rtol=0)
    with torch.device("meta"):
        ours, theirs = Ast((1, 128, 1024)), transformers.ASTModel(transformers.ASTConfig())
    head_norm = 2 * 768
    assert sum(p.numel() for p in ours.parameters()) == theirs.num_parameters() + head_norm


def test_ast_loads_its_makers_own_file_whose_attention_is_fused(tmp_path):
    """The reference is torch's own transformer layer, which fuses it in the same order."""
    options = {"activation": "gelu", "batch_first": True, "norm_first": True, "dropout": 0}
    blocks = [nn.TransformerEncoderLayer(128, 2, 512, **options) for _ in range(2)]
    patches, norm = nn.Conv2d(1, 128, 16, 10), nn.LayerNorm(128)
    head, unused = nn.Sequential(nn.LayerNorm(128), nn.Linear(128, 5)), nn.Linear(128, 1000)
    parts = {"v.patch_embed.proj": patches, "v.norm": norm, "mlp_head": head}
    parts |= {"v.head": unused, "v.head_dist": unused}
    parts |= {f"v.blocks.{n}": block for n, block in enumerate(blocks)}
    tensors = {"v.cls_token": 1, "v.dist_token": 1, "v.pos_embed": 2 + 12 * 10}
    tensors = {key: torch.randn(1, count, 128) for key, count in tensors.items()}
    tokens, positions = torch.cat(list(tensors.values())[:2], dim=1), tensors["v.pos_embed"]
    names = {"self_attn.in_proj_": "attn.qkv.", "self_attn.out_": "attn.", "linear": "mlp.fc"}
    for prefix, part in parts.items():
        for key, parameter in part.named_parameters():
            key = re.sub("|".join(names), lambda match: names[match[0]], key)
            tensors[f"{prefix}.{key}"] = parameter.data.add_(0.05 * torch.randn_like(parameter))
    torch.save({f"module.{key}": tensor for key, tensor in tensors.items()}, tmp_path / "a.pth")
    network, x = ast_of(106), torch.randn(1, 128, 106)

    source_head = network.load_pretrained(tmp_path / "a.pth")

    y = torch.cat([tokens, patches(x[:, None]).flatten(2).mT], dim=1) + positions
    expected = head(norm(nn.Sequential(*blocks)(y))[:, :2].mean(dim=1))
    torch.testing.assert_close(source_head(network.pooled(x)), expected, atol=1e-4, rtol=0)


def test_a_shorter_ast_takes_the_middle_positions_and_a_longer_one_stretches_them(small_ast):
    def grid(frames):
        (network := ast_of(frames)).load_pretrained(small_ast[1])
        return network.backbone.position_embeddings[0, 2:].unflatten(0, (12, -1))

    own, longer = grid(106), grid(206)
    assert torch.equal(grid(46), own[:, 3:7])
    assert longer.shape[1] == 20
    torch.testing.assert_close(longer[:, 1], 0.75 * own[:, 0] + 0.25 * own[:, 1])


def audioset_layout(width):
    """The names and shapes in the makers' pytorch/models.py, where `width` is 64."""
    layout = {
        f"spectrogram_extractor.stft.conv_{part}.weight": (513, 1, 1024)
        for part in ("real", "imag")
    }
    layout |= {"logmel_extractor.melW": (513, 64), "pre_conv0.weight": (width, 1, 11)}
    blocks = {
        "pre_block1": (width, width, 3), "pre_block2": (2 * width, width, 3),
        "pre_block3": (128, 2 * width, 3), "pre_block4": (width, 4, 3, 3),
        "conv_block1": (width, 1, 3, 3), "conv_block2": (2 * width, 2 * width, 3, 3),
        **{f"conv_block{n}": (width << n - 1, width << n - 2, 3, 3) for n in range(3, 7)},
    }  # fmt: skip
    norms = {"pre_bn0": width, "bn0": 64}
    for name, (outputs, inputs, *kernel) in blocks.items():
        layout[f"{name}.conv1.weight"] = (outputs, inputs, *kernel)
        layout[f"{name}.conv2.weight"] = (outputs, outputs, *kernel)
        norms |= {f"{name}.bn1": outputs, f"{name}.bn2": outputs}
    for part in ("weight", "bias", "running_mean", "running_var"):
        layout |= {f"{name}.{part}": (size,) for name, size in norms.items()}
    for name, outputs in {"fc1": 32 * width, "fc_audioset": 527}.items():
        layout |= {f"{name}.weight": (outputs, 32 * width), f"{name}.bias": (outputs,)}
    return layout


def test_the_wavegram_network_loads_a_checkpoint_of_audiosets_layout(tmp_path):
    learnt = (v for k, v in audioset_layout(64).items() if not re.search("running|extractor", k))
    assert round(sum(map(np.prod, learnt)) / 1e6, 1) == 81.1  # as its makers state
    tensors = {key: torch.rand(shape) for key, shape in audioset_layout(2).items()}
    torch.save(
        {"iteration": 1, "model": tensors}, tmp_path / "w", _use_new_zipfile_serialization=False
    )
    network = network_of(WAVEGRAM)
    source_head = network.load_pretrained(tmp_path / "w")
    assert torch.equal(source_head.weight, tensors["fc_audioset.weight"])
    assert torch.equal(network.backbone.bank, tensors["logmel_extractor.melW"])
    with torch.device("meta"):
        published = shapes(WavegramCnn14((1, 1, 32_000))).items()
    assert {key for key, _ in published - audioset_layout(64).items()} == {"bank"}


def test_the_wavegram_networks_log_mels_are_librosas():
    wave = np.random.default_rng(0).normal(0, 0.1, 16_000).astype(np.float32)
    power = librosa.feature.melspectrogram(
        y=wave, sr=32_000, n_fft=1024, hop_length=320, n_mels=64, fmin=50, fmax=14_000,
        pad_mode="reflect",
    )  # fmt: skip
    ours = WavegramCnn14((1, 1, 16_000), 2).log_mel(torch.from_numpy(wave)[None])[0, ..., 0]
    np.testing.assert_allclose(ours, librosa.power_to_db(power, top_db=None), atol=1e-2)


@pytest.mark.parametrize("samples", [12_800, 12_800 + 320, 12_800 + 635, 12_800 + 639])
def test_the_wavegram_networks_branches_meet_at_any_length(samples):
    assert WavegramCnn14((1, 1, samples), 2)(torch.randn(2, 1, 1, samples)).shape == (2, 64)


def test_audiosets_weights_are_checked_against_their_checksum(server, tmp_path, monkeypatch):
    source = f"{server.url}/w.pth", f"md5:{hashlib.md5(b'weights').hexdigest()}"
    monkeypatch.setattr("lungsound.models.weights.AUDIOSET_SOURCE", source)
    monkeypatch.setattr("lungsound.core.fetch.RETRIES", 0)
    monkeypatch.setenv("TORCH_HOME", str(tmp_path))
    params, server.files["w.pth"] = make_params(WAVEGRAM).model, b"damaged"
    with pytest.raises(InputError, match="published checksum"):
        weights.find_weights(params, tmp_path)
    server.files["w.pth"] = b"weights"
    assert weights.find_weights(params, tmp_path).path.read_bytes() == b"weights"


def test_the_non_local_block_follows_the_papers_equations():
    block, x = NonLocal(6), torch.randn(1, 6, 3, 4)
    assert torch.equal(block(x), x)
    nn.init.normal_(block.out.weight)
    places = [x[0, :, row, column] for row in range(3) for column in range(4)]
    for n, own in enumerate(places):
        f = [torch.exp(block.theta(own) @ block.phi(other)) for other in places]
        y = sum(weight * block.g(other) for weight, other in zip(f, places, strict=True)) / sum(f)
        torch.testing.assert_close(block(x)[0, :, n // 4, n % 4], block.out(y) + own)


def test_lungrn_and_lightcnn_have_their_papers_layers():
    lungrn, light = LungRn((1, 128, 128)), LightCnn((3, 224, 224))
    assert 0.7e6 < sum(p.numel() for p in lungrn.parameters()) < 1.4e6
    assert {m.num_groups for m in lungrn.modules() if isinstance(m, nn.GroupNorm)} == {32}
    layers = [tuple(m.weight.shape) for m in light.modules() if isinstance(m, nn.Conv2d)]
    assert layers == [(32, 3, 9, 9), (64, 32, 7, 7), (96, 64, 5, 5), (96, 96, 3, 3)]
    assert LightCnn((1, 68, 68), 2)(torch.randn(2, 1, 68, 68)).shape == (2, 128)
    with pytest.raises(InputError, match="at least 68 by 68"):
        LightCnn((1, 67, 224))


@given(st.integers(0, 999), st.sampled_from([(0, 1), (1, 3), (0, 1, 2, 3), (0, 2, 3)]))
def test_the_saved_svm_answers_as_scikit_learns_does(seed, present):
    rng = np.random.default_rng(seed)
    labels = np.resize(present, 60)
    x, new = rng.normal(labels[:, None], [1, 5, 2, 9], (60, 4)), rng.normal(1, 3, (50, 4))
    svc = SVC(kernel="poly", degree=3, gamma=1 / 4, coef0=1, break_ties=True)
    reference = make_pipeline(StandardScaler(), svc).fit(x, labels)
    expected, svc.decision_function_shape = reference.predict(new), "ovo"
    # libsvm solves to within 0.001, so a point on a boundary may fall to either side.
    is_clear = abs(reference.decision_function(new).reshape(len(new), -1)).min(axis=1) > 0.01
    new, expected = new[is_clear], expected[is_clear]
    fitted, loaded = CubicSvm(4, 4), CubicSvm(4, 4)
    fitted.fit(torch.from_numpy(x).float(), labels)
    loaded.load_state_dict(fitted.state_dict())
    assert loaded(torch.from_numpy(new).float()).argmax(1).tolist() == expected.tolist()
