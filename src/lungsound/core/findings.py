"""What a reader must know of a score. Each finding has a kind, so no code searches its words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args

# The gravest first. A `doubt` is about the scores, and `reading` only about the data's files.
Kind = Literal["synthetic", "leak", "corrected", "doubt", "reading"]


class Finding(NamedTuple):
    kind: Kind
    text: str = ""  # sentences, for the report and for captions
    mark: str = ""  # a few words, which stand beside the scores and in every figure


def leak(mark: str, text: str) -> Finding:
    return Finding("leak", text, f"LEAKY: {mark}")


LEAKS = {
    "random": leak(
        "split by item",
        "Items were split at random, whoever they are from. The model can recognise a patient or "
        "a recording in place of a sound, so these scores are flattered.",
    ),
    "select": leak(
        "epoch chosen on test",
        "The epoch was chosen on the test set, so these scores are flattered.",
    ),
    "weights": leak(
        "pretrained on test audio",
        "The model in model.weights was trained on recordings that are tested here, so these "
        "scores are flattered.",
    ),
    "copies": leak(
        "trained on copies of test audio",
        "The training data holds copies of test recordings, so these scores are flattered.",
    ),
}
FEW_COPIES = 0.01  # of a published test set, which are counted beside its scores and not LEAKY
_FLAGS = {"leak": "LEAKY", "corrected": "CORRECTED"}


def on_corrections(test_labels: int) -> list[Finding]:
    text = (
        "Some test labels were corrected. If a model's mistakes suggested which to look at, these "
        "scores are flattered, and cannot be set beside published ones."
    )
    mark = f"CORRECTED: {test_labels} test label(s)"
    return [Finding("corrected", text, mark)] if test_labels else []


def on_shared_patients(count: int, text: str = "") -> list[Finding]:
    mark = f"{count} patient(s) on both sides of the split"
    return [Finding("doubt", text, mark)] if count else []


def on_copies(count: int) -> list[Finding]:
    mark = f"{count} test recording(s) with a copy in training"
    return [Finding("doubt", mark=mark)] if count else []


def on_run(run: Mapping[str, Any], shared_patients: int, corrected: int) -> list[Finding]:
    """`run` is what the train stage noted."""
    findings = [LEAKS[name] for name in run["leaks"]]
    findings += [*on_corrections(corrected), *on_shared_patients(shared_patients)]
    return findings + on_copies(run["test_copies"])


def label_of_run(run: Mapping[str, Any], findings: Sequence[Finding]) -> str:
    """What stands beside its scores wherever they show."""
    protocol = [] if run["protocol"] == "official" else [run["protocol"]]
    return "; ".join([run["data"], *protocol, *marks_of(findings)])


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(dict.fromkeys(findings), key=lambda finding: get_args(Kind).index(finding.kind))


def marks_of(findings: Iterable[Finding]) -> list[str]:
    return [finding.mark for finding in gravest_first(findings) if finding.mark]


def texts_of(findings: Iterable[Finding], *kinds: Kind) -> list[str]:
    """Of those `kinds`, or else of all that concern the scores."""
    kinds = kinds or get_args(Kind)[:-1]
    return [found.text for found in gravest_first(findings) if found.text and found.kind in kinds]


def flags_of(findings: Iterable[Finding]) -> list[str]:
    """For a row of a table."""
    kinds = {finding.kind for finding in findings}
    return [word for kind, word in _FLAGS.items() if kind in kinds]


def findings_in(details: Mapping[str, Any]) -> list[Finding]:
    """Of a details.json. Where an earlier release gave no kinds, each counts as a doubt."""
    if "findings" in details:
        return [Finding(**fields) for fields in details["findings"]]
    return [Finding("doubt", text) for text in details["caveats"]]
