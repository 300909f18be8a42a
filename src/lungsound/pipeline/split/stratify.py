"""Deals patients or items into parts, so that each part has its share of every stratum."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError

DRAWS = 500
MOST_SWAP_ROUNDS = 10
MOST_SWAP_PARTNERS = 1000
MOST_VALUES_UNGROUPED = 10


def strata_of(items: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """(columns, items) codes. Numbers such as ages count by quartile, and unknown is a stratum."""
    codes = np.zeros((max(1, len(columns)), len(items)), dtype=int)
    for row, name in enumerate(columns):
        values = items[name].astype(object).replace("", None)
        numbers = pd.to_numeric(values, errors="coerce")
        if name != "label" and numbers.nunique() > MOST_VALUES_UNGROUPED:
            values = pd.qcut(numbers, 4, labels=False, duplicates="drop")
        codes[row] = pd.factorize(values.astype(str), sort=True, use_na_sentinel=False)[0]
    return codes


def split_items(strata: np.ndarray, shares: np.ndarray, seed: int, remedy: str) -> np.ndarray:
    """Each item's part. Items line up by stratum, and a part's seats spread along the line."""
    count = strata.shape[1]
    sizes = _sizes(count, shares, "item", remedy)
    along = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
    seats = np.repeat(np.arange(len(shares)), sizes)[np.argsort(along, kind="stable")]
    line = np.lexsort([np.random.default_rng(seed).permutation(count), *strata[::-1]])
    return seats[np.argsort(line)]


def split_patients(
    patients: pd.Series, strata: np.ndarray, shares: np.ndarray, seed: int, remedy: str
) -> np.ndarray:
    """Each item's part, where part k gets about `shares[k]` of the patients and of every stratum.

    Of many random deals, the one nearest those shares is kept. scikit-learn's stratified group
    folds do the like for equal shares only.
    """
    patient_of_item, names = pd.factorize(patients, sort=True)
    seats = np.repeat(np.arange(len(shares)), _sizes(len(names), shares, "patient", remedy))
    counts = np.hstack([pd.crosstab(patient_of_item, codes).to_numpy() for codes in strata])
    held = counts / counts.sum(axis=0)

    def imbalance(deal: np.ndarray) -> float:
        # Rounded, so that float noise cannot break a tie differently on another machine.
        return round(float((_excess(deal, held, shares) ** 2).sum()), 12)

    rng = np.random.default_rng(seed)
    deal = min((rng.permutation(seats) for _ in range(DRAWS)), key=imbalance)
    if len(shares) > 2:  # chance alone seldom spreads a rare class over many folds
        _improve_by_swaps(deal, held, shares, rng)
    return deal[patient_of_item]


def _sizes(count: int, shares: np.ndarray, kind: str, remedy: str) -> np.ndarray:
    """At least one each."""
    if count < len(shares):
        raise InputError(f"{count} {kind}(s) cannot be split into {len(shares)} parts. {remedy}.")
    sizes = np.ones(len(shares), dtype=int)
    for _ in range(count - len(shares)):
        sizes[np.argmax(shares * count - sizes)] += 1
    return sizes


def _excess(deal: np.ndarray, held: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(parts, strata): how much more of each stratum a part has than its share."""
    got = np.zeros((len(shares), held.shape[1]))
    np.add.at(got, deal, held)
    return got - shares[:, None]


def _improve_by_swaps(
    deal: np.ndarray, held: np.ndarray, shares: np.ndarray, rng: np.random.Generator
) -> None:
    excess = _excess(deal, held, shares)
    for _ in range(MOST_SWAP_ROUNDS):
        before, partners = deal.copy(), rng.permutation(len(deal))[:MOST_SWAP_PARTNERS]
        for patient in rng.permutation(len(deal)):
            gained = held[partners] - held[patient]
            change = (gained * (excess[deal[patient]] - excess[deal[partners]] + gained)).sum(
                axis=1
            )
            if change[best := change.round(12).argmin()] < -1e-12:
                other = partners[best]
                excess[deal[patient]] += gained[best]
                excess[deal[other]] -= gained[best]
                deal[patient], deal[other] = deal[other], deal[patient]
        if (deal == before).all():
            return
