"""Co-tuning's category relationship p(source class | target class) (You et al., 2020).

`source` is always the pretrained model's calibrated probabilities, (items, source classes), and
`labels` the items' target class indices. A relationship is (target classes, source classes), and
its rows sum to 1. A target class without items gets the mean over all items.
"""

import warnings

import numpy as np

from lungsound.core.errors import InputError
from lungsound.training.temperature import calibrate

INVERSE_PENALTIES = np.logspace(-4, 4, 17)
FOLDS_WITHOUT_VALIDATION = 3


def direct_relationship(source: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    """A class's row is the mean over its own items. (Eq. 3 divides by all items, a slip.)"""
    rows = np.tile(source.mean(axis=0), (classes, 1))
    for label in np.unique(labels):
        rows[label] = source.mean(axis=0, where=(labels == label)[:, None])
    return rows


def reverse_relationship(
    source: np.ndarray,
    labels: np.ndarray,
    classes: int,
    patients: np.ndarray,
    validation: tuple[np.ndarray, np.ndarray] | None,
) -> np.ndarray:
    """Learn p(target | source) by logistic regression, and turn it round by Bayes's rule.

    The penalty and a temperature are chosen on `validation`, a source and labels like the first
    two arguments; or, without it, on folds of the `patients`.
    """
    from scipy.special import softmax
    from sklearn.model_selection import GroupKFold  # the direct way is spared this import

    if validation is not None:
        trials = [(source, labels, *validation)]
    elif (folds := min(FOLDS_WITHOUT_VALIDATION, len(set(patients)))) > 1:
        parts = GroupKFold(folds).split(source, groups=patients)
        trials = [(source[a], labels[a], source[b], labels[b]) for a, b in parts]
    else:
        raise InputError("one training patient is too few. Set cotuning.relationship=direct.")
    held_out_labels = np.concatenate([trial[3] for trial in trials])

    def trial_result(c: float) -> tuple[float, float, float, float]:
        logits = np.concatenate([x @ coefficients(s, y, classes, c).T for s, y, x, _ in trials])
        scale, loss = calibrate(logits, held_out_labels)
        # By accuracy, as its authors choose; where classes are skewed that often ties.
        return -np.mean(logits.argmax(axis=1) == held_out_labels), loss, c, scale

    *_, c, scale = min(map(trial_result, INVERSE_PENALTIES))
    seen = np.unique(labels)
    rows = np.tile(source.mean(axis=0), (classes, 1))
    target_given_source = softmax(coefficients(source, labels, classes, c)[seen] * scale, axis=0)
    rows[seen] *= np.maximum(target_given_source, np.finfo(np.float32).tiny)
    return rows / rows.sum(axis=1, keepdims=True)


def coefficients(source: np.ndarray, labels: np.ndarray, classes: int, c: float) -> np.ndarray:
    """(target classes, source classes), with zeros for a class that has no items."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    rows, seen = np.zeros((classes, source.shape[1])), np.unique(labels)
    if len(seen) > 1:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted = LogisticRegression(C=c, fit_intercept=False).fit(source, labels).coef_
        # For two classes scikit-learn gives one row, the difference between them.
        rows[seen] = np.vstack([-fitted, fitted]) / 2 if len(seen) == 2 else fitted
    return rows
