"""Networks, their weights, and the vote."""

import copy
import hashlib
import os
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import torchvision

from helpers import ROOT, make_params, network_of, write_params
from lungsound.core.errors import InputError
from lungsound.models import weights
from lungsound.models.weights import find_weights
from lungsound.nn.network import read_checkpoint
from lungsound.tasks.decision import vote


def weights_of(name, root):
    return find_weights(make_params({"model.weights": name}).model, root)


@pytest.mark.parametrize("pooling", ["mean", "attention"])
def test_a_resnet_cut_short_starts_as_the_mean_of_that_stage(pooling, checkpoint):
    reference, x = torchvision.models.resnet18(num_classes=20).eval(), torch.randn(2, 40, 90)
    reference.load_state_dict(read_checkpoint(checkpoint))
    network = network_of({"model.options": {"stages": 3, "pooling": pooling}}).eval()
    assert network.load_pretrained(checkpoint) is None  # the source head needs the last stage
    maps = torch.nn.Sequential(*list(reference.children())[:7])(x[:, None].repeat(1, 3, 1, 1))
    torch.testing.assert_close(network.backbone(x), maps.mean(dim=(2, 3)), atol=1e-4, rtol=1e-4)


def test_sharp_attention_takes_each_channels_strongest_frame():
    backbone = network_of({"model.options": {"stages": 1, "pooling": "attention"}}).backbone.eval()
    backbone.attention.weight.data = 1e6 * torch.eye(64)
    maps = []
    backbone.layer1.register_forward_hook(lambda layer, given, output: maps.append(output))
    pooled = backbone(torch.randn(2, 16, 60))
    torch.testing.assert_close(pooled, maps[0].mean(dim=2).amax(dim=2), atol=1e-4, rtol=0)


@pytest.mark.parametrize("name", ["resnet18", "resnet34", "resnet50", "resnet101"])
def test_backbone_and_source_head_compute_what_torchvision_does(name, tmp_path):
    reference = torchvision.models.get_model(name, num_classes=7).eval()
    # torchvision's first checkpoints lack the counters.
    state = {k: v for k, v in reference.state_dict().items() if "num_batches" not in k}
    torch.save(state, tmp_path / "w.pth", _use_new_zipfile_serialization=name != "resnet34")
    network, x = network_of({"model.backbone": name}).eval(), torch.randn(2, 20, 30)
    source_head = network.load_pretrained(tmp_path / "w.pth")
    (tmp_path / "w.pth").unlink()
    expected = reference(x[:, None].repeat(1, 3, 1, 1))
    for image in (x, x[:, None].repeat(1, 3, 1, 1)):
        error = (source_head(network.backbone(image)) - expected).abs().max()
        assert error < 1e-4 * expected.abs().max()


def test_weights_of_another_network_are_refused(checkpoint):
    with pytest.raises(InputError, match=r"does not fit model\.backbone resnet34"):
        network_of({"model.backbone": "resnet34"}).load_pretrained(checkpoint)


def test_code_in_a_checkpoint_never_runs(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "a.pth").write_bytes(pickle.dumps(MakesAFolder()))
    torch.save({"weight": MakesAFolder()}, tmp_path / "b.pth")
    for name in ("a.pth", "b.pth"):
        with pytest.raises(InputError, match="more than named tensors"):
            read_checkpoint(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("content", [b"", b"<html>", b"c\xff\n", b"PK\x03\x04", b"12345678{"])
def test_a_damaged_checkpoint_is_named(tmp_path, content):
    (tmp_path / "w").write_bytes(content)
    with pytest.raises(InputError, match="w is damaged"):
        read_checkpoint(tmp_path / "w")


def test_a_missing_file_is_not_mistaken_for_a_hub_id(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        weights_of("weights/best.pth", tmp_path)


@pytest.fixture
def hosts(server, tmp_path, monkeypatch):
    """torchvision's host, whose file is `name`, and a hub that has the ids in `hub`."""
    server.name, server.hub = f"resnet18-{hashlib.sha256(b'weights').hexdigest()[:8]}.pth", {}
    listed = {"IMAGENET1K_V1": SimpleNamespace(url=f"{server.url}/{server.name}")}

    def from_hub(repository, key):
        if repository not in server.hub:
            raise InputError("unreachable")
        return server.hub[repository]

    monkeypatch.setattr(torchvision.models, "get_model_weights", lambda _: listed)
    monkeypatch.setattr(weights, "from_hub", from_hub)
    monkeypatch.setenv("TORCH_HOME", str(tmp_path))
    return server


def test_torchvisions_weights_come_from_the_hub_and_say_so(hosts, tmp_path):
    hosts.hub["timm/resnet18.tv_in1k"] = tmp_path / "copy"
    found = weights_of("torchvision", tmp_path)
    assert (found.path, hosts.requests) == (tmp_path / "copy", [])
    assert "IMAGENET1K_V1, as timm/resnet18.tv_in1k" in found.origin


def test_without_the_hub_they_come_from_torchvision_checked_and_are_then_kept(
    hosts, tmp_path, capsys
):
    hosts.files[hosts.name] = b"damaged"
    with pytest.raises(InputError, match="could not fetch"):
        weights_of("torchvision", tmp_path)
    assert f"Trying {hosts.url}" in capsys.readouterr().err
    hosts.files[hosts.name] = b"weights"
    assert (found := weights_of("torchvision", tmp_path)).path.read_bytes() == b"weights"
    assert f"from {hosts.url}" in found.origin
    hosts.hub["timm/resnet18.tv_in1k"] = tmp_path / "copy"
    assert weights_of("torchvision", tmp_path) == found


@pytest.mark.parametrize(
    ("status", "cause"),
    [(None, "unreachable"), (404, "no public"), (401, "HTTP 401"), (403, "HTTP 403")],
)
def test_the_hubs_fault_stops_the_first_stage_with_its_cause(server, tmp_path, status, cause):
    server.faults["nobody/nothing/resolve/main/model.safetensors"] = [status] * 20
    write_params(tmp_path, {"model.weights": "nobody/nothing"})
    if not status:
        server.shutdown()
        server.server_close()
    environment = {k: v for k, v in os.environ.items() if not k.startswith("HF_HUB_CACHE")}
    environment |= {"HF_ENDPOINT": server.url, "HF_HOME": str(tmp_path / "hub")}
    environment["PYTHONPATH"] = str(ROOT / "src")
    # The hub's client would wait 23 s between its retries.
    without_pauses = "import time, run; time.sleep = lambda seconds: None; run.main()"
    command = [sys.executable, "-c", without_pauses, "download"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 1
    (message,) = result.stderr.splitlines()
    assert "could not fetch nobody/nothing" in message
    assert "checkpoint file" in message and cause in message


def test_the_majority_wins_and_a_tie_goes_to_the_more_probable():
    probabilities = np.array([[0.51, 0.49], [0.51, 0.49], [0, 1], [0.6, 0.4], [0.1, 0.9]])
    predicted, mean = vote(np.array([0, 0, 0, 1, 1]), probabilities.argmax(axis=1), probabilities)
    assert predicted.tolist() == [0, 1]
    np.testing.assert_allclose(mean, [[0.34, 0.66], [0.35, 0.65]])


@pytest.mark.parametrize(("name", "features"), [("resnet18", 32), ("resnet50", 128)])
def test_a_narrow_resnet_keeps_its_layers_and_gets_true_gradients(name, features):
    narrow, weights = (
        network_of({"model.backbone": name, "model.options": options})
        for options in ({"width": 4}, {})
    )
    assert narrow.state_dict().keys() == weights.state_dict().keys()
    images, exact = torch.randn(8, 48, 64), copy.deepcopy(narrow).double().eval()
    assert narrow.eval().pooled(images).shape == (8, features)
    narrow.pooled(images).sum().backward()
    exact.pooled(images.double()).sum().backward()  # doubles bypass oneDNN
    ours, theirs = (n.backbone.layer2[0].downsample[0].weight.grad for n in (narrow, exact))
    assert (ours - theirs).norm() < 0.01 * theirs.norm()
