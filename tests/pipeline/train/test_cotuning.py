"""Both relationships, their calibration and the loss, against plain formulas."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from lungsound.pipeline.train.methods import cotuning
from lungsound.pipeline.train.methods.cotuning import (
    coefficients,
    direct_relationship,
    reverse_relationship,
)
from lungsound.pipeline.train.temperature import calibrate
from trainers import small, trainer_for


def sample(classes, items=120, seed=0):
    """Target class k leans to source class k."""
    rng, labels = np.random.default_rng(seed), np.arange(items) % classes
    return softmax(rng.normal(size=(items, 6)) + 1.5 * np.eye(6)[labels], axis=1), labels


def plain_logistic_regression(source, labels, classes, c):
    def objective(flat):
        log_p = log_softmax(source @ flat.reshape(classes, -1).T, axis=1)
        return -c * log_p[range(len(labels)), labels].sum() + flat @ flat / 2

    return minimize(objective, np.zeros(classes * source.shape[1])).x.reshape(classes, -1)


def test_a_direct_row_is_the_mean_source_prediction_of_its_class():
    source, labels = sample(3)
    rows = direct_relationship(source, labels, 3)
    for label in range(3):
        own = [p for p, y in zip(source, labels, strict=True) if y == label]
        np.testing.assert_allclose(rows[label], sum(own) / len(own))


@pytest.mark.parametrize("classes", [2, 4])
def test_a_reverse_row_follows_from_bayes_rule(classes, monkeypatch):
    monkeypatch.setattr(cotuning, "INVERSE_PENALTIES", [1.0])
    (source, labels), (held_out, truth) = sample(classes), sample(classes, seed=1)
    # scikit-learn penalises the one row of a two-class model: the same as half of C on both rows.
    weights = plain_logistic_regression(source, labels, classes, 0.5 if classes == 2 else 1.0)
    scale = min(
        np.linspace(0.1, 5, 2000),
        key=lambda s: -log_softmax(s * held_out @ weights.T, axis=1)[range(120), truth].mean(),
    )
    joint = softmax(weights * scale, axis=0) * source.mean(axis=0)

    rows = reverse_relationship(source, labels, classes, labels, (held_out, truth))

    np.testing.assert_allclose(rows, joint / joint.sum(axis=1, keepdims=True), atol=2e-3)
    assert list(rows.argmax(axis=1)) == list(range(classes))


def test_without_validation_the_reverse_relationship_uses_patient_folds():
    source, labels = sample(3)
    rows = reverse_relationship(source, labels, 3, np.arange(120) // 12, None)
    assert list(rows.argmax(axis=1)) == [0, 1, 2]


@given(st.integers(1, 3), st.integers(0, 99))
def test_direct_rows_are_distributions_even_for_classes_without_items(present, seed):
    rows = direct_relationship(*sample(present, 12, seed), 4)
    assert (rows >= 0).all()
    np.testing.assert_allclose(rows.sum(axis=1), 1)


@pytest.mark.parametrize("present", [1, 2, 3])
def test_reverse_rows_are_distributions_even_for_classes_without_items(present):
    source, labels = sample(present, 24)
    rows = reverse_relationship(source, labels, 4, labels, sample(4, 24))
    np.testing.assert_allclose(rows.sum(axis=1), 1)
    np.testing.assert_allclose(rows[3], source.mean(axis=0))
    assert not coefficients(source, labels, 4, 1.0)[3].any()


def test_calibration_finds_a_known_temperature():
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, (20_000, 4))
    labels = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    assert calibrate(logits * 3, labels)[0] == pytest.approx(1 / 3, rel=0.03)


def test_the_source_loss_is_lambda_times_soft_cross_entropy(narrow):
    values = small("default") | narrow | {"method": "cotuning", "cotuning.weight": 2.3}
    transfer = trainer_for(values).transfer
    features, labels, rows = torch.randn(7, 128), torch.arange(7) % 3, transfer.method.relationship
    rows.copy_(torch.randn(4, 20).softmax(1))  # those of random weights are all alike
    log_p = log_softmax(transfer.method.source_head(features).detach().numpy(), axis=1)
    expected = 2.3 * np.mean([-(rows[y].numpy() * log_p[i]).sum() for i, y in enumerate(labels)])
    assert transfer.loss(features, labels).item() == pytest.approx(expected, rel=1e-5)
