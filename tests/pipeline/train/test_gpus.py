"""GPUs that torch cannot use, or uses wrongly, with torch's answers about them made up."""

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.nn import functional

from helpers import make_params, network_of, run_stages
from lungsound.core.errors import InputError
from lungsound.nn.backbones.vgg import adaptive_mean
from lungsound.pipeline.download import checks
from lungsound.pipeline.train.hardware import set_up_device, spare_batchnorm_on_mps

CUDA_13 = ["sm_75", "sm_80", "sm_86", "sm_90a", "sm_100", "sm_120", "compute_120"]
FUSED_ATTENTION = ("flash", "mem_efficient", "cudnn")


@pytest.fixture
def install(monkeypatch):
    def a_gpu(capability, starts=True, built=CUDA_13):
        monkeypatch.setattr(torch.version, "cuda", "13.0")
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
        answers = {"is_available": starts, "device_count": 1, "get_arch_list": built}
        answers |= {"get_device_capability": capability, "get_device_name": "Tesla V100"}
        for name, answer in answers.items():
            monkeypatch.setattr(torch.cuda, name, lambda answer=answer: answer)
        monkeypatch.setattr(checks.shutil, "which", lambda name: f"/usr/bin/{name}")

    yield a_gpu
    for kernel in FUSED_ATTENTION:  # these switches are the whole process's
        getattr(torch.backends.cuda, f"enable_{kernel}_sdp")(True)


def device_for(name):
    return set_up_device(make_params({"compute.device": name}).compute).type


@pytest.mark.parametrize("capability", [(7, 5), (8, 9), (9, 0), (12, 1), (13, 0)])
def test_a_gpu_that_has_kernels_is_used_without_fused_attention(install, capability):
    install(capability)
    assert device_for("auto") == "cuda"
    assert not any(getattr(torch.backends.cuda, f"{k}_sdp_enabled")() for k in FUSED_ATTENTION)


@pytest.mark.parametrize(
    ("capability", "built", "remedy"),
    [((7, 0), CUDA_13, "whl/cu126"), ((6, 1), CUDA_13, "whl/cu126"), ((12, 0), ["sm_90"], "newer")],
)
def test_a_gpu_without_kernels_stops_the_first_stage(install, tmp_path, capability, built, remedy):
    install(capability, built=built)
    with pytest.raises(InputError, match=f"no kernels.*V100.*compute.device=cpu.*{remedy}"):
        run_stages(tmp_path, {"compute.device": "auto"}, last="download")
    assert not (tmp_path / ".cache").exists()
    assert device_for("cpu") == "cpu"


def test_an_old_driver_is_told_and_never_passed_over_in_silence(install, capsys):
    install((8, 0), starts=False)
    assert device_for("auto") == "cpu"
    assert "will use the CPU" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"driver is probably too old for CUDA 13\.0.*cu126"):
        device_for("cuda")
    assert device_for("cpu") == "cpu"
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("device", "release", "is_spared"),
    [
        ("mps", "2.9.1", True),
        ("mps", "2.13.0", True),
        ("mps", "2.14.1", False),
        ("cpu", "2.9.1", False),
    ],
)
def test_batchnorm_gets_contiguous_inputs_on_an_older_mps(monkeypatch, device, release, is_spared):
    network, x = network_of({"model.options": {"width": 16}}), torch.randn(2, 64, 64)
    before, layouts = network.pooled(x), []
    monkeypatch.setattr(torch, "__version__", release)
    spare_batchnorm_on_mps(network, torch.device(device))
    for layer in network.modules():
        if isinstance(layer, nn.BatchNorm2d):
            layer.register_forward_hook(lambda _, x, y: layouts.append(x[0].is_contiguous()))
    torch.testing.assert_close(network.pooled(x), before, atol=1e-3, rtol=0)
    assert set(layouts) == {is_spared}


@given(st.integers(1, 20), st.integers(1, 20), st.sampled_from([6, 7]))
def test_vggs_pooling_is_torchs_at_any_size(rows, columns, side):
    x = torch.randn(2, 3, rows, columns)
    torch.testing.assert_close(adaptive_mean(x, side), functional.adaptive_avg_pool2d(x, side))
