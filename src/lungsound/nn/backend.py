"""Saves a model's members as safetensors files, loads them, and runs them under torch."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file, save
from torch import Tensor

from lungsound.core.errors import InputError
from lungsound.core.files import code_checksums, sha256, write_bytes
from lungsound.core.registry import is_custom
from lungsound.features.segments import Segments
from lungsound.models.description import (
    CODE_FOLDER,
    Blueprint,
    Description,
    MemberEntry,
    damage_explained,
    verified_file,
)
from lungsound.nn.member import Member
from lungsound.nn.screen import smoothed_probabilities
from lungsound.nn.tensors import to_device
from lungsound.tasks.detection.rules import mean_rules


class TorchBackend:
    """`turns` gives those that answer in the members' place, as one module does for snapshots."""

    def __init__(
        self, members: Sequence[Member], turns: Callable[[], Iterable[Member]] | None = None
    ) -> None:
        self.members, self._turns = members, turns or (lambda: members)
        self.blueprint = blueprint = members[0].blueprint
        self.devices = sorted({name for member in members for name in member.frontend.devices})
        self.corrects_devices = any(member.frontend.corrects for member in members)
        self.rules = mean_rules([member.rules for member in members], blueprint.event_kinds)
        weights = [m.class_weights.cpu().numpy() for m in members if m.class_weights is not None]
        self.decision = blueprint.task.decision(blueprint.decision, weights)

    def classify(self, segments: Segments) -> tuple[np.ndarray, np.ndarray]:
        return _mean([member.answers(segments) for member in self._turns()])

    def detect(self, segments: Segments, frames: int) -> tuple[np.ndarray, np.ndarray]:
        return _mean([member.frames(segments, frames) for member in self._turns()])

    @torch.no_grad()
    def screen(self, wave: np.ndarray) -> np.ndarray:
        screen = self.members[0].screen
        assert screen
        logits = screen.eval()(to_device(wave[None], screen.window.device))
        return smoothed_probabilities(logits)[0].cpu().numpy()

    @torch.no_grad()
    def phases(self, wave: np.ndarray) -> np.ndarray:
        finder = self.members[0].breaths
        assert finder
        return finder.eval()(to_device(wave[None], finder.window.device))[0].cpu().numpy()


def _mean(answers: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return np.mean([values for values, _ in answers], axis=0), answers[0][1]


def save_weights(folder: Path, stem: str, weights: dict[str, Tensor]) -> dict[str, str]:
    """Returns what a member's entry says of its file."""
    path = folder / f"{stem}.safetensors"
    # Copies, since safetensors refuses tied weights.
    write_bytes(path, save({key: t.cpu().contiguous().clone() for key, t in weights.items()}))
    return {"file": path.name, "sha256": sha256(path)}


def save_code(folder: Path, blueprint: Blueprint, code: Path | None) -> dict[str, str]:
    """A custom backbone's code goes with the model, so that later edits cannot break it."""
    if not code or not is_custom(blueprint.backbone):
        return {}
    checksums = code_checksums(code)
    for name in checksums:
        write_bytes(folder / CODE_FOLDER / name, (code / name).read_bytes())
    return checksums


def load_members(
    folder: Path, description: Description, entries: Sequence[MemberEntry], trust_code: bool = False
) -> list[Member]:
    code = _trusted_code(folder, description, trust_code)
    members = []
    for entry in entries:
        path = verified_file(folder, entry)
        with damage_explained(folder):
            members.append(member := Member(description, entry.devices, code).eval())
            member.load_state_dict(load_file(path))
        member.rules = entry.rules or member.rules
    return members


def load_backend(
    folder: Path, description: Description, entries: Sequence[MemberEntry], trust_code: bool
) -> TorchBackend:
    # Building a network draws weights, which must not move a caller's random numbers.
    with torch.random.fork_rng(devices=[]):
        return TorchBackend(load_members(folder, description, entries, trust_code))


def _trusted_code(folder: Path, description: Description, is_trusted: bool) -> Path | None:
    if not is_custom(description.backbone):
        return None
    code = folder / CODE_FOLDER
    if not is_trusted:
        raise InputError(
            f"{folder} has a backbone of its own, {description.backbone[:100]!r}, and opening it "
            f"would run the Python files in {code}. If you trust them, pass --trust-code (in "
            "Python, trust_code=True)."
        )
    with damage_explained(folder):
        if differing := code_checksums(code).items() ^ description.code.items():
            raise ValueError(f"{CODE_FOLDER}/{min(differing)[0]} is missing, added or edited")
    return code
