"""The tables behind the figures, which `dvc plots` draws too."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.manifold import TSNE
from sklearn.metrics import roc_auc_score, roc_curve

from lungsound.core.vocabulary import Task
from lungsound.evaluation.probability_scores import abnormal_against_normal

MAX_ROC_POINTS = 100
MAX_TSNE_ITEMS = 3000
MOST_BINS, LEAST_ITEMS_IN_A_BIN = 10, 15


def roc_table(predictions: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """Each class against the rest, with seeds and folds pooled. A one-sided class has no curve."""
    rows = []
    for name in classes:
        truth, score = predictions["label"] == name, predictions[f"p_{name}"]
        if truth.nunique() == 2:
            false, true, _ = roc_curve(truth, score)
            auc = roc_auc_score(truth, score)
            kept = np.unique(np.linspace(0, len(true) - 1, MAX_ROC_POINTS).round().astype(int))
            rows += [(name, auc, false[k], true[k]) for k in kept]
    columns = ["class", "auc", "false_positive_rate", "true_positive_rate"]
    return pd.DataFrame(rows, columns=columns).round(4)


def reliability_table(predictions: pd.DataFrame, task: Task) -> pd.DataFrame:
    """Bins of about equal size by the probability of abnormal, with seeds pooled.

    `observed` is their abnormal share, and `balanced` that if both kinds were equally common.
    """
    rows = abnormal_against_normal(task).rows_of(predictions)
    if rows["is_above"].nunique() < 2:
        return pd.DataFrame(columns=["predicted", "observed", "balanced", "items"], dtype=float)
    seeds, prior = rows["seed"].nunique(), rows["is_above"].mean()
    count = np.clip(len(rows) // seeds // LEAST_ITEMS_IN_A_BIN, 1, MOST_BINS)
    bins = rows.groupby((rows["score"].rank(method="min") - 1) * count // len(rows))
    observed = bins["is_above"].mean()
    balanced = observed / (observed + (1 - observed) * prior / (1 - prior))
    columns = {"predicted": bins["score"].mean(), "observed": observed, "balanced": balanced}
    return pd.DataFrame(columns | {"items": bins.size() / seeds}).round(4)


def mean_curves(curves: pd.DataFrame) -> pd.DataFrame:
    return curves.drop(columns=["seed", "fold"]).groupby("epoch", as_index=False).mean().round(4)


def spectra_table(calibration: Mapping[str, Any]) -> pd.DataFrame:
    """The first fold's mean training spectra, before and after correction."""
    fold = calibration["folds"][0]
    tables = []
    for device, spectrum in fold["spectra"].items():
        before = 20 * np.log10(np.maximum(spectrum, 1e-9))
        after = before + 20 * np.log10(fold["gains"][device])
        columns = {"hz": calibration["frequencies"], "before_db": before, "after_db": after}
        tables.append(pd.DataFrame({"device": device, **columns}))
    return pd.concat(tables).round(2)


def tsne_table(features: np.ndarray, items: pd.DataFrame, seed: int) -> pd.DataFrame:
    """`label, device, x, y` for `items`, whose pooled features are the rows of `features`."""
    rows = np.sort(np.random.default_rng(seed).permutation(len(items))[:MAX_TSNE_ITEMS])
    points = np.zeros((len(rows), 2))
    if len(rows) > 3 and np.ptp(features[rows], axis=0).any():
        perplexity = min(30, (len(rows) - 1) / 3)
        tsne = TSNE(perplexity=perplexity, max_iter=500, random_state=seed)
        points = tsne.fit_transform(features[rows].astype(np.float32))
    return items.iloc[rows][["label", "device"]].assign(x=points[:, 0], y=points[:, 1])
