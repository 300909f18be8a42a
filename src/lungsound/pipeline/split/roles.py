"""Gives each item its role in each fold. Only the protocol `random` parts a patient's items."""

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError
from lungsound.core.items import TRAINING_PART, UNLABELLED, is_own, with_named_devices
from lungsound.core.names import column_named
from lungsound.core.splits import is_pooled_copy, linked
from lungsound.pipeline.split.params import EpochChoice, SplitParams
from lungsound.pipeline.split.stratify import split_items, split_patients, strata_of

MAX_OWN_FOLDS = 1000
_KIN = "_"  # a column that no user can have or name
_OTHER_WAY = "or set split.protocol=patient_folds"


def assign_roles(
    items: pd.DataFrame, params: SplitParams, choice: EpochChoice, refits: bool = False
) -> pd.DataFrame:
    """Rows of `item, patient, fold, role`. Items that a fold does not use have no row in it.

    With `refits`, a last fold trains on all that the others use, and tests nothing.
    Patients who share a copy of a recording are dealt as one.
    """
    items = with_named_devices(items)
    if "copy_group" not in items:  # the audio is not yet decoded
        items = items.assign(copy_group=None)
    main, others = items[is_own(items)], items[~is_own(items) & ~is_pooled_copy(items)]
    main = _in_part(main.assign(**{_KIN: linked(main["patient"], main["copy_group"])}), params)
    others = others.assign(role=np.where(others["split"] == UNLABELLED, UNLABELLED, "train"))
    tests, folds = _tests(main, params), []
    if refits:
        tests[max(tests) + 1] = np.zeros(len(main), dtype=bool)
    for fold, is_test in tests.items():
        used, lent = main.assign(role=np.where(is_test, "test", "train")), others
        if params.protocol == "device_folds" and is_test.any():
            used, lent = _apart_from_tested(used, others)
        used = _with_validation(used, params, params.validation_share(choice))
        folds.append(pd.concat([used, lent]).assign(fold=fold))
    return pd.concat(folds, ignore_index=True)[["item", "patient", "fold", "role"]]


def _in_part(items: pd.DataFrame, params: SplitParams) -> pd.DataFrame:
    if not params.spares_test_part:
        return items
    if items["split"].isna().all():
        remedy = _OTHER_WAY if params.part == "all" else "or set split.part=all"
        raise InputError(f"{params.in_words} needs a column split. Add one, {remedy}.")
    return items[items["split"].isin(TRAINING_PART)]


def _tests(items: pd.DataFrame, params: SplitParams) -> dict[int, np.ndarray]:
    """Whether each item is tested, by fold."""
    if params.protocol == "device_folds":
        devices = sorted(set(items["device"]))
        if len(devices) > MAX_OWN_FOLDS:
            raise InputError(f"device_folds takes {MAX_OWN_FOLDS} devices, not {len(devices)}.")
        return {fold: (items["device"] == name).to_numpy() for fold, name in enumerate(devices)}
    if params.protocol != "official":
        return _drawn_tests(items, params)
    tests = _own_tests(items)
    for is_test in tests.values():
        if (is_test | items["split"].isin(["validation"])).all() or not is_test.any():
            raise InputError(
                f"the corpus has no official {'training' if is_test.any() else 'test'} recordings."
                f" Add some, {_OTHER_WAY}."
            )
    return tests


def _apart_from_tested(
    main: pd.DataFrame, others: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Without the tested patients' other recordings, and any other labels of the tested device."""
    tested = main[main["role"] == "test"]
    device = tested["device"].iloc[0]
    main = main[(main["role"] == "test") | ~main[_KIN].isin(tested[_KIN])]
    others = others[(others["role"] == UNLABELLED) | (others["device"] != device)]
    if not any((part["role"] == "train").any() for part in (main, others)):
        raise InputError(
            f"device_folds has nothing to train on while it tests {device}: no other patient has "
            f"another device. Add a column device or data.also, {_OTHER_WAY}."
        )
    return main, others


def _with_validation(items: pd.DataFrame, params: SplitParams, share: float) -> pd.DataFrame:
    is_training = (items["role"] == "train").to_numpy()
    held_out = items["split"].isin(["validation"]).to_numpy() & (params.protocol == "official")
    if share and not held_out.any():
        # Drawn from the training part alone, so that no test item sways the choice.
        remedy = "Set split.validation=0 and train.select=last"
        held_out[is_training] = _deal(items[is_training], [1 - share, share], params, remedy) == 1
    return items.assign(role=items["role"].mask(held_out, "validation"))


def _own_tests(items: pd.DataFrame) -> dict[int, np.ndarray]:
    if items["split"].notna().any():
        return {0: items["split"].isin(["test"]).to_numpy()}
    if "fold" not in items or items["fold"].isna().any():
        raise InputError(
            "split.protocol is official, but the data has no split of its own. "
            f"Add a column split or fold, {_OTHER_WAY}."
        )
    folds = items["fold"].to_numpy(dtype=int)
    if not 1 < len(numbers := np.unique(folds)) <= MAX_OWN_FOLDS:
        raise InputError(f"the column fold needs 2 to {MAX_OWN_FOLDS} values, not {len(numbers)}.")
    return {int(number): folds == number for number in numbers}


def _drawn_tests(items: pd.DataFrame, params: SplitParams) -> dict[int, np.ndarray]:
    if params.holdout:
        return {0: _deal(items, [params.holdout, 1 - params.holdout], params, "Add data") == 0}
    part = _deal(items, [1 / params.folds] * params.folds, params, "Lower split.folds")
    return {fold: part == fold for fold in range(params.folds)}


def _deal(items: pd.DataFrame, shares: list[float], params: SplitParams, remedy: str) -> np.ndarray:
    columns = [column_named(items, name, "split.stratify") for name in params.stratify]
    strata = strata_of(items, columns)
    if params.protocol == "random":
        return split_items(strata, np.array(shares), params.seed, remedy)
    if (items[_KIN] != items["patient"]).any():
        remedy = f"Patients who share a copy of a recording count as one. {remedy}"
    return split_patients(items[_KIN], strata, np.array(shares), params.seed, remedy)
