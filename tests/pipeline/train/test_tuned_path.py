"""The tuned training step against a plain one: librosa, torchvision and torch's own gradients."""

import copy

import librosa
import numpy as np
import pytest
import torch
import torchvision
from hypothesis import given
from hypothesis import strategies as st
from safetensors.torch import load_file
from torch import nn
from torch.nn import functional

from helpers import TINY, make_params
from lungsound.pipeline.train import hardware, preparation
from lungsound.pipeline.train.convolution import RowwiseConv2d, use_rowwise_gradients
from lungsound.pipeline.train.folds import Clips, FoldData
from trainers import job_for, trainer_for

SIZE = {"frontend.mels": 40, "frontend.hop": 128, "train.batch_size": 8}
SIZE |= {"frontend.fmin": 125, "frontend.fmax": 1900, "frontend.normalize": "segment"}
SIZE |= {"segment.multiple": None, "augment.draw": "random"}
UNAUGMENTED = {f"augment.{name}.probability": 0 for name in ("vtlp", "roll", "mask", "background")}
STEADY_SGD = {"train.optimizer": "sgd", "train.schedule": "constant", "train.warmup": 0}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    clips = [rng.normal(0, 0.1, rng.integers(3000, 8000)).astype(np.float32) for _ in range(8)]
    train = Clips(clips, np.arange(8) % 4, ["a"] * 8, list("12345678"), np.zeros(8, int))
    nothing = Clips([], np.zeros(0, int), [], [], np.zeros(0, int))
    return FoldData(train, nothing, nothing, nothing, {"a": [1.0] * 129})


def plain_image(clip):
    wave = np.pad(clip, (0, 8000 - len(clip)), "symmetric")
    mel = librosa.feature.melspectrogram(
        y=wave, sr=4000, n_fft=256, hop_length=128, n_mels=40, fmin=125, fmax=1900, power=1
    )
    logged = np.log(mel + 1e-5)
    return np.stack([(logged - logged.mean()) / logged.std()] * 3)


def flat(tensors):
    return torch.cat([tensor.detach().flatten() for tensor in tensors])


@pytest.mark.parametrize(
    ("rowwise", "bf16", "tolerance"),
    [(False, False, 0.02), (True, False, 0.02), (False, True, 0.6)],
)
def test_a_step_moves_the_weights_as_a_plain_one_does(
    data, checkpoint, monkeypatch, rowwise, bf16, tolerance
):
    monkeypatch.setattr(preparation, "rowwise_is_faster", lambda *_: rowwise)
    values = (
        TINY | SIZE | UNAUGMENTED | STEADY_SGD | {"train.precision": "bf16" if bf16 else "fp32"}
    )
    trainer = trainer_for(values | {"model.weights": str(checkpoint), "train.lr": 0.1}, data)
    ours, plain = trainer.member.network, torchvision.models.resnet18(num_classes=20)
    assert any(isinstance(layer, RowwiseConv2d) for layer in ours.modules()) == rowwise
    plain.load_state_dict(load_file(checkpoint))
    plain.fc = copy.deepcopy(ours.head)
    start = [parameter.detach().clone() for parameter in plain.parameters()]
    optimizer = torch.optim.SGD(plain.parameters(), 0.1, momentum=0.9, weight_decay=0.05)
    images = torch.tensor(np.stack([plain_image(clip) for clip in data.train.clips])).float()

    (loss,) = trainer.steps(1)
    expected = functional.cross_entropy(plain(images), torch.tensor(data.train.labels))
    expected.backward()
    optimizer.step()

    assert loss.item() == pytest.approx(expected.item(), rel=0.02 if bf16 else 1e-5)
    # A ReLU whose input rounds to the other side of zero moves a gradient by a finite step.
    for before, tuned, moved in zip(start, ours.parameters(), plain.parameters(), strict=True):
        by_gradient = moved - before * (1 - 0.1 * 0.05)
        assert (tuned - moved).norm() < tolerance * by_gradient.norm()
        assert 0.75 < (tuned - moved + by_gradient).norm() / by_gradient.norm() < 1.25
    statistics = flat(ours.buffers()), flat(plain.buffers())
    torch.testing.assert_close(*statistics, rtol=0, atol=0.03 if bf16 else 1e-4)


@given(
    size=st.tuples(*[st.integers(1, 4)] * 2, st.integers(1, 7), st.integers(1, 9)),
    stride=st.tuples(st.integers(1, 3), st.integers(1, 3)),
    layout=st.sampled_from([torch.channels_last, torch.contiguous_format]),
)
def test_rowwise_gradients_are_torchs(size, stride, layout):
    torch.manual_seed(0)
    plain = nn.Conv2d(size[1], 5, 3, stride, padding=1, bias=False).double()
    use_rowwise_gradients(tuned := copy.deepcopy(plain))
    x = torch.randn(size).double().contiguous(memory_format=layout).requires_grad_()
    upstream = torch.randn_like(plain(x))
    assert isinstance(tuned, RowwiseConv2d)
    assert torch.equal(tuned(x), plain(x))
    torch.testing.assert_close(
        torch.autograd.grad(tuned(x), [x, tuned.weight], upstream),
        torch.autograd.grad(plain(x), [x, plain.weight], upstream),
    )


@pytest.mark.parametrize(
    "other",
    [{"bias": True}, {"groups": 2}, {"dilation": 2}, {"padding": 0}, {"padding_mode": "reflect"}],
)
def test_other_convolutions_are_left_to_torch(other):
    use_rowwise_gradients(layer := nn.Conv2d(2, 2, 3, **{"padding": 1, "bias": False} | other))
    assert type(layer) is nn.Conv2d


def test_the_front_end_and_augmentation_run_on_the_members_device(data):
    """The meta device has no values, so reading one back, or mixing in a CPU tensor, fails."""
    trainer = trainer_for(
        TINY | SIZE | {"augment.mask.probability": 1, "method": "stochnorm"}, data
    )
    member, rng = trainer.member.to("meta").train(), np.random.default_rng(0)
    (batch,) = trainer.plan.batches(rng)
    inputs, *_ = trainer.inputs(batch, rng)
    member.network.backbone(inputs).sum().backward()
    assert (inputs.device.type, inputs.shape) == ("meta", (8, 40, 63))
    assert {p.grad.device.type for p in member.network.backbone.parameters()} == {"meta"}


@pytest.mark.parametrize("has_it", [False, True])
def test_auto_takes_bf16_only_where_the_hardware_has_it_and_the_slower_choice_is_told(
    monkeypatch, has_it
):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: has_it)
    jobs = [job_for(TINY | {"train.precision": name}) for name in ("fp32", "auto", "bf16")]
    machines = list(map(hardware.machine_for, jobs))
    assert [machine.bf16 for machine in machines] == [False, has_it, True]
    hinted = ["train.precision=auto" in str(machine) for machine in machines]
    assert hinted == [has_it, False, not has_it]


@pytest.mark.parametrize(
    ("cuda", "mps", "expected"), [(True, True, "cuda"), (False, True, "mps"), (False, False, "cpu")]
)
def test_the_device_is_found_by_itself(monkeypatch, cuda, mps, expected):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.backends.cuda, "enable_flash_sdp", lambda _: None)  # the CPU's too
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert hardware.set_up_device(make_params({"compute.device": "auto"}).compute).type == expected
