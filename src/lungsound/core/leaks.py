"""The leaks that a user can ask for, in words."""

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
}


def data_label(run: Mapping[str, Any], shared_patients: int) -> str:
    """What stands beside the scores wherever they show."""
    protocol = [] if run["protocol"] == "official" else [run["protocol"]]
    leaks = [f"LEAKY: {LEAKS[name].mark}" for name in run["leaks"]]
    shared = [f"{shared_patients} patient(s) on two sides"] if shared_patients else []
    return "; ".join([run["data"], *protocol, *leaks, *shared])
