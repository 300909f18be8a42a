"""Gives each item its role in each fold. Patients are held out whole."""

import numpy as np
import pandas as pd

from lungsound.errors import InputError
from lungsound.params.split import SplitParams

DRAWS = 500


def assign_roles(items: pd.DataFrame, params: SplitParams) -> pd.DataFrame:
    """Rows of `item, patient, fold, role`. `train_folds` leaves the official test part out."""
    if params.protocol == "train_folds":
        items = items[items["split"] == "train"]
    if params.protocol == "official":
        test_parts = [(items["split"] == "test").to_numpy()]
    else:
        shares = np.full(params.folds, 1 / params.folds)
        part = deal_patients(items, shares, params.seed, "Lower split.folds")
        test_parts = [part == fold for fold in range(params.folds)]

    folds = []
    for fold, is_test in enumerate(test_parts):
        if is_test.all() or not is_test.any():
            raise InputError(
                f"the corpus has no official {'training' if is_test.any() else 'test'} recordings."
                " Add some, or set split.protocol=patient_folds."
            )
        role = np.where(is_test, "test", "train").astype(object)
        if params.validation:
            # Drawn from the training part alone, so that no test item sways the choice.
            shares = np.array([1 - params.validation, params.validation])
            remedy = "Set split.validation=0 and train.select=last"
            held_out = deal_patients(items[~is_test], shares, params.seed, remedy) == 1
            role[np.flatnonzero(~is_test)[held_out]] = "validation"
        folds.append(items[["item", "patient"]].assign(fold=fold, role=role))
    return pd.concat(folds, ignore_index=True)


def deal_patients(items: pd.DataFrame, shares: np.ndarray, seed: int, remedy: str) -> np.ndarray:
    """Each item's part, where part k gets about `shares[k]` of the patients and of every class.

    Of many random deals, the one nearest those shares is kept. scikit-learn's stratified group
    folds do the like for equal shares only.
    """
    patient_of_item, patients = pd.factorize(items["patient"], sort=True)
    if len(patients) < len(shares):
        raise InputError(
            f"{len(patients)} patient(s) cannot be split into {len(shares)} parts. {remedy}."
        )
    counts = pd.crosstab(patient_of_item, items["label"].to_numpy()).to_numpy()
    class_shares = counts / counts.sum(axis=0)
    sizes = np.ones(len(shares), dtype=int)
    for _ in range(len(patients) - len(shares)):
        sizes[np.argmax(shares * len(patients) - sizes)] += 1
    seats = np.repeat(np.arange(len(shares)), sizes)

    def imbalance(deal: np.ndarray) -> float:
        got = np.zeros((len(shares), counts.shape[1]))
        np.add.at(got, deal, class_shares)
        # Rounded, so that float noise cannot break a tie differently on another machine.
        return round(float(((got - shares[:, None]) ** 2).sum()), 12)

    rng = np.random.default_rng(seed)
    return min((rng.permutation(seats) for _ in range(DRAWS)), key=imbalance)[patient_of_item]


def items_in(items: pd.DataFrame, splits: pd.DataFrame, fold: int, role: str) -> pd.DataFrame:
    """Those rows of `items`, index kept, that have `role` in `fold`."""
    chosen = splits.loc[(splits["fold"] == fold) & (splits["role"] == role), "item"]
    return items[items["item"].isin(chosen)]


def patients_on_both_sides(table: pd.DataFrame, side_column: str) -> list[str]:
    is_test = table[side_column] == "test"
    others = table[~is_test & table[side_column].notna()]
    return sorted(set(table.loc[is_test, "patient"]) & set(others["patient"]))
