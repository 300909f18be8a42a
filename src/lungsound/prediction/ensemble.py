"""A saved model, opened, and what must be said of it wherever its labels show."""

from pathlib import Path

from lungsound.core.errors import InputError, listed, printable
from lungsound.core.findings import LEAKS
from lungsound.core.items import UNKNOWN_DEVICE
from lungsound.core.vocabulary import EVENTS
from lungsound.inference.backend import Backend
from lungsound.inference.items import known_device
from lungsound.inference.loading import backend_of
from lungsound.models.description import Description, MemberEntry, read_description
from lungsound.models.folder import SHIPPED, is_onnx, model_folder
from lungsound.tasks.scores import score_text


class Ensemble:
    """`path` is a model's folder, the name of a shipped one, or an exported file."""

    def __init__(
        self, path: Path, member: str | None, trust_code: bool, needs_torch: bool = False
    ) -> None:
        self.path = path if is_onnx(path) else model_folder(path)
        self.backend: Backend
        if is_onnx(path):
            from lungsound.inference.onnx_backend import OnnxBackend

            if member:
                raise InputError(f"the members of {path} were chosen when it was exported.")
            self.backend = exported = OnnxBackend(path)
            self.description, self.shipped_name = exported.description, exported.name
            self.entries, self.devices = self.description.members, exported.devices
        else:
            self.description = read_description(self.path)
            self.entries = _chosen(self.description, member)
            self.devices = sorted({name for entry in self.entries for name in entry.devices})
            self.shipped_name = self.path.name if self.path.parent == SHIPPED else ""
            self.backend = backend_of(
                self.path, self.description, self.entries, trust_code, needs_torch
            )
        self.scores = (self.entries[0] if member else self.description).scores

    @property
    def name(self) -> str:
        return self.shipped_name or printable(self.path.resolve().name)

    def known_device(self, name: str | None) -> str | None:
        """Training too counts unnamed devices as one."""
        return known_device(name or UNKNOWN_DEVICE, self.devices)


def names_of(entries: list[MemberEntry]) -> list[str]:
    """One for each seed and fold, whose snapshots share it."""
    return list(dict.fromkeys(entry.name for entry in entries))


def _chosen(description: Description, name: str | None) -> list[MemberEntry]:
    if name is None:
        return description.members
    if chosen := [entry for entry in description.members if entry.name == name]:
        return chosen
    names = names_of(description.members)
    raise InputError(f"the model has no member {name!r}. Choose from {listed(names, 30)}.")


DISCLAIMER = "Research software, not a medical device."
_SYNTHETIC = (
    "This model was trained on the synthetic demo. Its labels and its score say nothing about "
    "real lungs."
)
_TERMS = {
    "icbhi": "ICBHI 2017 is free for research; cite Rocha et al., 2019.",
    "sprsound": "SPRSound has a Creative Commons Attribution licence; cite Zhang et al., 2022.",
    "kauh": "KAUH has the licence CC BY 4.0; cite Fraiwan et al., 2021.",
    "hf-lung": "HF_Lung_V1 has the licence CC BY 4.0; cite Hsu et al., 2021.",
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
    network = training.hub_family or model.description.backbone
    kind = f"{training.task}, {training.method}, {network}, {members}"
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
    rule_sets = [entry.rules for entry in model.entries if entry.rules]
    untaught = [
        f"No training label named a {name}, so what this detector calls one may be any sound."
        for name in EVENTS
        if rule_sets and not any(rules[name].examples for rules in rule_sets)
    ]
    return [*([_SYNTHETIC] if training.synthetic else []), *leaks, *untaught]
