import pytest
import torch
from torch import nn

from helpers import make_params
from lungsound.pipeline.train.optimization import Schedule, make_optimizer


@pytest.mark.parametrize("name", ["sgd", "adam", "adamw"])
def test_the_head_learns_at_its_own_rate(name):
    changes = {"optimizer": name, "lr": 0.01, "head_lr_factor": 10, "weight_decay": 0}
    backbone, head = (nn.Parameter(torch.zeros(1)) for _ in range(2))
    optimizer = make_optimizer([backbone], [head], make_params().train.model_copy(update=changes))
    (backbone + head).backward()
    optimizer.step()
    assert (backbone.item(), head.item()) == pytest.approx((-0.01, -0.1))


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
