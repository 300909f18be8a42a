"""StochNorm against Eqs. 4 to 8 of Nguyen and Pernkopf, written out plainly."""

import copy

import pytest
import torch
import torchvision
from hypothesis import given
from hypothesis import strategies as st
from torch import nn

from lungsound.core.errors import InputError
from lungsound.pipeline.train.methods.stochnorm import StochNorm, use_stochnorm
from lungsound.pipeline.train.params import StochnormParams

PARAMS = StochnormParams(p=0.5, momentum=0.1)


def pretrained(channels):
    layer = nn.BatchNorm2d(channels)
    for tensor in (layer.weight, layer.bias, layer.running_mean):
        nn.init.normal_(tensor)
    nn.init.uniform_(layer.running_var, 0.3, 3)
    return layer


def by_the_paper(x, gamma, beta, moving_mean, moving_variance, s):
    def each(values):
        return values[None, :, None, None]

    mean = x.mean(dim=(0, 2, 3))
    variance = ((x - each(mean)) ** 2).mean(dim=(0, 2, 3))
    by_moving = (x - each(moving_mean)) / torch.sqrt(each(moving_variance) + 1e-5)
    by_batch = (x - each(mean)) / torch.sqrt(each(variance) + 1e-5)
    y = each(gamma) * ((1 - each(s)) * by_moving + each(s) * by_batch) + each(beta)
    new_mean = moving_mean + 0.1 * (mean - moving_mean)
    return y, new_mean, moving_variance + 0.1 * (variance - moving_variance)


@given(st.lists(st.booleans(), min_size=1, max_size=6), st.integers(0, 999), st.booleans())
def test_values_gradients_and_statistics_follow_the_equations(draws, seed, channels_last):
    torch.manual_seed(seed)
    layer = StochNorm(pretrained(len(draws)), PARAMS).double()
    plain, s = copy.deepcopy(layer), torch.tensor(draws).double()
    x = 2 * torch.randn(3, len(draws), 4, 5).double() + 1
    if channels_last:
        x = x.contiguous(memory_format=torch.channels_last)
    x.requires_grad_()
    upstream = torch.randn_like(x)

    y = layer.normalize(x, s)
    expected, mean, variance = by_the_paper(
        x, plain.weight, plain.bias, plain.running_mean, plain.running_var, s
    )

    torch.testing.assert_close(y, expected)
    torch.testing.assert_close(
        torch.autograd.grad(y, [x, layer.weight, layer.bias], upstream),
        torch.autograd.grad(expected, [x, plain.weight, plain.bias], upstream),
    )
    torch.testing.assert_close((layer.running_mean, layer.running_var), (mean, variance))


def test_bf16_input_gives_the_fp32_values_and_gradients_to_within_its_rounding():
    torch.manual_seed(0)
    layer, s = StochNorm(pretrained(16), PARAMS), (torch.arange(16) % 2).float()
    x, upstream = (2 * torch.randn(2, 8, 16, 5, 9) + 1).bfloat16()
    results = []
    for dtype in (torch.bfloat16, torch.float32):
        own, given_x = copy.deepcopy(layer), x.to(dtype, memory_format=torch.channels_last)
        with torch.autocast("cpu", enabled=dtype == torch.bfloat16):
            y = own.normalize(given_x.requires_grad_(), s)
        assert y.dtype == dtype
        gradients = torch.autograd.grad(y, [given_x, own.weight, own.bias], upstream.to(dtype))
        results.append([y, *gradients, own.running_mean, own.running_var])
    for reduced, full in zip(*results, strict=True):
        assert (reduced - full).norm() < 0.01 * full.norm()


def test_p_is_the_chance_of_batch_statistics_for_each_channel_and_step():
    torch.manual_seed(0)
    layer = StochNorm(nn.BatchNorm2d(2000), StochnormParams(p=0.2, momentum=0))
    x = torch.randn(4, 2000, 2, 2) + 50
    first, second = (layer(x).mean(dim=(0, 2, 3)).abs() < 1 for _ in range(2))
    assert first.float().mean() == pytest.approx(0.2, abs=0.03)
    assert (first & second).float().mean() == pytest.approx(0.04, abs=0.02)


def test_every_batchnorm_is_replaced_and_evaluation_is_unchanged():
    torch.manual_seed(0)
    network, x = torchvision.models.resnet18(), torch.randn(4, 3, 32, 32)
    network(x)  # moves the statistics off their initial values
    before, keys = network.eval()(x), list(network.state_dict())

    assert use_stochnorm(network, PARAMS) == 20
    assert not [m for m in network.modules() if type(m) is nn.BatchNorm2d]
    assert list(network.state_dict()) == keys
    assert torch.equal(network.eval()(x), before)


def test_a_backbone_without_batchnorm_is_refused():
    with pytest.raises(InputError, match="needs BatchNorm"):
        use_stochnorm(nn.Sequential(nn.GroupNorm(1, 2)), PARAMS)
