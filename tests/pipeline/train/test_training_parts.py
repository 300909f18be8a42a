"""Losses, mixup, schedules and the choice of epochs, against the papers' formulas."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn

from helpers import make_params
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.nn.losses import Loss
from lungsound.pipeline.augment.mixup import Pool, make_mixer
from lungsound.pipeline.train.loop import EarlyStopping, HeldOut
from lungsound.pipeline.train.optimization import Schedule
from lungsound.recipes.book import load_recipe

TASK, COUNTS = ICBHI_TASKS["cycles4"], [100, 25, 16, 4]
POOL = Pool(TASK, labels=np.arange(60) % 4, groups=np.arange(60) % 3 - 1)
seeds = st.integers(0, 999)


def params_of(recipe, changes=()):
    return make_params(load_recipe(recipe).values | dict(changes))


def test_chens_loss_is_torchs_with_inverse_square_root_weights():
    logits, labels = torch.randn(9, 4, requires_grad=True), torch.arange(9) % 4
    expected = nn.CrossEntropyLoss(torch.tensor([0.1, 0.2, 0.25, 0.5]))(logits, labels)
    loss = Loss(params_of("r-stft").train, TASK, COUNTS, None)
    torch.testing.assert_close(loss(logits, labels), expected)
    torch.testing.assert_close(loss(logits, torch.eye(4)[labels]), expected)


def test_mas_loss_is_their_equation_4():
    x, y = torch.randn(9, 4, requires_grad=True), torch.rand(9, 4).softmax(1)
    terms = torch.tensor([1, 3, 3, 3]) * y * x.sigmoid().log() + (1 - y) * (1 - x.sigmoid()).log()
    params = params_of("lungrn", {"train.loss_options": {"abnormal": 3}}).train
    torch.testing.assert_close(Loss(params, TASK, COUNTS, None)(x, y), -terms.mean())


@given(seeds, st.sampled_from([None, "sex"]))
def test_mixup_blends_labels_as_inputs_and_can_pair_only_across_groups(seed, column):
    options = {"augment.mixup.options": {"alpha": 1, "differ_in": column}}
    rng, mixer = (
        np.random.default_rng(seed),
        make_mixer(params_of("wavegram", options).augment.mixup, POOL),
    )
    mix = mixer(rng.permutation(60)[:32], rng)
    first, second = mix.rows[mix.first], mix.rows[mix.second]
    shares, hot = mix.shares[:, None], np.eye(4)[POOL.labels]
    np.testing.assert_allclose(mix.labels, shares * hot[first] + (1 - shares) * hot[second])
    own, other = POOL.groups[first], POOL.groups[second]
    is_restricted = (other == np.where(own < 0, own, 1 - own)).all() and (
        shares[own < 0] == 1
    ).all()
    assert is_restricted == bool(column)


@given(seeds)
def test_class_pair_mixup_follows_ma(seed):
    rng, rows = np.random.default_rng(seed), np.arange(16)
    mix = make_mixer(params_of("lungrn").augment.mixup, POOL)(rows, rng)
    assert (mix.shares[:16] == 1).all()
    pairs = np.stack([POOL.labels[mix.first], POOL.labels[mix.second]], axis=1)[16:].tolist()
    assert pairs == [[1, 0]] * 8 + [[2, 0]] * 8 + [[1, 2]] * 8
    against_normal = mix.shares[16:32]
    assert (against_normal >= 0.5).all()
    np.testing.assert_allclose(mix.labels[16:32, 0], 1 - against_normal)
    assert (mix.labels[32:] == [0, 0, 0, 1]).all()


def test_class_pair_mixup_suits_another_task_and_a_batch_without_normal_items():
    pool = replace(POOL, task=ICBHI_TASKS["disease3"], labels=np.arange(60) % 3)
    mixer, rng = make_mixer(params_of("lungrn").augment.mixup, pool), np.random.default_rng(0)
    assert len(mixer(np.arange(6), rng).labels) == 6 + 8
    assert len(mixer(np.array([1, 2]), rng).labels) == 2


@pytest.mark.parametrize(
    ("recipe", "scheduler", "arguments"),
    [("r-stft", "StepLR", (50, 0.1)), ("wavegram", "CosineAnnealingWarmRestarts", (50,))],
)
def test_step_decay_and_restarts_follow_torchs(recipe, scheduler, arguments):
    params, optimizer = params_of(recipe).train, torch.optim.SGD([nn.Parameter(torch.zeros(1))], 1)
    ours, theirs = (
        Schedule(params, 3),
        getattr(torch.optim.lr_scheduler, scheduler)(optimizer, *arguments),
    )
    for epoch in range(params.epochs):
        assert [ours.factor(3 * epoch + n) for n in range(3)] == pytest.approx(
            theirs.get_last_lr() * 3
        )
        optimizer.step()
        theirs.step()


def kept(params, merits):
    """The epochs run, and each kept epoch's weight, which is its number."""
    keeper, network, ends = EarlyStopping(), nn.Linear(1, 1), Schedule(params, 1).cycle_ends
    for epoch, merit in enumerate(merits, 1):
        keeper.before_epoch(network)
        nn.init.constant_(network.bias, epoch)
        keeper.after_epoch(epoch, merit, epoch in ends, params)
        if keeper.has_given_up(epoch, params):
            break
    return epoch, {n: own["bias"].item() for n, own in keeper.chosen(network, epoch).items()}


def test_training_stops_when_its_patience_is_spent_and_keeps_the_best():
    params = params_of("r-stft", {"train.patience": 2}).train
    assert kept(params, [1, 0, 3, 2, 2, 9]) == (5, {3: 3})
    assert kept(params, [50] * 9) == (3, {3: 3})


@pytest.mark.parametrize(("score", "ending"), [(61.25, ", AS 61.2"), (np.nan, "")])
def test_the_log_leaves_out_a_score_that_validation_cannot_give(score, ending):
    held_out = HeldOut(Mock(), Mock(labels=[0, 0]), Mock())
    point = {"train_loss": 0.5, "validation_loss": 0.25, "validation_as": score}
    assert held_out.in_words(point) == f"loss 0.500, validation loss 0.250{ending}"


def test_a_snapshot_is_kept_at_the_end_of_each_cycle():
    params = params_of("wavegram", {"train.epochs": 8}).train
    assert kept(params, [9, 0, 0, 0, 0, 0, 0, 0]) == (8, {8: 8, 6: 6, 4: 4, 2: 2})
