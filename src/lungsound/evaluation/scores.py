"""The ICBHI challenge's scores, in percent, from confusion counts."""

import numpy as np


def confusion(labels: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """(true class, predicted class) counts, from class indices."""
    cells = np.bincount(labels * classes + predicted, minlength=classes**2)
    return cells.reshape(classes, classes)


def challenge_scores(counts: np.ndarray, normal: int) -> dict[str, np.ndarray]:
    """SE, SP, their average AS and harmonic mean HS, from counts (..., true, predicted).

    SE is the share of abnormal items given their exact class, and SP that of normal items called
    normal. A score with no items behind it is NaN.
    """
    hits, totals = np.diagonal(counts, axis1=-2, axis2=-1), counts.sum(axis=-1)
    abnormal = np.arange(counts.shape[-1]) != normal
    se = percent(hits[..., abnormal].sum(axis=-1), totals[..., abnormal].sum(axis=-1))
    sp = percent(hits[..., normal], totals[..., normal])
    hs = 2 * se * sp / np.where(se + sp == 0, 1, se + sp)
    return {"se": se, "sp": sp, "as": (se + sp) / 2, "hs": hs}


def two_class_scores(counts: np.ndarray, normal: int) -> dict[str, np.ndarray]:
    """The same scores where any abnormal answer for an abnormal item is a hit."""
    is_normal = np.arange(counts.shape[-1]) == normal
    merge = np.stack([is_normal, ~is_normal]).astype(int)
    return challenge_scores(merge @ counts @ merge.T, normal=0)


def class_scores(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Recall, precision and F1 of each class, (..., classes)."""
    hits = np.diagonal(counts, axis1=-2, axis2=-1)
    true, called = counts.sum(axis=-1), counts.sum(axis=-2)
    return {
        "recall": percent(hits, true),
        "precision": percent(hits, called),
        "f1": percent(2 * hits, true + called),
    }


def percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return 100 * part / whole
