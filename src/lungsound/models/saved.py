"""The saved model: a folder with model.json, a safetensors file per member, and any custom code."""

from collections.abc import Sequence
from pathlib import Path

import torch
from safetensors.torch import load_file, save
from torch import Tensor

from lungsound.core.custom import is_custom
from lungsound.core.errors import InputError
from lungsound.core.files import code_checksums, sha256, write_bytes
from lungsound.models.backend import TorchBackend
from lungsound.models.blueprint import Blueprint
from lungsound.models.description import (
    CODE_FOLDER,
    Description,
    MemberEntry,
    damage_explained,
    verified_file,
)
from lungsound.models.member import Member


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
