"""Labels that held-out probabilities speak against, by confident learning.

Northcutt, Jiang and Chuang, Journal of Artificial Intelligence Research 70, 1373-1411 (2021).
"""

import numpy as np
import pandas as pd


def suspect_ranks(labels: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """(items,) from 1 for the likeliest wrong label, and 0 for no suspect. `labels` are indices.

    An item is confidently of a class if it gives that class at least the mean probability that the
    class's own items do. That allows for a model that is timid about some classes.
    """
    own = probabilities[np.arange(len(labels)), labels]
    bars = pd.Series(own).groupby(labels).mean().reindex(range(probabilities.shape[1]))
    confident = np.where(probabilities >= bars.fillna(np.inf).to_numpy() - 1e-9, probabilities, 0)
    margins = own - confident.max(axis=1)
    ranks = np.argsort(np.argsort(margins, kind="stable")) + 1
    return np.where(margins < 0, ranks, 0)
