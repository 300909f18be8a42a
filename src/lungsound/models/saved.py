"""The saved model: a folder with model.json and one safetensors file per member."""

from pathlib import Path
from typing import Any

from safetensors import SafetensorError
from safetensors.torch import load_file, save
from torch import Tensor

from lungsound.errors import InputError
from lungsound.files import read_json, sha256, write_bytes, write_json
from lungsound.models.member import Blueprint, Member

FORMAT_VERSION = 1
DESCRIPTION_FILE = "model.json"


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
    write_json(folder / DESCRIPTION_FILE, description | {"members": members, "training": training})


def load_members(folder: Path) -> dict[str, Member]:
    """The folder's members by name, ready to predict."""
    try:
        description = read_json(folder / DESCRIPTION_FILE)
        if description["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has model format {description['format_version']}, but this release "
                f"reads up to {FORMAT_VERSION}. Upgrade lungsound."
            )
        blueprint = Blueprint.model_validate(description)
        members = {}
        for entry in description["members"]:
            path = folder / Path(entry["file"]).name
            if sha256(path) != entry["sha256"]:
                raise ValueError(f"{path.name} does not match its checksum")
            members[entry["name"]] = member = Member(blueprint, entry["devices"]).eval()
            member.load_state_dict(load_file(path))
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, SafetensorError) as error:
        raise InputError(f"{folder} is no whole lungsound model ({error}).") from None
    return members
