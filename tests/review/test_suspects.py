import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lungsound.review.cases import suspect_ranks


@given(st.integers(0, 999), st.integers(1, 30))
def test_suspects_are_those_of_confident_learning_written_out_plainly(seed, items):
    rng = np.random.default_rng(seed)
    labels, shares = rng.integers(4, size=items), rng.dirichlet([0.5] * 4, items)
    bars = {label: shares[labels == label, label].mean() for label in set(labels)}
    margins = {}
    for n, (label, own) in enumerate(zip(labels, shares, strict=True)):
        best = max((own[other] for other, bar in bars.items() if own[other] >= bar), default=0)
        if best > own[label]:
            margins[n] = own[label] - best
    expected = np.zeros(items)
    expected[sorted(margins, key=margins.get)] = np.arange(len(margins)) + 1
    assert list(suspect_ranks(labels, shares)) == list(expected)


def test_flipped_labels_lead_the_ranking():
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=2000)
    shares = np.exp(3 * np.eye(3)[truth] + rng.normal(size=(2000, 3)))
    labels = np.where(np.arange(2000) < 100, (truth + 1) % 3, truth)
    ranks = suspect_ranks(labels, shares / shares.sum(axis=1, keepdims=True))
    assert np.isin(ranks[:100], range(1, 51)).sum() >= 48
