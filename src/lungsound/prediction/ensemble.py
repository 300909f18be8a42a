"""A saved model, opened: its description, the members that were chosen, and what runs them."""

from pathlib import Path

import torch

from lungsound.core.errors import InputError, listed
from lungsound.core.items import UNKNOWN_DEVICE
from lungsound.inference.items import known_device
from lungsound.models.backend import TorchBackend
from lungsound.models.description import Description, MemberEntry, read_description
from lungsound.models.folder import model_folder
from lungsound.models.saved import load_members


class Ensemble:
    def __init__(self, folder: Path, member: str | None, trust_code: bool) -> None:
        folder = model_folder(folder)
        self.folder, self.description = folder, read_description(folder)
        self.entries = _chosen(self.description, member)
        self.scores = (self.entries[0] if member else self.description).scores
        # Building a network draws weights, which must not move a caller's random numbers.
        with torch.random.fork_rng(devices=[]):
            members = load_members(folder, self.description, self.entries, trust_code)
        self.backend = TorchBackend(members)
        self.devices = self.backend.devices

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
