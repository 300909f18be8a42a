import pytest
import torch
from torch import nn

from helpers import make_params
from lungsound.pipeline.train.optimization import Schedule, make_optimizer


@pytest.mark.parametrize("name", ["sgd", "adam", "adamw", "muon"])
def test_the_head_learns_at_its_own_rate(name):
    changes = {"optimizer": name, "lr": 0.01, "head_lr_factor": 10, "weight_decay": 0}
    backbone, head = (nn.Parameter(torch.zeros(1)) for _ in range(2))
    optimizer = make_optimizer([backbone], [head], make_params().train.model_copy(update=changes))
    (backbone + head).backward()
    optimizer.step()
    assert (backbone.item(), head.item()) == pytest.approx((-0.01, -0.1))


@pytest.mark.parametrize("shape", [(8, 3, 3, 3), (24, 6)])
def test_muon_takes_torchs_steps_on_a_flattened_kernel_and_resumes(shape):
    torch.manual_seed(0)
    params = make_params({"train.optimizer": "muon", "train.lr": 0.1}).train
    ours, head = nn.Parameter(torch.randn(shape)), nn.Parameter(torch.zeros(2, 2))
    theirs, start = nn.Parameter(ours.detach().flatten(1).clone()), ours.detach().clone()
    optimizer = make_optimizer([ours], [head], params)
    reference = torch.optim.Muon(
        [theirs], 0.1, params.weight_decay, params.momentum, adjust_lr_fn="match_rms_adamw"
    )
    for _ in range(4):
        ours.grad = torch.randn(shape)
        theirs.grad = ours.grad.flatten(1).clone()
        optimizer.step()
        reference.step()
        state, optimizer = optimizer.state_dict(), make_optimizer([ours], [head], params)
        optimizer.load_state_dict(state)
    assert (ours - start).std() > 0.04
    torch.testing.assert_close(ours.flatten(1), theirs, atol=0.004, rtol=0)  # torch's is in bf16


def test_the_rate_rises_and_then_follows_torchs_cosine():
    params = make_params({"train.schedule": "cosine", "train.warmup": 0.2, "train.epochs": 4}).train
    optimizer = torch.optim.SGD([nn.Parameter(torch.zeros(1))], lr=1)
    reference, expected = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 16), []
    for _ in range(16):
        expected += reference.get_last_lr()
        optimizer.step()
        reference.step()
    ours = [Schedule(params, 5).factor(step) for step in range(20)]
    assert ours == pytest.approx([0.25, 0.5, 0.75, 1, *expected])
