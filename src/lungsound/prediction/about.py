"""What must be said of a model wherever its labels show."""

from lungsound.core.errors import printable
from lungsound.core.findings import LEAKS
from lungsound.core.vocabulary import EVENTS
from lungsound.prediction.ensemble import Ensemble, names_of
from lungsound.tasks.scores import score_text

DISCLAIMER = "Research software, not a medical device."
_SYNTHETIC = (
    "This model was trained on the synthetic demo. Its labels and its score say nothing about "
    "real lungs."
)
_TERMS = {
    "icbhi": "ICBHI 2017 is free for research; cite Rocha et al., 2019.",
    "sprsound": "SPRSound has a Creative Commons Attribution licence; cite Zhang et al., 2022.",
}
_SCORE_NAMES = {"se": "SE", "sp": "SP", "as": "AS", "score": "Score"}
_EVENT_NAMES = {
    "event_f1_crackle": "event F1 of crackles",
    "event_f1_wheeze": "of wheezes",
    "normal_flagged": "percent of normal recordings flagged",
}


def summary(model: Ensemble) -> list[str]:
    """What it is, and its own test score."""
    training, scores, entries = model.description.training, model.scores, model.entries
    names = names_of(entries)
    members = names[0] if len(names) == 1 else f"the mean of {len(names)} members"
    members += f" ({len(entries)} snapshots)" if len(entries) > len(names) else ""
    has_events = scores.values.get("event_f1") is not None
    shown = _EVENT_NAMES if has_events else _SCORE_NAMES
    values = ", ".join(
        f"{name} {score_text(scores.values.get(key))}" for key, name in shown.items()
    )
    whose = "Its test score" if len(names) == 1 else "Its members' mean test score"
    tested = f"{scores.items} items of {scores.patients} patients"
    kind = f"{training.task}, {training.method}, {model.description.backbone}, {members}"
    if model.shipped_name:
        kind = f"{model.shipped_name}, lungsound's own detector of crackles and wheezes"
    lines = [
        f"Model: {kind}.",
        f"{whose}: {values}, on {tested} ({scores.data}).",
    ]
    return [printable(line) for line in lines]


def terms(model: Ensemble) -> str:
    """Of the weights, which the code's licence does not cover."""
    training = model.description.training
    corpora = [_TERMS.get(name) for name in sorted(set(training.corpora))]
    return " ".join(
        [
            f"These weights were trained on: {training.data}. They started from: "
            f"{training.weights}. The terms of both apply, and may limit commercial use.",
            *filter(None, corpora),
        ]
    )


def caveats(model: Ensemble) -> list[str]:
    training = model.description.training
    leaks = [f"LEAKY: {LEAKS[name].text}" for name in training.leaks if name in LEAKS]
    each = [entry.rules for entry in model.entries if entry.rules]
    untaught = [
        f"No training label named a {name}, so what this detector calls one may be any sound."
        for name in EVENTS
        if each and not any(rules[name].examples for rules in each)
    ]
    return [*[_SYNTHETIC] * training.synthetic, *leaks, *untaught]
