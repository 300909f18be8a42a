"""Gives each item its role in each fold. Only the protocol `random` parts a patient's items."""

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError
from lungsound.core.names import column_named
from lungsound.splitting.dealing import deal_items, deal_patients, strata_of
from lungsound.splitting.params import EpochChoice, SplitParams

MAX_OWN_FOLDS = 1000
_OTHER_WAY = "or set split.protocol=patient_folds"


def assign_roles(items: pd.DataFrame, params: SplitParams, choice: EpochChoice) -> pd.DataFrame:
    """Rows of `item, patient, fold, role`. `train_folds` leaves the official test part out."""
    if params.protocol == "train_folds":
        if items["split"].isna().all():
            raise InputError(f"train_folds needs a column split. Add one, {_OTHER_WAY}.")
        items = items[items["split"].isin(["train", "validation"])]
    is_official = params.protocol == "official"
    own_validation = items["split"].isin(["validation"]).to_numpy() & is_official

    folds, validation = [], params.validation_share(choice)
    for fold, is_test in (
        _own_tests(items) if is_official else _drawn_tests(items, params)
    ).items():
        if (is_test | own_validation).all() or not is_test.any():
            raise InputError(
                f"the corpus has no official {'training' if is_test.any() else 'test'} recordings."
                f" Add some, {_OTHER_WAY}."
            )
        role = np.where(is_test, "test", "train").astype(object)
        role[own_validation] = "validation"
        if validation and not own_validation.any():
            # Drawn from the training part alone, so that no test item sways the choice.
            shares = [1 - validation, validation]
            remedy = "Set split.validation=0 and train.select=last"
            held_out = _deal(items[~is_test], shares, params, remedy) == 1
            role[np.flatnonzero(~is_test)[held_out]] = "validation"
        folds.append(items[["item", "patient"]].assign(fold=fold, role=role))
    return pd.concat(folds, ignore_index=True)


def _own_tests(items: pd.DataFrame) -> dict[int, np.ndarray]:
    """Whether each item is tested, by fold."""
    if items["split"].notna().any():
        return {0: items["split"].isin(["test"]).to_numpy()}
    if "fold" not in items or items["fold"].isna().any():
        raise InputError(
            "split.protocol is official, but the data has no split of its own. "
            f"Add a column split or fold, {_OTHER_WAY}."
        )
    own = items["fold"].to_numpy(dtype=int)
    if not 1 < len(numbers := np.unique(own)) <= MAX_OWN_FOLDS:
        raise InputError(f"the column fold needs 2 to {MAX_OWN_FOLDS} values, not {len(numbers)}.")
    return {int(number): own == number for number in numbers}


def _drawn_tests(items: pd.DataFrame, params: SplitParams) -> dict[int, np.ndarray]:
    if params.holdout:
        return {0: _deal(items, [params.holdout, 1 - params.holdout], params, "Add data") == 0}
    part = _deal(items, [1 / params.folds] * params.folds, params, "Lower split.folds")
    return {fold: part == fold for fold in range(params.folds)}


def _deal(items: pd.DataFrame, shares: list[float], params: SplitParams, remedy: str) -> np.ndarray:
    columns = [column_named(items, name, "split.stratify") for name in params.stratify]
    strata = strata_of(items, columns)
    if params.protocol == "random":
        return deal_items(strata, np.array(shares), params.seed, remedy)
    return deal_patients(items["patient"], strata, np.array(shares), params.seed, remedy)
