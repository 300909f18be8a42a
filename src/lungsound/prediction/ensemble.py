"""A saved model, opened: its description, the members that were chosen, and what runs them."""

from pathlib import Path

from lungsound.core.errors import InputError, listed
from lungsound.core.items import UNKNOWN_DEVICE
from lungsound.inference.backend import Backend
from lungsound.inference.items import known_device
from lungsound.models.description import Description, MemberEntry, read_description
from lungsound.models.folder import SHIPPED, is_onnx, model_folder


class Ensemble:
    """`path` is a model's folder, the name of a shipped one, or an exported file."""

    def __init__(self, path: Path, member: str | None, trust_code: bool) -> None:
        self.path = path if is_onnx(path) else model_folder(path)
        self.backend: Backend
        if is_onnx(path):
            from lungsound.inference.onnx_backend import OnnxBackend

            if member:
                raise InputError(f"the members of {path} were chosen when it was exported.")
            self.backend = exported = OnnxBackend(path)
            self.description, self.shipped_name = exported.description, exported.name
            self.entries = self.description.members
        else:
            self.description = read_description(self.path)
            self.entries = _chosen(self.description, member)
            self.shipped_name = self.path.name if self.path.parent == SHIPPED else ""
            from lungsound.models.saved import load_backend  # only now, since torch is slow to load

            self.backend = load_backend(self.path, self.description, self.entries, trust_code)
        self.scores = (self.entries[0] if member else self.description).scores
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
