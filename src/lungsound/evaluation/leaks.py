"""The leaks that a user can ask for, in words."""

from typing import NamedTuple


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
