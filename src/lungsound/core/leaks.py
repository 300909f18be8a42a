"""What stands beside a score: the leaks that a user can ask for, and corrected labels."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple


class Leak(NamedTuple):
    mark: str  # stands beside the scores wherever they show
    caveat: str


LEAKS = {
    "random": Leak(
        "split by item",
        "Items were split at random, whoever they are from. The model can recognise a patient or "
        "a recording in place of a sound, so these scores are flattered.",
    ),
    "select": Leak(
        "epoch chosen on test",
        "The epoch was chosen on the test set, so these scores are flattered.",
    ),
    "weights": Leak(
        "pretrained on test audio",
        "The model in model.weights was trained on recordings that are tested here, so these "
        "scores are flattered.",
    ),
    "copies": Leak(
        "trained on copies of test audio",
        "The training data holds copies of test recordings, so these scores are flattered.",
    ),
}
FEW_COPIES = 0.01  # of a published test set, which are counted beside its scores and not LEAKY


CORRECTED = (
    "Some test labels were corrected. If a model's mistakes suggested which to look at, these "
    "scores are flattered, and cannot be set beside published ones."
)
_GRAVE = re.compile(
    r"synthetic|^LEAKY|^CORRECTED|on two sides$|a copy in training$|^each file taken as a patient"
)


def corrected_marks(test_labels: int) -> list[str]:
    return [f"CORRECTED: {test_labels} test label(s)"] * bool(test_labels)


def marks_in(data: str) -> list[str]:
    """The parts of a `data_label` that no figure may be without."""
    return list(dict.fromkeys(filter(_GRAVE.search, re.split(r"; |, | \+ ", data))))


def flags_in(data: str) -> list[str]:
    """For a row of a table."""
    return [word for word in ("LEAKY", "CORRECTED") if f"; {word}: " in data]


def data_label(run: Mapping[str, Any], shared_patients: int, corrected: int) -> str:
    """What stands beside the scores wherever they show."""
    protocol = [] if run["protocol"] == "official" else [run["protocol"]]
    leaks = [f"LEAKY: {LEAKS[name].mark}" for name in run["leaks"]]
    shared = [f"{shared_patients} patient(s) on two sides"] if shared_patients else []
    if copies := run["test_copies"]:
        shared.append(f"{copies} test recording(s) with a copy in training")
    return "; ".join([run["data"], *protocol, *leaks, *corrected_marks(corrected), *shared])
