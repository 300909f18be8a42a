"""What a model has heard of the data that it is scored on."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from lungsound.core.errors import listed
from lungsound.core.findings import LEAKS, Finding, leak, on_shared_patients
from lungsound.core.items import IDENTITY_COLUMNS
from lungsound.models.description import Description


class Leaks(NamedTuple):
    audit: dict[str, list[str]]
    findings: list[Finding]


def is_heard(items: pd.DataFrame, heard: Collection[str]) -> pd.Series:
    """Whether each one's recording, or a copy of it, is among those."""
    is_known = items[IDENTITY_COLUMNS].isin(list(heard)).any(axis=1)
    return is_known | items["copy_group"].isin(items.loc[is_known, "copy_group"].dropna())


def leaks_of(about: Description, items: pd.DataFrame, answers: pd.DataFrame) -> Leaks:
    """`items` may hold more than those that were scored, which `answers` has."""
    heard = items[is_heard(items, {own for entry in about.members for own in entry.heard})]
    is_scored = heard["item"].isin(answers["item"])
    leaked = sorted(set(answers.loc[answers["is_leaked"], "recording"]))
    held_out = set(heard.loc[is_scored, "recording"]) - set(leaked)
    patients = sorted(set(heard.loc[~is_scored, "patient"]) & set(answers["patient"]))
    text = (
        f"The model was trained on other recordings of {len(patients)} of these patients: "
        f"{listed(patients)}."
    )
    findings = on_shared_patients(len(patients), text)
    if leaked:
        text = (
            f"This is a leak: the model was trained on {len(leaked)} of the "
            f"{answers['recording'].nunique()} recordings, so these scores are flattered: "
            f"{listed(leaked, 5)}."
        )
        findings.append(leak(f"trained on {len(leaked)} of these recordings", text))
    if held_out:
        text = (
            f"Some of the model's folds were trained on {len(held_out)} of these recordings. To "
            "avoid a leak, each was answered only by the folds that were not."
        )
        findings.append(Finding("doubt", text))
    if held_out and "random" in about.training.leaks:
        findings.append(LEAKS["random"])
    return Leaks({"recordings_trained_on": leaked, "patients_on_two_sides": patients}, findings)
