"""Finds the file that `model.weights` names, downloading it if need be."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lungsound.core.errors import InputError
from lungsound.features.params import FrontendParams
from lungsound.models.description import Description, read_description, verified_file
from lungsound.models.folder import DESCRIPTION_FILE, named_path
from lungsound.models.params import ModelParams
from lungsound.models.published import AUDIOSET_FILE, from_hub, from_torchvision, from_zenodo

MAX_BYTES = 5 * 10**9
_HUB_ID = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_FILE_SUFFIXES = (".safetensors", ".pth", ".pt", ".bin", ".ckpt")
_MEMBER_FILE = re.compile(r"seed\d+-fold\d+.*\.safetensors")


@dataclass(frozen=True)
class Weights:
    origin: str  # in words, for the log and the saved model
    path: Path | None
    # Known only of a model of ours.
    description: Path | None = None
    model: Description | None = None  # with that one member alone
    temperature: float | None = None
    heard: frozenset[str] = frozenset()  # checksums of the recordings that it learnt from


def find_weights(params: ModelParams, root: Path, doomed: Sequence[Path] = ()) -> Weights:
    """Weights that cannot be had are an error, never random.

    Relative paths start at `root`. Folders that are `doomed` to be deleted cannot serve.
    """
    name = params.weights.replace("{backbone}", params.backbone)
    if name == "torchvision" and not params.adapt:
        return Weights(*from_torchvision(params.backbone))
    if name == "audioset" and not params.adapt:
        return Weights(f"{AUDIOSET_FILE} from Zenodo", from_zenodo())
    path = named_path(os.path.expanduser(name), root)
    if any(path.resolve().is_relative_to(folder.resolve()) for folder in doomed):
        raise InputError(
            f"model.weights is {name}, which DVC deletes before training. Copy the model's folder "
            "elsewhere, and give the copy."
        )
    if path.is_dir() and name != "none":
        return _from_model(path, None, params)
    if path.name == DESCRIPTION_FILE:
        return _from_model(path.parent, None, params)
    if (
        path.is_file()
        and _MEMBER_FILE.fullmatch(path.name)
        and (path.parent / DESCRIPTION_FILE).is_file()
    ):
        return _from_model(path.parent, path.name, params)
    if params.adapt:
        raise InputError(
            f"model.adapt needs a trained model, but model.weights is {name}, which is no model's "
            "folder. Add -S model.weights=FOLDER or pretrained, or set model.adapt=false."
        )
    others = "a trained model's folder, pretrained, torchvision, audioset, "
    return _file_or_hub(name, root, "model.weights", others)


def find_frontend_weights(params: FrontendParams, root: Path) -> Weights:
    return _file_or_hub(params.weights or "none", root, "frontend.weights")


def _file_or_hub(name: str, root: Path, key: str, others: str = "") -> Weights:
    path = root / os.path.expanduser(name)
    if name == "none":
        return Weights("none (random initialisation)", None)
    if path.is_file():
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{key}: {path} is over {MAX_BYTES // 10**9} GB, the limit.")
        return Weights(f"file {path.name}", path)
    if _HUB_ID.fullmatch(name) and not name.endswith(_FILE_SUFFIXES):
        return Weights(f"{name} from the Hugging Face hub", from_hub(name, key))
    raise InputError(
        f"{key}: there is no file {path}. Give a checkpoint file, a hub id, {others}or none."
    )


def _from_model(folder: Path, file: str | None, params: ModelParams) -> Weights:
    """The member in `file`, or else the first."""
    try:
        description = read_description(folder)
        entries = [entry for entry in description.members if file in (None, entry.file)]
        if description.backbone != params.backbone and not params.adapt:
            raise InputError(
                f"{folder} is a {description.backbone}, but model.backbone is {params.backbone}. "
                "Make them alike, or take its settings with `lungsound use adapt`."
            )
        if not entries:
            raise InputError(f"{file} is no member of the model {folder}.")
        member, training = entries[0], description.training
        path = verified_file(folder, member)
    except InputError as fault:
        raise InputError(f"model.weights: {fault}") from None
    return Weights(
        f"{member.name} of the model {folder.name}, trained for {training.task} on {training.data}",
        path,
        description=folder / DESCRIPTION_FILE,
        model=description.model_copy(update={"members": [member]}),
        temperature=member.temperature,
        heard=frozenset(member.heard),
    )
