"""From probabilities to labels, and inputs of any length."""

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import lungsound
from helpers import make_blueprint, make_params, run_stages
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.nn.backend import TorchBackend
from lungsound.nn.member import Member
from lungsound.pipeline.train.folds import Clips, FoldData
from lungsound.tasks.decision import CONTEXT_SECONDS, Decision, Places, weights_for_as
from lungsound.tasks.scores import challenge_scores
from trainers import job_for, small, trainer_for

TASK = ICBHI_TASKS["cycles4"]


@given(st.integers(0, 999))
def test_no_other_answer_has_a_higher_expected_as_than_the_rules(seed):
    rng, items = np.random.default_rng(seed), np.arange(30)
    counts = rng.integers(1, 6, (30, 4)) * [rng.integers(1, 9), 1, 1, 1]  # true labels of each item
    seen = counts * rng.uniform(0.2, 5, 4)  # as copies, mixup and the loss favour each class
    weights = weights_for_as(counts.sum(axis=0), seen.sum(axis=0), TASK)
    answers, _ = Decision(weights, 0)(items, seen / seen.sum(axis=1, keepdims=True))

    def score(answers):
        return challenge_scores(counts.T @ np.eye(4)[answers], TASK)["as"]

    others = (np.where(items == item, other, answers) for item in items for other in range(4))
    assert max(map(score, others)) <= score(answers) + 1e-6


@given(st.integers(0, 999), st.floats(0, 1))
def test_context_is_the_mean_of_the_near_items_of_the_same_track(seed, share):
    rng, owners = np.random.default_rng(seed), np.repeat(np.arange(20), np.arange(20) % 3 + 1)
    each = rng.dirichlet(np.ones(4), len(owners))
    tracks, middles = rng.integers(3, size=20), rng.uniform(0, 100, 20)
    _, found = Decision(np.ones(4), share)(owners, each, Places(tracks, middles))
    own = np.array([each[owners == item].mean(axis=0) for item in range(20)])
    for item in range(20):
        near = (tracks == tracks[item]) & (abs(middles - middles[item]) <= CONTEXT_SECONDS)
        expected = (1 - share) * own[item] + share * own[near].mean(axis=0)
        np.testing.assert_allclose(found[item], expected, atol=1e-12)


@given(st.integers(0, 999), st.floats(0.01, 100))
def test_the_normal_weight_multiplies_the_odds_of_normal_and_no_others(seed, weight):
    rng = np.random.default_rng(seed)
    each, own = rng.dirichlet(np.ones(4), 10), rng.uniform(0.2, 5, 4)
    plain, leaning = (
        make_blueprint().task.decision(
            make_params({"decision.normal_weight": factor}).decision, [own]
        )(np.arange(10), each)[1]
        for factor in (1, weight)
    )
    ratios = (leaning / plain) / (leaning / plain)[:, 1:2]
    np.testing.assert_allclose(ratios, np.tile([weight, 1, 1, 1], (10, 1)))


def test_a_short_item_is_padded_to_a_multiple_and_answers_alike_in_any_batch():
    member = Member(make_blueprint({"segment.multiple": 0.5, "model.options": {"width": 2}}), ["a"])
    rng = np.random.default_rng(0)
    clips = [rng.normal(size=n) for n in (100, 7000, 2000, 2001, 1999, 8000)]
    segments = member.segments(clips, ["a"] * 6)
    shapes = [member.batch(segments, rows)[0].shape for rows in member.batches(segments)]
    assert shapes == [(3, 2000), (1, 4000), (2, 8000)]
    alone = torch.cat([member.features(member.segments([clip], ["a"])) for clip in clips])
    torch.testing.assert_close(member.features(segments), alone)


@pytest.mark.parametrize(
    ("changes", "multiple"),
    [
        ({}, 1),
        ({"segment.fit": "resize"}, None),
        ({"frontend.size": [64, 64]}, None),
        ({"model.backbone": "lungrn"}, None),
        ({"model.backbone": "mine:make"}, None),
    ],
)
def test_inputs_vary_in_length_by_default_only_where_all_parts_allow_it(changes, multiple):
    assert job_for(small("default") | changes).blueprint.segment.multiple == multiple


@pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")
def test_a_saved_model_gives_cycles_context_and_windows_none(demo_folder, tmp_path):
    data = {"data.name": "icbhi", "data.path": str(demo_folder), "model.options": {"width": 2}}
    run_stages(tmp_path, data | {"decision.rule": "as", "decision.context": 1.0})
    tested = pd.read_csv(tmp_path / "data" / "predictions.csv").groupby("recording")["p_normal"]
    assert (tested.nunique() == 1).all()
    assert tested.first().nunique() > 1
    model, file = lungsound.load(tmp_path / "data" / "model"), min(demo_folder.rglob("*.wav"))
    assert model.predict(file, cycles=[(0, 2), (2, 4)])["p_normal"].nunique() == 1
    assert model.predict(file, window=2, step=2)["p_normal"][:2].nunique() == 2


def test_with_nothing_to_undo_only_the_normal_class_is_weighed_and_an_empty_one_is_not():
    weights = weights_for_as(np.array([6, 2, 1, 0]), np.array([6, 2, 1, 0]), TASK)
    np.testing.assert_allclose(weights, [0.5, 1, 1, 1])


@pytest.mark.parametrize(
    ("changes", "copied"),
    [
        ({}, []),
        ({}, [1, 2, 3]),
        ({"augment.draw": "patients"}, []),
        ({"augment.mixup.name": "class_pairs"}, []),
        ({"train.loss_options": {"class_weights": "inverse"}}, [3]),
    ],
)
def test_a_network_that_knows_only_the_prior_calls_half_of_all_items_abnormal(changes, copied):
    """Whatever favours a class in training, the rule takes it out again, and only once."""
    labels = np.repeat(range(4), [60, 20, 15, 5])
    patients = np.where(labels == 1, "long-recorded", np.arange(100).astype(str))
    values = small("cotuning-small") | {"decision.rule": "as", "segment.seconds": 0.1} | changes
    train, copies = (
        silent_part(labels[r], patients[r]) for r in (labels >= 0, np.isin(labels, copied))
    )
    trainer = trainer_for(values, FoldData(train, copies, train, train, {"a": [1.0] * 129}))
    rng = np.random.default_rng(1)
    batches = [trainer.inputs(b, rng)[1] for _ in range(200) for b in trainer.plan.batches(rng)]
    drawn, logits = torch.cat(batches), torch.zeros(4, requires_grad=True)
    optimizer = torch.optim.Adam([logits], 0.1)
    for _ in range(200):
        optimizer.zero_grad()
        trainer.loss(logits.expand(len(drawn), 4), drawn).backward()
        optimizer.step()

    learnt = logits.detach().softmax(0).numpy()[None]
    _, found = TorchBackend([trainer.member]).decision(np.zeros(1, int), learnt)

    abnormal = np.array([20**0.5 if values["augment.draw"] == "patients" else 20, 15, 5])
    np.testing.assert_allclose(found[0], [0.5, *(abnormal / abnormal.sum() / 2)], atol=0.015)


def silent_part(labels, patients):
    clips = [np.zeros(400, np.float32)] * len(labels)
    return Clips(clips, labels, ["a"] * len(labels), list(patients), labels * 0)
