"""What only a CUDA GPU can show. These tests skip without one."""

import numpy as np
import pytest
import torch

from lungsound.recipes.book import load_recipe
from trainers import small, trainer_for

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")

FAMILIES = ("default", "best", "r-stft", "l-stft", "lungrn", "ast", "vgg-finetune", "wavegram")


def of_many_places(recipe, changes):
    """Attention sums in another order only where there are many places to attend to."""
    size = {"frontend.size": [160, 256]} if load_recipe(recipe).values["frontend.size"] else {}
    values = small(recipe) | size | changes
    return values | {"model.options": values["model.options"] | {"width": 64}}


@pytest.mark.parametrize("precision", ["fp32", "bf16"])
@pytest.mark.parametrize("recipe", FAMILIES)
def test_two_runs_on_cuda_give_the_same_weights(recipe, precision):
    values = of_many_places(recipe, {"compute.device": "cuda", "train.precision": precision})
    runs = []
    for _ in range(2):
        trainer = trainer_for(values)
        losses = [loss for epoch in (1, 2) for loss in trainer.steps(epoch)]
        assert all(loss.is_cuda and loss.isfinite() for loss in losses)
        runs.append(trainer.member.state_dict())
    assert [key for key in runs[0] if not torch.equal(runs[0][key], runs[1][key])] == []


@pytest.mark.parametrize("recipe", FAMILIES)
def test_cuda_answers_as_the_cpu_does(recipe):
    trainer = trainer_for(small(recipe) | {"compute.device": "cuda", "train.precision": "fp32"})
    on_cuda = trainer.member.features(trainer.pool).cpu()
    on_cpu = trainer.member.cpu().features(trainer.pool)
    assert np.linalg.norm(on_cuda - on_cpu) < 1e-3 * np.linalg.norm(on_cpu)
