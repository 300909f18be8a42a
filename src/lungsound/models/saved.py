"""The saved model: a folder with model.json and one safetensors file per member."""

from pathlib import Path
from typing import Any

from safetensors.torch import load_file, save
from torch import Tensor

from lungsound.files import sha256, write_bytes, write_json
from lungsound.models.description import (
    DESCRIPTION_FILE,
    FORMAT_VERSION,
    opened_description,
    verified_file,
)
from lungsound.models.member import Blueprint, Member


def save_member(
    folder: Path, weights: dict[str, Tensor], devices: list[str], seed: int, fold: int, epoch: int
) -> dict[str, Any]:
    """Write a member's state, and return its entry for `save_description`."""
    name = f"seed{seed}-fold{fold}"
    path = folder / f"{name}.safetensors"
    write_bytes(path, save({key: tensor.cpu().contiguous() for key, tensor in weights.items()}))
    return {
        "name": name,
        "file": path.name,
        "sha256": sha256(path),
        "devices": devices,
        "seed": seed,
        "fold": fold,
        "epoch": epoch,
    }


def save_description(
    folder: Path, blueprint: Blueprint, members: list[dict[str, Any]], training: dict[str, Any]
) -> None:
    description = {"format_version": FORMAT_VERSION, **blueprint.model_dump()}
    write_json(folder / DESCRIPTION_FILE, description | {"training": training, "members": members})


def load_members(folder: Path) -> dict[str, Member]:
    """The folder's members by name, ready to predict."""
    with opened_description(folder) as description:
        blueprint, members = Blueprint.model_validate(description), {}
        for entry in description["members"]:
            members[entry["name"]] = member = Member(blueprint, entry["devices"]).eval()
            member.load_state_dict(load_file(verified_file(folder, entry)))
    return members
